"""Putting glued unitigs in their fixed order, and linking them."""

from typing import Any

import numpy as np

from bubblecall.engine.arrays import F32, I32, I64, U64
from bubblecall.engine.graph.unitigs import NO_ARC, Graph, arc_length, arc_window
from bubblecall.engine.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.packed import copy_bases, first_bases

BYTES_PER_UNITIG = 32  # for each word of a k-mer, beyond the glued unitigs and a second copy of their bases


@step
def spell(graph: Graph, arc: int, at: int, count: int) -> tuple[Any, Any]:
    """Up to 64 bases as two words, which sort as the bases do."""
    high = arc_window(graph, arc, at) & first_bases(count)
    return high, arc_window(graph, arc, at + 32) & first_bases(count - 32) if count > 32 else u64(0)


@kernel
def _first_kmers(graph: Graph, order: I32, high: U64, low: U64) -> None:
    """Of the arcs in `order`, or if that is empty, of all. `low` is empty if a k-mer fits one word."""
    for place in range(len(high)):
        high[place], rest = spell(graph, i64(order[place]) if len(order) else place, 0, graph.k)
        if len(low):
            low[place] = rest


@kernel
def _renumber(glued: Graph, order: I32, new_arcs: I32, graph: Graph) -> None:
    """Copy the unitigs to `graph` as `order` meets them, and rewrite `order` in the new arcs."""
    unitig = 0
    for place in range(len(order)):
        arc = i64(order[place])
        if new_arcs[arc] == NO_ARC:
            new_arcs[arc], new_arcs[arc ^ 1], length = 2 * unitig, 2 * unitig + 1, arc_length(glued, arc)
            copy_bases(glued.words, glued.starts[arc >> 1], length, arc & 1, graph.words, graph.starts[unitig])
            graph.starts[unitig + 1], graph.coverage[unitig] = graph.starts[unitig] + length, glued.coverage[arc >> 1]
            unitig += 1
        order[place] = new_arcs[arc]


@step
def _junction_at(place: int, high: U64, low: U64, k: int) -> tuple[Any, Any]:
    return high[place] & first_bases(k - 1), low[place] & first_bases(k - 33) if k > 33 else u64(0)


@kernel
def _link(graph: Graph, order: I32, high: U64, low: U64) -> None:
    """`order` lists the arcs by first k-mer, and `high` and `low` those k-mers."""
    k = graph.k
    for place in range(1, len(order)):
        if _junction_at(place - 1, high, low, k) == _junction_at(place, high, low, k):
            graph.next_sibling[order[place - 1]] = order[place]
    for arc in range(len(order)):
        wanted = spell(graph, arc, arc_length(graph, arc) - k + 1, k - 1)
        place, left = 0, len(order)
        while left > 1:
            half = left >> 1
            here = _junction_at(place + half - 1, high, low, k)
            place += half * ((here[0] < wanted[0]) | (here[0] == wanted[0]) & (here[1] < wanted[1]))
            left -= half
        if _junction_at(place, high, low, k) == wanted:
            graph.first_successor[arc] = order[place]


def unlinked_graph(k: int, words: U64, starts: I64, coverage: F32) -> Graph:
    return Graph(k, words, starts, coverage, _no_arcs(0), _no_arcs(0))


def ordered_graph(glued: Graph) -> tuple[Graph, I32]:
    """From unitigs in any order and on either strand. Also its arcs, by first k-mer."""
    high, low = _keys(glued, _no_arcs(0))
    order = np.lexsort((low, high)) if len(low) else np.argsort(high)
    del high, low
    arcs = order.astype(np.int32)
    del order
    graph = unlinked_graph(
        glued.k, np.zeros_like(glued.words), np.zeros_like(glued.starts), np.empty_like(glued.coverage)
    )
    _renumber(glued, arcs, _no_arcs(len(arcs)), graph)
    return graph, arcs


def linked_graph(graph: Graph, order: I32) -> Graph:
    graph = graph._replace(first_successor=_no_arcs(len(order)), next_sibling=_no_arcs(len(order)))
    _link(graph, order, *_keys(graph, order))
    return graph


def _keys(graph: Graph, order: I32) -> tuple[U64, U64]:
    high, low = np.empty(2 * graph.unitigs, np.uint64), np.empty(2 * graph.unitigs * (graph.k > 32), np.uint64)
    _first_kmers(graph, order, high, low)
    return high, low


def _no_arcs(size: int) -> I32:
    return np.full(size, NO_ARC, np.int32)
