"""The search for bubbles from each fork of the graph."""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.graph.unitigs import NO_ARC, Graph, arc_base, arc_kmers, first_successor, forks, next_sibling
from bubblecall.engine.lowlevel.arrays import I64, U8
from bubblecall.engine.lowlevel.intrinsics import trailing_zeros
from bubblecall.engine.lowlevel.jit import kernel, routine, step
from bubblecall.engine.methods.bubbles.found import ROWS, Found, record
from bubblecall.engine.methods.bubbles.nodes import (
    Node,
    branches,
    ends_arc,
    extended,
    last_base,
    next_bases,
    previous_bases,
    several,
)

# The work bound of one search between two arcs of a fork: for SNPs, and for indels by the longest asked for.
_SNP_STEPS = 5000
_INDEL_STEPS, _STEPS_PER_INDEL_BASE = 400, 8

_BUBBLES_PER_FORK = 12  # four arcs make six pairs, each with SNPs and an indel at most
_FOUND_ROWS = 1024

# Items of Search.state.
_STEPS_LEFT, _LEFT_ARC, _WAITING, BOUNDED = range(4)
# Columns of Search.queue.
_ARC, _AT, _PARENT, _STILL_ARC = range(4)


class Limits(NamedTuple):
    branching: int
    max_symmetrical: int
    max_snps: int
    max_indel: int
    max_ambiguity: int

    def longest_path(self, k: int) -> int:
        return max((self.max_snps + 1) * k, 2 * k + self.max_indel)


class Search(NamedTuple):
    """One thread's buffers."""

    paths: U8  # (2, longest path)
    stack: I64  # pairs of nodes that a walk has yet to try
    queue: I64  # nodes that one path reaches alone, nearest first
    state: I64
    found: Found

    @classmethod
    def allocate(cls, longest_path: int) -> "Search":
        return cls(
            np.empty((2, longest_path), np.uint8),
            np.empty((9 * longest_path, 7), np.int64),
            np.empty((_INDEL_STEPS + _STEPS_PER_INDEL_BASE * longest_path, 4), np.int64),
            np.zeros(4, np.int64),
            Found.allocate(_FOUND_ROWS, longest_path),
        )

    @staticmethod
    def nbytes(longest_path: int) -> int:
        return 4 * _FOUND_ROWS * longest_path


@step
def _spend_step(search: Search) -> Any:
    search.state[_STEPS_LEFT] -= 1
    return search.state[_STEPS_LEFT] >= 0


@step
def _only_successor(graph: Graph, arc: int) -> Any:
    return NO_ARC if forks(graph, arc) else first_successor(graph, arc)


@step
def _push(search: Search, one: Node, other: Node, length: int, snps_left: int, crossroads_left: int) -> None:
    row = search.stack[search.state[_WAITING]]
    row[0], row[1], row[2], row[3] = one[0], one[1], other[0], other[1]
    row[4], row[5], row[6] = length, snps_left, crossroads_left
    search.state[_WAITING] += 1


@step
def _push_extensions(
    graph: Graph, search: Search, one: Node, other: Node, length: int, snps_left: int, crossroads_left: int
) -> None:
    """By every base that both take, or if there is none, by every substitution."""
    ones, others = next_bases(graph, one), next_bases(graph, other)
    substitute = ones & others == 0
    if substitute and snps_left == 0:
        return
    while ones:
        base, choices = trailing_zeros(ones), others if substitute else others & ones & -ones
        while choices:
            onward = extended(graph, other, trailing_zeros(choices))
            _push(search, extended(graph, one, base), onward, length + 1, snps_left - substitute, crossroads_left)
            choices &= choices - 1
        ones &= ones - 1


@step
def _is_crossroad(graph: Graph, one: Node, other: Node) -> Any:
    """Whether both can be extended by the same two bases, in either direction."""
    return several(next_bases(graph, one) & next_bases(graph, other)) or several(
        previous_bases(graph, one) & previous_bases(graph, other)
    )


@step
def _meet(graph: Graph, one: Node, other: Node) -> Any:
    if not (ends_arc(graph, one) and ends_arc(graph, other)):
        return False
    return first_successor(graph, one[0]) == first_successor(graph, other[0]) != NO_ARC


@step
def _run_ahead(graph: Graph, search: Search, one: Node, other: Node, lead: int, length: int) -> Any:
    """Take the steps on which both stay inside their arcs and agree, where nothing branches; return how many."""
    room = min(arc_kmers(graph, one[0]) - one[1], arc_kmers(graph, other[0]) - other[1]) - 2
    taken = 0
    while taken < room:
        base = arc_base(graph, one[0], one[1] + graph.k + taken)
        if base != arc_base(graph, other[0], other[1] + graph.k + taken):
            break
        search.paths[0, length + lead + taken] = search.paths[1, length + taken] = base
        taken += 1
    return taken


@routine
def _walk_in_step(graph: Graph, limits: Limits, search: Search, one: Node, other: Node, lead: int) -> Any:
    """Walk until the paths meet, and record the first way in which they do. Return whether they did.

    The first path is `lead` bases ahead, and is spelled up to `one`; the second starts at `other`.
    """
    k = graph.k
    search.state[_WAITING] = 0
    _push(search, one, other, k, 0 if lead else limits.max_snps - 1, limits.max_symmetrical)
    while search.state[_WAITING] and _spend_step(search):
        search.state[_WAITING] -= 1
        row = search.stack[search.state[_WAITING]]
        one, other, length, snps_left, crossroads_left = (row[0], row[1]), (row[2], row[3]), row[4], row[5], row[6]
        search.paths[0, length + lead - 1], search.paths[1, length - 1] = last_base(graph, one), last_base(graph, other)
        if limits.branching == 0 and (branches(graph, one) or branches(graph, other)):
            continue
        crossroads_left -= _is_crossroad(graph, one, other)
        if crossroads_left < 0:
            continue
        if _meet(graph, one, other):
            if not lead or 2 * k - 2 - length <= limits.max_ambiguity:
                first, second = search.paths[0, : length + lead], search.paths[1, :length]
                record(search.found, first, second, k, search.state[_LEFT_ARC], _only_successor(graph, one[0]))
            return True
        ahead = _run_ahead(graph, search, one, other, lead, length)
        one, other = (one[0], one[1] + ahead), (other[0], other[1] + ahead)
        _push_extensions(graph, search, one, other, length + ahead, snps_left, crossroads_left)
    return False


@step
def _enqueue(search: Search, queued: int, node: Node, parent: int, still_arc: int) -> int:
    row = search.queue[queued]
    row[_ARC], row[_AT], row[_PARENT], row[_STILL_ARC] = node[0], node[1], parent, still_arc
    return queued + 1


@step
def _spell_lead(graph: Graph, search: Search, row: int, lead: int) -> None:
    for at in range(graph.k - 1 + lead, graph.k - 2, -1):
        search.paths[0, at] = last_base(graph, (search.queue[row, _ARC], search.queue[row, _AT]))
        row = search.queue[row, _PARENT]


@step
def _agree(graph: Graph, one: Node, other: Node) -> Any:
    """A quick look at whether an in-step walk from these nodes could get to the end of an arc."""
    # Round a tandem repeat one path can reach the other's very first node, which leaves no shorter path.
    if last_base(graph, one) != last_base(graph, other) or one == other:
        return False
    for ahead in range(1, min(arc_kmers(graph, one[0]) - one[1], arc_kmers(graph, other[0]) - other[1])):
        if last_base(graph, (one[0], one[1] + ahead)) != last_base(graph, (other[0], other[1] + ahead)):
            return False
    return True


@step
def _find_indels(graph: Graph, limits: Limits, search: Search, first_arc: int, second_arc: int) -> None:
    """Let each path go ahead alone, one base further at a time, until some lead makes the paths meet."""
    queued = 0
    if arc_kmers(graph, second_arc) < graph.k:  # the shorter path has at most k-1 nodes, and ends where an arc does
        queued = _enqueue(search, queued, (first_arc, 0), -1, second_arc)
    if arc_kmers(graph, first_arc) < graph.k:
        queued = _enqueue(search, queued, (second_arc, 0), -1, first_arc)
    level = 0
    for lead in range(1, limits.max_indel + 1):
        if level == queued:
            return
        next_level = queued
        for row in range(level, next_level):
            node, still_arc = (search.queue[row, _ARC], search.queue[row, _AT]), search.queue[row, _STILL_ARC]
            bases = 0 if limits.branching == 0 and branches(graph, node) else next_bases(graph, node)
            while bases:
                if not _spend_step(search):
                    return
                onward = extended(graph, node, trailing_zeros(bases))
                queued = _enqueue(search, queued, onward, row, still_arc)
                if _agree(graph, onward, (still_arc, 0)):
                    _spell_lead(graph, search, queued - 1, lead)
                    if _walk_in_step(graph, limits, search, onward, (still_arc, 0), lead):
                        return
                bases &= bases - 1
        level = next_level


@step
def _search_pair(graph: Graph, limits: Limits, search: Search, first_arc: int, second_arc: int) -> None:
    search.state[_STEPS_LEFT] = _SNP_STEPS
    if limits.max_snps:
        _walk_in_step(graph, limits, search, (first_arc, 0), (second_arc, 0), 0)
    search.state[BOUNDED] += search.state[_STEPS_LEFT] < 0
    search.state[_STEPS_LEFT] = _INDEL_STEPS + _STEPS_PER_INDEL_BASE * limits.max_indel
    _find_indels(graph, limits, search, first_arc, second_arc)
    search.state[BOUNDED] += search.state[_STEPS_LEFT] < 0


@kernel
def search_forks(graph: Graph, limits: Limits, search: Search, start: int, stop: int) -> int:
    """Search from the forks at the ends of these arcs, while `found` has room; return the arc to go on from."""
    for arc in range(start, stop):
        first_arc = first_successor(graph, arc)
        # Arcs that end alike share their successors, so only the first of them searches.
        if not forks(graph, arc) or first_successor(graph, first_arc ^ 1) != arc ^ 1:
            continue
        if search.found.filled[ROWS] + _BUBBLES_PER_FORK > len(search.found.rows):
            return arc
        search.state[_LEFT_ARC] = _only_successor(graph, first_arc ^ 1)
        for at in range(graph.k - 1):
            search.paths[0, at] = search.paths[1, at] = arc_base(graph, first_arc, at)
        while first_arc != NO_ARC:
            second_arc = next_sibling(graph, first_arc)
            while second_arc != NO_ARC:
                _search_pair(graph, limits, search, first_arc, second_arc)
                second_arc = next_sibling(graph, second_arc)
            first_arc = next_sibling(graph, first_arc)
    return stop
