"""Linking each arc to its successors and its next sibling."""

from functools import partial
from typing import Any

import numpy as np

from bubblecall.engine.graph.order import ArcOrder, bucket_of, first_kmers
from bubblecall.engine.graph.unitigs import NO_ARC, Graph, arc_length, spell
from bubblecall.engine.lowlevel.arrays import I32, U64
from bubblecall.engine.lowlevel.intrinsics import prefetch
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.packed import first_bases
from bubblecall.engine.runtime.threads import Team

_AHEAD = 16  # arcs prefetched


def link_bytes(unitigs: int, kmer_words: int) -> int:
    return 16 * unitigs * (kmer_words + 1)


def linked_graph(graph: Graph, order: ArcOrder, team: Team) -> Graph:
    count = len(order.arcs)
    high, low = np.empty(count, np.uint64), np.empty(count * (graph.k > 32), np.uint64)
    team.each_slice(partial(first_kmers, graph, order.arcs, high, low), count)
    graph = graph._replace(first_successor=np.empty(count, np.int32), next_sibling=np.empty(count, np.int32))
    team.each_slice(partial(_link, graph, order.arcs, order.bucket_starts, order.bucket_bits, high, low), count)
    return graph


@step
def _junction_at(place: int, high: U64, low: U64, k: int) -> tuple[Any, Any]:
    return high[u64(place)] & first_bases(k - 1), low[u64(place)] & first_bases(k - 33) if k > 33 else u64(0)


@step
def _last_junction(graph: Graph, arc: int) -> tuple[Any, Any]:
    return spell(graph, arc, arc_length(graph, arc) - graph.k + 1, graph.k - 1)


@step
def _first_place(wanted: tuple[Any, Any], place: int, left: int, high: U64, low: U64, k: int) -> int:
    """Of this junction among the `left` k-mers from `place` on, or -1."""
    while left > 1:
        half = left >> 1
        here = _junction_at(place + half - 1, high, low, k)
        place += half * ((here[0] < wanted[0]) | (here[0] == wanted[0]) & (here[1] < wanted[1]))
        left -= half
    return place if left and _junction_at(place, high, low, k) == wanted else -1


@kernel
def _link(graph: Graph, arcs: I32, starts: I32, bits: int, high: U64, low: U64, first: int, stop: int) -> None:
    """The siblings at these places of the order, and the successors of the arcs with these numbers."""
    k = graph.k
    for place in range(first, stop):
        alike = place + 1 < len(arcs) and _junction_at(place, high, low, k) == _junction_at(place + 1, high, low, k)
        graph.next_sibling[u64(arcs[place])] = arcs[place + 1] if alike else NO_ARC
    for arc in range(first, stop):
        prefetch(starts, bucket_of(_last_junction(graph, min(arc + _AHEAD, stop - 1))[0], bits))
        nearer = starts[bucket_of(_last_junction(graph, min(arc + _AHEAD // 2, stop - 1))[0], bits)]
        prefetch(high, nearer)
        prefetch(arcs, nearer)
        wanted = _last_junction(graph, arc)
        bucket = bucket_of(wanted[0], bits)
        place = _first_place(wanted, i64(starts[bucket]), i64(starts[bucket + u64(1)] - starts[bucket]), high, low, k)
        graph.first_successor[arc] = NO_ARC if place < 0 else arcs[u64(place)]
