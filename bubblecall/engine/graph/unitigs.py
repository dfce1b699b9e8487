"""The compacted de Bruijn graph, and the steps that walk it.

Unitig u is read as two *arcs*: 2u, and its reverse complement 2u + 1. Unitigs are oriented and numbered
by their sequences, so the graph is the same whatever order its k-mers came in. The arcs that start with the
same k-1 bases are *siblings*, listed by their k-th base; an arc's successors are one such list.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, I32, I64, U64
from bubblecall.engine.lowlevel.jit import i64, step, u64
from bubblecall.engine.lowlevel.packed import base_at, first_bases, oriented_window

NO_ARC = -1


class Graph(NamedTuple):
    k: int
    words: U64  # the unitigs' bases, packed end to end
    starts: I64  # (unitigs + 1), in bases
    coverage: F32  # mean count of each unitig's k-mers, summed over the samples
    first_successor: I32  # per arc
    next_sibling: I32  # per arc

    @property
    def unitigs(self) -> int:
        return len(self.coverage)

    @property
    def kmers(self) -> int:
        return int(self.starts[-1]) - (self.k - 1) * self.unitigs

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self[1:])


def unlinked_graph(k: int, words: U64, starts: I64, coverage: F32) -> Graph:
    return Graph(k, words, starts, coverage, np.empty(0, np.int32), np.empty(0, np.int32))


@step
def arc_length(graph: Graph, arc: int) -> Any:
    """In bases."""
    return graph.starts[u64((arc >> 1) + 1)] - graph.starts[u64(arc >> 1)]


@step
def arc_kmers(graph: Graph, arc: int) -> Any:
    return arc_length(graph, arc) - graph.k + 1


@step
def arc_base(graph: Graph, arc: int, at: int) -> Any:
    if arc & 1:
        return 3 - base_at(graph.words, graph.starts[u64((arc >> 1) + 1)] - 1 - at)
    return base_at(graph.words, graph.starts[u64(arc >> 1)] + at)


@step
def arc_window(graph: Graph, arc: int, at: int) -> Any:
    """Up to 32 bases from `at`, and zeros past the arc's end."""
    return oriented_window(graph.words, graph.starts[u64(arc >> 1)], arc_length(graph, arc), arc & 1, at)


@step
def spell(graph: Graph, arc: int, at: int, count: int) -> tuple[Any, Any]:
    """Up to 64 bases as two words, which sort as the bases do."""
    high = arc_window(graph, arc, at) & first_bases(count)
    return high, arc_window(graph, arc, at + 32) & first_bases(count - 32) if count > 32 else u64(0)


@step
def first_successor(graph: Graph, arc: int) -> Any:
    return i64(graph.first_successor[u64(arc)])


@step
def next_sibling(graph: Graph, arc: int) -> Any:
    return i64(graph.next_sibling[u64(arc)])


@step
def successor_by(graph: Graph, arc: int, base: int) -> Any:
    """The successor that adds this base, or NO_ARC."""
    successor = first_successor(graph, arc)
    while successor != NO_ARC and arc_base(graph, successor, graph.k - 1) != base:
        successor = next_sibling(graph, successor)
    return successor


@step
def forks(graph: Graph, arc: int) -> Any:
    """Whether it has two successors or more."""
    first = first_successor(graph, arc)
    return first != NO_ARC and next_sibling(graph, first) != NO_ARC


@step
def turn_round(arcs: I32, first: int, stop: int) -> None:
    """Rewrite this stretch of a path as it reads on the other strand."""
    for i in range((stop - first + 1) // 2):
        arcs[first + i], arcs[stop - 1 - i] = arcs[stop - 1 - i] ^ 1, arcs[first + i] ^ 1
