"""Which of a region's candidate alleles the samples carry."""

import math
from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, I32, I64, Bools, ranges
from bubblecall.engine.methods.haplotypes.calling.error_model import least_shares, which_stand_out
from bubblecall.engine.statistics.allele_counts import COSTS, READS, Slips
from bubblecall.engine.statistics.genotype_layout import GenotypeLayout
from bubblecall.engine.statistics.genotypes import likeliest_genotypes

# A site's QUAL is about its two commonest alleles, so a further one must be likely by itself.
_FURTHER_ALLELE_PHRED = 15  # summed over the samples
_CHANCE_PHRED = 10  # what each sample's share of that is lessened by, or many would add up to it by chance
_COPY_PHRED = 6  # about one read in four is a copy of the one before
_EVEN_SAMPLES = 20  # among so many, an error that was copied is about as common as an allele of one sample


@dataclass(frozen=True)
class Candidates:
    counts: I64
    first_allele: I64
    ploidies: I64
    slips: Slips
    likelihoods: I32
    layout: GenotypeLayout

    @property
    def site_of(self) -> I64:
        return np.repeat(np.arange(len(self.first_allele) - 1), np.diff(self.first_allele))

    @property
    def site_reads(self) -> I64:
        """(samples, sites)."""
        return np.add.reduceat(self.counts[:, :, READS], self.first_allele[:-1], axis=1)

    def bits(self, chosen: Bools) -> I64:
        """For each site, a bit for each of its chosen alleles."""
        numbers = np.arange(self.first_allele[-1]) - self.first_allele[self.site_of]
        return np.add.reduceat(chosen << numbers, self.first_allele[:-1])

    def standing_out(self, samples: Bools) -> Bools:
        """The alleles that errors explain poorly in one of these samples."""
        counts, depths = self.counts[samples], self.site_reads[samples][:, self.site_of]
        least = np.repeat(least_shares(self.ploidies[samples]), counts.shape[1])
        found = which_stand_out(counts[:, :, READS].ravel(), counts[:, :, COSTS].ravel(), depths.ravel(), least)
        return np.asarray(found.reshape(depths.shape).any(axis=0))

    def by_reads(self, chosen: Bools) -> I64:
        """The alleles, site by site: the chosen ones first, and the commonest of those first."""
        return np.lexsort((-self.counts[:, :, READS].sum(axis=0), ~chosen, self.site_of))


def carried_alleles(candidates: Candidates, allowed: Bools, *, has_copies: bool = False) -> Bools:
    """Those that are in some sample's genotype, or stand out in some pool. The counts may hold PCR copies."""
    first_allele, ploidies = candidates.first_allele, candidates.ploidies
    covered = candidates.site_reads.T > 0
    genotypes, _ = likeliest_genotypes(candidates.likelihoods, np.diff(first_allele), ploidies, covered)
    carried: Bools = np.zeros(first_allele[-1], bool)
    in_pools = candidates.standing_out(ploidies == 0) & allowed
    carried[(first_allele[:-1, None, None] + genotypes)[genotypes >= 0]] = True
    recurs = candidates.counts[:, :, READS].sum(axis=0) > 1
    recurs[first_allele[:-1]] = True  # the backbone's allele was assembled from several reads
    carried &= allowed & recurs
    carried |= in_pools
    order = candidates.by_reads(carried)
    further = order[np.arange(len(order)) - first_allele[candidates.site_of] >= 2]
    further = further[carried[further] & ~in_pools[further]]
    support = _margins(candidates, further, np.ones_like(carried)) - _CHANCE_PHRED
    support = np.minimum(support, _beyond_one_family(candidates, further)) if has_copies else support
    carried[further] = np.maximum(support, 0).sum(axis=1) >= _FURTHER_ALLELE_PHRED
    return carried


def _beyond_one_family(candidates: Candidates, alleles: I64) -> I64:
    """(alleles, individuals): Phred against the reads being copies of one error. More samples have more errors."""
    reads = candidates.counts[:, alleles, READS][candidates.ploidies > 0].T
    phred: I64 = _COPY_PHRED * (reads - 1) - round(10 * math.log10(max(reads.shape[1] / _EVEN_SAMPLES, 1)))
    return phred


def chance_of_wrong_allele(candidates: Candidates, two: I64) -> F32:
    """For sites with these (sites, 2) alleles. In a long repeat, the reads may fit the next length about as well."""
    chances, has_others = (
        np.zeros(len(two), np.float32),
        np.diff(candidates.first_allele)[candidates.site_of[two[:, 0]]] > 2,
    )
    if candidates.ploidies.all():
        others = np.ones(candidates.first_allele[-1], bool)
        others[two] = False
        margins = _margins(candidates, two[has_others].ravel(), others).sum(axis=1).reshape(-1, 2).min(axis=1)
        chances[has_others] = 1 / (1 + 10 ** (np.minimum(margins, 100) / 10))
    return chances


def _margins(candidates: Candidates, alleles: I64, stand_ins: Bools) -> I64:
    """(alleles, individuals): Phred, by how much the best genotype is worse with a stand-in for the allele."""
    layout, sizes, sites = candidates.layout, np.diff(candidates.first_allele), candidates.site_of[alleles]
    starts, never = layout.starts(sizes), np.iinfo(np.int32).max
    rows, firsts = np.diff(starts)[sites], layout.starts(sizes[sites])[:-1]
    held = layout.held(sizes[sites], candidates.ploidies)
    costs = np.where(held, candidates.likelihoods[ranges(starts[sites], rows)], never)
    holds = held & np.repeat(1 << alleles - candidates.first_allele[sites], rows)[:, None] > 0
    replaces = held & np.repeat(candidates.bits(stand_ins)[sites], rows)[:, None] > 0
    best = np.minimum.reduceat(costs, firsts)
    carries = np.minimum.reduceat(np.where(holds, costs, never), firsts) == best
    margins = (np.minimum.reduceat(np.where(holds | ~replaces, never, costs), firsts) - best) * carries
    return np.asarray(margins[:, candidates.ploidies > 0], np.int64)
