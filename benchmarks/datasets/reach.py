"""Which sites a RAD library's reads can show. The others count neither as found nor as missed."""

import numpy as np
from numpy.typing import NDArray

from benchmarks.datasets.digest import Fragments, Positions


def expected_depth(fragments: Fragments, at: Positions, read_length: int, paired: bool) -> NDArray[np.float64]:
    """Reads over each position, as a share of an average locus's. Mates that overlap count twice."""
    starts, stops, backwards, yields = fragments
    reach = np.minimum(stops - starts, read_length)
    depth = np.zeros(len(at))
    for from_stop in [backwards, ~backwards] if paired else [backwards]:
        firsts = np.where(from_stop, stops - reach, starts)
        depth += _total_up_to(firsts, yields, at) - _total_up_to(firsts + reach, yields, at)
    return depth


def out_of_reach(covered: NDArray[np.bool_], carried: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Sites that are read in under half the haplotypes, or with one allele only. Both have a row per haplotype."""
    with_alt, with_ref = (covered & carried).sum(axis=0), (covered & ~carried).sum(axis=0)
    return np.asarray((with_alt == 0) | (with_ref == 0) | (2 * (with_alt + with_ref) < len(covered)))


def _total_up_to(edges: Positions, weights: NDArray[np.float64], at: Positions) -> NDArray[np.float64]:
    order = np.argsort(edges, kind="stable")
    return np.concatenate([[0], np.cumsum(weights[order])])[np.searchsorted(edges[order], at, side="right")]
