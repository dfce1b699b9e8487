"""Putting glued unitigs in their fixed order, and linking them."""

from typing import Any

import numpy as np

from bubblecall.engine.arrays import F64, I32, I64, U64, starts_of
from bubblecall.engine.graph.unitigs import NO_ARC, Graph, arc_length, arc_window
from bubblecall.engine.jit import kernel, step, u64
from bubblecall.engine.lowlevel.packed import blank, copy_bases, first_bases

BYTES_PER_UNITIG = 110  # at the peak of `linked_graph`, beside two copies of the bases


@step
def _spell(graph: Graph, arc: int, at: int, count: int) -> tuple[Any, Any]:
    """Up to 64 bases as two words, which sort as the bases do."""
    high = arc_window(graph, arc, at) & first_bases(count)
    return high, arc_window(graph, arc, at + 32) & first_bases(count - 32) if count > 32 else u64(0)


@kernel
def _first_kmers(graph: Graph, high: U64, low: U64) -> None:
    """`low` is empty if a k-mer fits one word."""
    for arc in range(len(high)):
        high[arc], rest = _spell(graph, arc, 0, graph.k)
        if len(low):
            low[arc] = rest


@kernel
def _renumber(glued: Graph, order: I64, sources: I64) -> None:
    """Number unitigs as `order` meets them, and rewrite it in the new arcs. `sources` gets their old arcs."""
    new_arcs, unitigs = glued.next_sibling, 0
    for place in range(len(order)):
        arc = order[place]
        if new_arcs[arc] == NO_ARC:
            new_arcs[arc], new_arcs[arc ^ 1], sources[unitigs] = 2 * unitigs, 2 * unitigs + 1, arc
            unitigs += 1
        order[place] = new_arcs[arc]


@kernel
def _copy_unitigs(glued: Graph, sources: I64, graph: Graph) -> None:
    for unitig, arc in enumerate(sources):
        copy_bases(
            glued.words, glued.starts[arc >> 1], arc_length(glued, arc), arc & 1, graph.words, graph.starts[unitig]
        )


@step
def _junction_at(place: int, high: U64, low: U64, k: int) -> tuple[Any, Any]:
    return high[place] & first_bases(k - 1), low[place] & first_bases(k - 33) if k > 33 else u64(0)


@kernel
def _link(graph: Graph, order: I64, high: U64, low: U64) -> None:
    """`order` lists the arcs by first k-mer, and `high` and `low` those k-mers."""
    k = graph.k
    for place in range(1, len(order)):
        if _junction_at(place - 1, high, low, k) == _junction_at(place, high, low, k):
            graph.next_sibling[order[place - 1]] = order[place]
    for arc in range(len(order)):
        wanted = _spell(graph, arc, arc_length(graph, arc) - k + 1, k - 1)
        place, left = 0, len(order)
        while left > 1:
            half = left >> 1
            here = _junction_at(place + half - 1, high, low, k)
            place += half * ((here[0] < wanted[0]) | (here[0] == wanted[0]) & (here[1] < wanted[1]))
            left -= half
        if _junction_at(place, high, low, k) == wanted:
            graph.first_successor[arc] = order[place]


def linked_graph(k: int, words: U64, starts: I64, counts: F64) -> Graph:
    """From unitigs in any order and on either strand, with their summed k-mer counts."""
    arcs = 2 * len(counts)
    coverage = (counts / (np.diff(starts) - k + 1)).astype(np.float32)
    glued = Graph(k, words, starts, coverage, _no_arcs(0), _no_arcs(arcs))
    high, low = np.empty(arcs, np.uint64), np.empty(arcs if k > 32 else 0, np.uint64)
    _first_kmers(glued, high, low)
    order = np.lexsort((low, high)) if len(low) else np.argsort(high)
    high, low = high[order], low[order] if len(low) else low
    sources = np.empty(len(counts), np.int64)
    _renumber(glued, order, sources)
    new_starts = starts_of(np.diff(starts)[sources >> 1])
    graph = Graph(k, blank(int(starts[-1])), new_starts, coverage[sources >> 1], _no_arcs(arcs), _no_arcs(arcs))
    _copy_unitigs(glued, sources, graph)
    _link(graph, order, high, low)
    return graph


def _no_arcs(size: int) -> I32:
    return np.full(size, NO_ARC, np.int32)
