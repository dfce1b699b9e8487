"""Reading a k-mer spectrum: errors pile up at low counts, and the genome makes a peak beyond a valley."""

from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I64

FALLBACK_MIN_COUNT = 2

_SMOOTHING = 0.12  # a count is averaged with those within this share of it, as peaks widen with depth
_PEAK_OVER_VALLEY = 1.5
_STANDARD_ERRORS = 4.0
_ERRORS_PER_KMER = 200  # 3k differ from it in one base


@dataclass(frozen=True)
class Peak:
    valley: int  # the least count at which the genome's k-mers outnumber errors
    depth: float  # the count of a typical k-mer of the genome


def find_peak(spectrum: I64) -> Peak | None:
    """None if no peak stands clear: very shallow reads, RAD tags, RNA or amplicons."""
    heights = _smoothed(spectrum[:-1])  # items 0 and -1 are about all higher counts
    lowest_so_far = np.minimum.accumulate(heights[1:])
    rise = heights[1:] - _PEAK_OVER_VALLEY * lowest_so_far
    clear = rise > _STANDARD_ERRORS * np.sqrt(heights[1:] + 1)
    if not clear.any():
        return None
    top = 1 + int(np.argmax(np.where(clear, heights[1:], 0)))
    valley = 1 + int(np.argmin(heights[1 : 2 + int(np.argmax(clear))]))
    counts = np.arange(len(spectrum))
    occurrences = spectrum * counts
    around = (counts >= max(valley, top / 2)) & (counts <= top + max(top / 2, 3 * top**0.5))
    # A bump in the tail, such as a plasmid's in a shallow sample, is not the genome.
    if occurrences[around].sum() < 0.2 * occurrences[2:].sum():
        return None
    # At an amplicon's depth every possible error recurs, and they make a peak of their own.
    if spectrum[0] > occurrences[:-1].sum() and spectrum[around].sum() < _ERRORS_PER_KMER * spectrum[-1]:
        return None
    return Peak(valley, round(float(occurrences[around].sum() / spectrum[around].sum()), 1))


def min_count_of(peak: Peak | None, *, ploidy: int = 2, pooled: bool = False) -> int:
    """The valley, but low enough to be safe for an allele that one of `ploidy` copies has.

    Where diploids are `pooled`, the others make up for that, and their errors add up.
    """
    if not peak:
        return FALLBACK_MIN_COUNT
    return max(min(peak.valley, round(peak.depth / ploidy / (1.5 if pooled and ploidy == 2 else 2.5))), 2)


def _smoothed(spectrum: I64) -> F64:
    counts = np.arange(len(spectrum))
    reach = (counts * _SMOOTHING).astype(int)
    first, stop = counts - reach, np.minimum(counts + reach + 1, len(spectrum))
    sums = np.concatenate([[0], np.cumsum(spectrum)])
    heights: F64 = (sums[stop] - sums[first]) / (stop - first)
    return heights
