"""What the graph's coverage says about the genome."""

import math

import numpy as np

from bubblecall.engine.arrays import F64
from bubblecall.engine.graph.unitigs import NO_ARC, Graph

_SEEN_ONCE = 1.5


def single_copy_coverage(graph: Graph) -> float:
    """The coverage of a k-mer that all haplotypes hold once.

    Weighted by occurrences, errors count for little, and repeats are left out by starting from the lower quartile.
    """
    if not graph.unitigs:
        return 1.0
    locus_coverage = _with_other_alleles(graph)
    order = np.argsort(locus_coverage, kind="stable")
    coverage = locus_coverage[order]
    occurrences = np.cumsum((graph.coverage * (np.diff(graph.starts) - graph.k + 1))[order])
    singles = occurrences[np.searchsorted(coverage, _SEEN_ONCE) - 1] if coverage[0] < _SEEN_ONCE else 0.0
    if singles < 0.75 * occurrences[-1]:  # they are errors that `-c 1` let in, unless they are nearly all there is
        occurrences -= singles
    quartile = coverage[np.searchsorted(occurrences, occurrences[-1] / 4)]
    below_repeats = occurrences[np.searchsorted(coverage, 2.5 * quartile, side="right") - 1]
    return max(float(coverage[np.searchsorted(occurrences, below_repeats / 2)]), 1.0)


def _with_other_alleles(graph: Graph) -> F64:
    """Each unitig's coverage, summed with those that part and meet where it does.

    Otherwise half the depth would pass for a single copy's in a very heterozygous genome.
    """
    ends = np.sort(graph.first_successor.reshape(-1, 2).astype(np.int64), axis=1)
    alone = -1 - np.arange(graph.unitigs)
    _, bubble = np.unique(np.where(ends[:, 0] == NO_ARC, alone, ends[:, 0] << 32 | ends[:, 1]), return_inverse=True)
    summed: F64 = np.bincount(bubble, graph.coverage)[bubble]
    return summed


def surely_repeated_above(coverage: float) -> float:
    """Three standard deviations over a single copy's coverage, and no nearer to one copy than to two."""
    return max(coverage + 3 * math.sqrt(coverage), 1.5 * coverage)


def surely_single_below(coverage: float) -> float:
    """Three standard deviations under a two-copy repeat's coverage, and nearer to one copy than to two."""
    return min(2 * coverage - 3 * math.sqrt(2 * coverage), 1.3 * coverage)
