"""All that a read needs to step onto an arc and off it, in one row that lies in one cache line."""

from functools import partial
from typing import Any

import numpy as np

from bubblecall.engine.graph.unitigs import (
    NO_ARC,
    Graph,
    arc_base,
    arc_kmers,
    arc_window,
    first_successor,
    forks,
    next_sibling,
)
from bubblecall.engine.lowlevel.arrays import U64, aligned
from bubblecall.engine.lowlevel.intrinsics import prefetch
from bubblecall.engine.lowlevel.jit import i32, i64, kernel, step, u32, u64
from bubblecall.engine.runtime.threads import Team

BYTES_PER_UNITIG = 64

# Words 0 and 1 hold the successor by each base.
_ADDED_BASES = 2  # the first 32 that the arc adds to the one before
_SHAPE = 3  # its k-mers times two, plus one if it forks
_WORDS = 4


def tabulate_arcs(graph: Graph, team: Team) -> U64:
    arc_rows = aligned(BYTES_PER_UNITIG * graph.unitigs, 64).view(np.uint64).reshape(-1, _WORDS)
    team.each_slice(partial(_fill_rows, graph, arc_rows), len(arc_rows))
    return arc_rows


@kernel
def _fill_rows(graph: Graph, arc_rows: U64, first: int, stop: int) -> None:
    for arc in range(first, stop):
        arc_rows[arc, 0] = arc_rows[arc, 1] = ~u64(0)
        successor = first_successor(graph, arc)
        while successor != NO_ARC:
            base = arc_base(graph, successor, graph.k - 1)
            arc_rows[arc, base >> 1] ^= u64(u32(~successor)) << u64(32 * (base & 1))
            successor = next_sibling(graph, successor)
        arc_rows[arc, _ADDED_BASES] = arc_window(graph, arc, graph.k - 1)
        arc_rows[arc, _SHAPE] = 2 * arc_kmers(graph, arc) + forks(graph, arc)


@step
def prefetch_row(arc_rows: U64, arc: int) -> None:
    prefetch(arc_rows, _WORDS * arc)


@step
def row_successor(arc_rows: U64, arc: int, base: int) -> Any:
    """The successor that adds this base, or NO_ARC."""
    return i64(i32(arc_rows[u64(arc), u64(base >> 1)] >> u64(32 * (base & 1))))


@step
def row_bases(arc_rows: U64, arc: int) -> Any:
    return arc_rows[u64(arc), _ADDED_BASES]


@step
def row_kmers(arc_rows: U64, arc: int) -> Any:
    return i64(arc_rows[u64(arc), _SHAPE]) >> 1


@step
def row_forks(arc_rows: U64, arc: int) -> Any:
    return arc_rows[u64(arc), _SHAPE] & u64(1) != 0
