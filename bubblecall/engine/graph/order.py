"""Putting glued unitigs in their fixed order: each where the lesser of its two arcs' first k-mers sorts."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bubblecall.engine.graph.unitigs import NO_ARC, Graph, arc_length, arc_window, spell, unlinked_graph
from bubblecall.engine.lowlevel.arrays import I32, U64, starts_of
from bubblecall.engine.lowlevel.buckets import claim_row, fill_buckets
from bubblecall.engine.lowlevel.intrinsics import prefetch
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.packed import copy_bases
from bubblecall.engine.runtime.threads import Team

_MOST_BUCKET_BITS = 20  # the ten bases that even the shortest junction has
_BUCKET_ARCS = 8
_TASK_ARCS = 1 << 15
_AHEAD = 16  # items prefetched


@dataclass(frozen=True)
class ArcOrder:
    """All arcs, by first k-mer. A *bucket* holds those whose first few bases are the same."""

    arcs: I32
    bucket_starts: I32
    bucket_bits: int


def sorted_arcs(graph: Graph, team: Team) -> ArcOrder:
    count = 2 * graph.unitigs
    bits = min(max(count // _BUCKET_ARCS, 1).bit_length(), _MOST_BUCKET_BITS)
    starts = np.zeros((1 << bits) + 2, np.int32)
    arcs = fill_buckets(
        starts, np.empty(0, np.int32), lambda arcs: team.each_slice(partial(_deal, graph, bits, starts, arcs), count)
    )

    def sort_buckets(first: int, stop: int) -> None:
        own = arcs[starts[first] : starts[stop]]
        high, low = np.empty(len(own), np.uint64), np.empty(len(own) * (graph.k > 32), np.uint64)
        first_kmers(graph, own, high, low, 0, len(own))
        own[:] = own[np.lexsort((low, high)) if len(low) else np.argsort(high)]

    team.each_slice(sort_buckets, 1 << bits, max((_TASK_ARCS << bits) // max(count, 1), 1))
    return ArcOrder(arcs, starts, bits)


def renumbered(glued: Graph, order: ArcOrder, team: Team) -> Graph:
    """The unitigs, copied as `order` meets them. `order` is rewritten in the new arcs."""
    arcs, places = order.arcs, np.empty(len(order.arcs), np.int32)
    team.each_slice(partial(_note_places, arcs, places), len(arcs))
    kept = np.array(team.each_slice(partial(_keep_lesser_arcs, glued, arcs, places), len(arcs), _TASK_ARCS))
    unitigs, bases = starts_of(kept[:, 0]), starts_of(kept[:, 1])
    graph = unlinked_graph(
        glued.k, np.zeros_like(glued.words), np.zeros_like(glued.starts), np.empty_like(glued.coverage)
    )

    def copy(first: int, stop: int) -> None:
        _copy_unitigs(glued, arcs, places, first, stop, unitigs[first // _TASK_ARCS], bases[first // _TASK_ARCS], graph)

    team.each_slice(copy, len(arcs), _TASK_ARCS)
    team.each_slice(lambda first, stop: np.invert(arcs[first:stop], out=arcs[first:stop]), len(arcs))
    return graph


@step
def bucket_of(first_word: Any, bits: int) -> Any:
    return first_word >> u64(64 - bits)


@kernel
def _deal(graph: Graph, bits: int, starts: I32, arcs: I32, first: int, stop: int) -> None:
    """Count the arcs of each bucket, or if there is room for them, enter them. Several threads may at once."""
    for arc in range(first, stop):
        prefetch(starts, bucket_of(arc_window(graph, min(arc + _AHEAD, stop - 1), 0), bits))
        place = claim_row(starts, bucket_of(arc_window(graph, arc, 0), bits), arcs)
        if len(arcs):
            arcs[u64(place)] = arc


@step
def _prefetch_arcs(graph: Graph, arcs: I32, place: int, stop: int) -> None:
    prefetch(graph.starts, arcs[u64(min(place + _AHEAD, stop - 1))] >> 1)
    nearer = max(i64(arcs[u64(min(place + _AHEAD // 2, stop - 1))]), 0)
    prefetch(graph.words, graph.starts[u64((nearer >> 1) + (nearer & 1))] >> 5)


@kernel
def first_kmers(graph: Graph, arcs: I32, high: U64, low: U64, first: int, stop: int) -> None:
    """`low` is empty if a k-mer fits one word."""
    for place in range(first, stop):
        _prefetch_arcs(graph, arcs, place, stop)
        high[place], rest = spell(graph, i64(arcs[place]), 0, graph.k)
        if len(low):
            low[place] = rest


@kernel
def _note_places(arcs: I32, places: I32, first: int, stop: int) -> None:
    for place in range(first, stop):
        places[u64(arcs[place])] = place


@kernel
def _keep_lesser_arcs(glued: Graph, arcs: I32, places: I32, first: int, stop: int) -> tuple[int, int]:
    """Blank each arc that comes after its reverse complement; return the number of the others, and their bases."""
    kept = bases = 0
    for place in range(first, stop):
        arc = i64(arcs[place])
        lesser = place < places[u64(arc ^ 1)]
        arcs[place] = arc if lesser else NO_ARC
        kept, bases = kept + lesser, bases + lesser * arc_length(glued, arc)
    return kept, bases


@kernel
def _copy_unitigs(
    glued: Graph, arcs: I32, places: I32, first: int, stop: int, unitig: int, start: int, graph: Graph
) -> None:
    """New arcs are written inverted, so that the thread whose slice they fall in does not take them for old ones."""
    for place in range(first, stop):
        _prefetch_arcs(glued, arcs, place, stop)
        arc = i64(arcs[place])
        if arc >= 0:
            length = arc_length(glued, arc)
            copy_bases(glued.words, glued.starts[u64(arc >> 1)], length, arc & 1, graph.words, start)
            graph.starts[unitig + 1], graph.coverage[unitig] = start + length, glued.coverage[u64(arc >> 1)]
            arcs[place], arcs[u64(places[u64(arc ^ 1)])] = ~(2 * unitig), ~(2 * unitig + 1)
            unitig, start = unitig + 1, start + length
