"""What the graph's coverage says about the genome."""

import math

import numpy as np

from bubblecall.engine.graph.unitigs import NO_ARC, Graph
from bubblecall.engine.lowlevel.arrays import F64


def single_copy_coverage(graph: Graph, peak_depths: float) -> float:
    """The coverage of a k-mer that all haplotypes hold once: a median, weighted by the k-mers' occurrences.

    `peak_depths` sums those of the samples' spectra. If they have any, errors and repeats can be left out.
    """
    if not graph.unitigs:
        return 1.0
    locus_coverage = _with_other_alleles(graph)
    order = np.argsort(locus_coverage, kind="stable")
    coverage = locus_coverage[order]
    below = np.concatenate([[0], np.cumsum((graph.coverage * (np.diff(graph.starts) - graph.k + 1))[order])])

    def quantile(share: float, least: float, most: float) -> float:
        first, stop = below[np.searchsorted(coverage, [least, most])]
        return float(coverage[max(np.searchsorted(below, first + share * (stop - first)) - 1, 0)])

    # Samples of different genomes do not add up, and then leave little above the floor.
    floor = peak_depths / 4
    if not floor or below[np.searchsorted(coverage, floor)] > 0.6 * below[-1]:
        return max(quantile(0.5, 0, math.inf), 1.0)
    return quantile(0.5, floor, 2.5 * quantile(0.25, floor, math.inf))


def _with_other_alleles(graph: Graph) -> F64:
    """Each unitig's coverage, summed with those that part and meet where it does.

    Otherwise half the depth would pass for a single copy's in a very heterozygous genome.
    """
    ends = np.sort(graph.first_successor.reshape(-1, 2).astype(np.int64), axis=1)
    alone = -1 - np.arange(graph.unitigs)
    _, bubble = np.unique(np.where(ends[:, 0] == NO_ARC, alone, ends[:, 0] << 32 | ends[:, 1]), return_inverse=True)
    return np.bincount(bubble, graph.coverage).astype(np.float64)[bubble]


def surely_single_below(coverage: float) -> float:
    """Three standard deviations under a two-copy repeat's coverage, and nearer to one copy than to two."""
    return min(2 * coverage - 3 * math.sqrt(2 * coverage), 1.3 * coverage)
