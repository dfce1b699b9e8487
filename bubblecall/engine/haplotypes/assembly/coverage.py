"""What the graph's coverage says about the genome."""

import math

import numpy as np

from bubblecall.engine.graph.unitigs import Graph


def single_copy_coverage(graph: Graph) -> float:
    """The coverage of a k-mer that all haplotypes hold once.

    Weighted by occurrences, errors count for little, and repeats are left out by starting from the lower quartile.
    """
    if not graph.unitigs:
        return 1.0
    order = np.argsort(graph.coverage, kind="stable")
    coverage = graph.coverage[order].astype(np.float64)
    occurrences = np.cumsum(coverage * (np.diff(graph.starts)[order] - graph.k + 1))
    quartile = coverage[np.searchsorted(occurrences, occurrences[-1] / 4)]
    below_repeats = occurrences[np.searchsorted(coverage, 2.5 * quartile, side="right") - 1]
    return max(float(coverage[np.searchsorted(occurrences, below_repeats / 2)]), 1.0)


def surely_single_below(coverage: float) -> float:
    """Three standard deviations under a two-copy repeat's coverage, and nearer to one copy than to two."""
    return min(2 * coverage - 3 * math.sqrt(2 * coverage), 1.3 * coverage)
