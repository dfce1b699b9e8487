"""An error of an early round of PCR, in all the copies of one molecule.

Such a family looks like an allele that one sample, its *carrier*, has. But its size falls off geometrically whatever
the depth, while an allele is in all the reads of a haplotype. Likelihoods are natural logs.
"""

import math

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I32, I64
from bubblecall.engine.statistics.allele_counts import COSTS, READS
from bubblecall.engine.statistics.binomial import log_factorials
from bubblecall.engine.statistics.pcr_copies import LEAST_FAMILY, division_chances, log_families

# Of some of a carrier's reads: how many have the rarer allele, how many there are, and of how many copies of the locus.
SHOWN, AMONG, COPIES = range(3)

_ANY_DIVISION = 0.03  # the chance that a variant's reads fall as its dosage would not have them
_MOST_READS = 64  # deeper samples are scaled down to this
_OFF_HAPLOTYPE = math.log(0.02)  # that a family's read shows another haplotype


def carriers_of(counts: I64, two: I64) -> I64:
    """For each site, the sample with the most reads of its rarer allele."""
    samples: I64 = counts[:, two[:, 1], READS].argmax(axis=0)
    return samples


def family_likelihoods(counts: I64, first_allele: I64, two: I64, lacking: F64) -> F64:
    """Given the carrier and the family's size. `lacking` is each (site, sample)'s likelihood without the allele."""
    sample, sites = carriers_of(counts, two), np.arange(len(two))
    others, size = counts[sample[:, None], two, READS].T
    costs = np.add.reduceat(counts[:, :, COSTS], first_allele[:-1], axis=1) - counts[:, two, COSTS].sum(axis=2)
    own = log_factorials(others) + log_factorials(size) - log_factorials(others + size)
    own -= costs[sample, sites] * math.log(10) / 10
    return np.where(size >= LEAST_FAMILY, lacking.sum(axis=1) - lacking[sites, sample] + own, -np.inf)


def family_odds(copying: float, carrier: I32, kin: I32, usual_reads: float) -> F64:
    """What `family_likelihoods` leaves out. `carrier` and `kin` are (sites, 3): all its reads, and one haplotype's.

    The likelihoods of variants take reads as independent, and know of no other site. What that costs or gains them is
    made up for here, since only the odds matter. `usual_reads` are those of all samples at a site.
    """
    families = log_families(copying, kin[:, SHOWN], kin[:, AMONG]) - math.log(2 * copying * (1 - copying) * usual_reads)
    as_variant = _one_copy(copying, kin) * kin[:, COPIES] / carrier[:, COPIES]
    odds: F64 = (
        families + _OFF_HAPLOTYPE * (carrier[:, SHOWN] - kin[:, SHOWN]) + np.log(_one_copy(0, carrier) / as_variant)
    )
    return odds


def _one_copy(copying: float, rows: I32) -> F64:
    """The chance of so many reads, if one of the copies has the allele."""
    scale, chances = np.minimum(_MOST_READS / np.maximum(rows[:, AMONG], 1), 1), _ANY_DIVISION / (rows[:, AMONG] + 1.0)
    shown, among = (np.round(rows[:, column] * scale).astype(np.int64) for column in (SHOWN, AMONG))
    for copies in set(rows[:, COPIES].tolist()):
        own = rows[:, COPIES] == copies
        chances[own] += (1 - _ANY_DIVISION) * division_chances(copying, 1 / copies, _MOST_READS)[among[own], shown[own]]
    return chances
