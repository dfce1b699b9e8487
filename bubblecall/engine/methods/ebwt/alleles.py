"""Which of a cluster's letters are alleles, and not errors."""

from typing import Any

from bubblecall.engine.lowlevel.arrays import I64
from bubblecall.engine.lowlevel.jit import step
from bubblecall.engine.methods.ebwt.rules import Samples
from bubblecall.engine.methods.ebwt.suffixes import Suffixes
from bubblecall.engine.methods.ebwt.text import BREAK, DOUBTFUL, Text, as_given

LETTERS_COLUMN = 4  # of a sample's tally, after its trusted letters of each base


@step
def _sample_at(starts: I64, position: int) -> int:
    low, high = 0, len(starts) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if starts[middle] <= position else (low, middle)
    return low


@step
def _is_allele(samples: Samples, sample: int, tally: I64, base: int) -> Any:
    """Frequent enough, and among the sample's most frequent bases: one for each copy, or all in a pool."""
    ahead = trusted = 0
    for other in range(4):
        ahead += tally[other] > tally[base] or (tally[other] == tally[base] and other < base)
        trusted += tally[other]
    least = max(100 * samples.min_counts[sample], samples.least_percent[sample] * trusted)
    return (ahead < samples.ploidies[sample] or samples.ploidies[sample] == 0) and 100 * tally[base] >= least


@step
def count_alleles(text: Text, suffixes: Suffixes, first: int, stop: int, samples: Samples, counts: I64) -> None:
    """`counts` has a row per sample. A last row gets each base's reads in the samples where it is an allele."""
    for row in range(len(counts)):
        for column in range(LETTERS_COLUMN + 1):
            counts[row, column] = 0
    for at in range(first, stop):
        letter, sample = suffixes.letters[at], _sample_at(samples.starts, as_given(text, suffixes.positions[at]))
        counts[sample, letter & 3] += letter < DOUBTFUL
        counts[sample, LETTERS_COLUMN] += letter < BREAK
    for sample in range(len(counts) - 1):
        for base in range(4 if counts[sample, LETTERS_COLUMN] >= samples.min_letters[sample] else 0):
            if _is_allele(samples, sample, counts[sample], base):
                counts[-1, base] += counts[sample, base]
