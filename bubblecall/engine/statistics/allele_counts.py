"""What is counted of each allele in each sample. Counts are (samples, alleles, COLUMNS), by site."""

from typing import NamedTuple

from bubblecall.engine.lowlevel.arrays import F64, I64

# A *read* here is a molecule. COSTS sums the Phred of each one's showing the allele by mistake.
# MISFITS may be of another locus: they are clipped, or their mapping quality is low.
READS, FORWARD_READS, POOR_READS, MISFITS, COSTS, QUALITIES = range(6)
COLUMNS = 6

POOR_QUALITY = 20  # a base under it is wrong more than once in a hundred


class Slips(NamedTuple):
    """How often copying turns an allele of a tandem repeat into one of another length."""

    copies: I64  # per allele: of the repeat's unit, or 0 if it is no length of a repeat
    rates: F64  # (alleles, 2): of losing a unit, and of gaining one
    further: float  # of slipping by one more unit
    factors: F64  # per sample: its rates over those
