"""Reads that come in *families*, the PCR copies of one molecule, where their ends cannot tell them apart.

After each read, the next is of the same family with a chance called *copying*. A heterozygote's reads then divide less
evenly than chance would have it, and that shows how much copying there is.
"""

import math

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I32, I64

LEAST_FAMILY = 2  # a single read is as any error
TELLING_READS = 24  # with more, the alleles' own biases scatter shares more than families do

_COPYINGS = np.arange(1, 76) / 100
_USUAL_COPYING, _COPYING_SPREAD = 0.2, 0.2  # before any heterozygote is seen, as in inbred lines


def division_chances(copying: float, share: float, most: int) -> F64:
    """`[reads, shown]`: that so many of a sample's reads show an allele that this share of its molecules have."""
    chances, drawn = np.zeros((most + 1, most + 1)), np.array([[1 - share], [share]])
    by_last = drawn * np.eye(2, most + 1)  # by whether the last read showed it, and how many did
    chances[0, 0] = 1
    for reads in range(1, most + 1):
        chances[reads] = by_last.sum(axis=0)
        by_last = copying * by_last + (1 - copying) * drawn * chances[reads]
        by_last[1] = np.roll(by_last[1], 1)
    return chances


def log_families(copying: float, size: I32, reads: I32) -> F64:
    """The log of how many families of this size there are among so many reads, on average."""
    places = np.where(size < reads, (1 - copying) * (2 + (reads - size - 1) * (1 - copying)), 1)
    logs: F64 = np.log(places) + (size - 1) * math.log(copying)
    return logs


def learn_copying(first: I64, second: I64, ploidies: I64) -> float:
    """From the (sites, samples) reads of true variants' two alleles, where a sample has a family of each."""
    logs, reads = -0.5 * ((_COPYINGS - _USUAL_COPYING) / _COPYING_SPREAD) ** 2, first + second
    used = (np.minimum(first, second) >= LEAST_FAMILY) & (reads <= TELLING_READS)
    for ploidy in set(ploidies[ploidies > 1].tolist()):
        own, seen = used & (ploidies == ploidy), np.zeros((TELLING_READS + 1, TELLING_READS + 1))
        np.add.at(seen, (reads[own], second[own]), 1)
        logs += [(seen * np.log(_heterozygotes(copying, ploidy) + 1e-300)).sum() for copying in _COPYINGS]
    return float(_COPYINGS[logs.argmax()])


def _heterozygotes(copying: float, ploidy: int) -> F64:
    """As `division_chances`, given a family of each allele. Dosages are as common as neutral variants make them."""
    reads, shown = np.indices((TELLING_READS + 1, TELLING_READS + 1))
    chances = (np.minimum(shown, reads - shown) >= LEAST_FAMILY) * sum(
        division_chances(copying, dosage / ploidy, TELLING_READS) / (dosage * (ploidy - dosage))
        for dosage in range(1, ploidy)
    )
    given: F64 = chances / np.maximum(chances.sum(axis=1, keepdims=True), 1e-300)
    return given


def read_weight(copying: float) -> float:
    """What a further read of one allele says against a heterozygote, beside what a further molecule would."""
    return 1 - math.log2(1 + copying)
