"""Walking contigs from seed arcs, and dropping the walks that are other alleles of earlier ones.

A walk goes both ways until it reaches a dead end or *merges* into what was walked before. The steps by which
it merges are *borrowed*: they let reads map across the joint, but variants there belong to the earlier contig.
"""

import math
from typing import Any, NamedTuple

from bubblecall.engine.arrays import I64, Bools
from bubblecall.engine.graph.unitigs import NO_ARC, Graph, arc_kmers
from bubblecall.engine.haplotypes.assembly.trail import (
    NOWHERE,
    WALK_ROOM,
    Trail,
    forget_walk,
    mark_step,
    walk_of,
    walked_before,
    window_start,
)
from bubblecall.engine.haplotypes.assembly.votes import Voters, next_arc, take_arc
from bubblecall.engine.haplotypes.segments import MAX_SEGMENT
from bubblecall.engine.jit import i64, kernel, step

# The columns of a kept walk. What it borrows at each end is in bases.
STOP_STEP, KMERS, BORROWED_LEFT, BORROWED_RIGHT = range(4)
OUT_OF_ROOM = -1

_PARALOG_COVERAGE = 0.7  # of a single copy's


class Rules(NamedTuple):
    read_length: int
    single_below: float  # the coverage under which an arc is not a repeat
    repeated_above: float
    max_indel: int


@step
def _merge(graph: Graph, rules: Rules, trail: Trail, first: int, last: int) -> tuple[int, int]:
    """Where the newest step joins earlier work, or NOWHERE; and the first step that it then borrows."""
    arc = trail.steps[last]
    if trail.arc_coordinates[arc] == NOWHERE:
        return NOWHERE, last
    start = window_start(graph, trail, first, last)
    joined = walked_before(trail, start, last) if start >= 0 else NOWHERE
    if joined == NOWHERE and graph.coverage[arc >> 1] < rules.single_below and 2 * arc_kmers(graph, arc) > graph.k:
        return trail.arc_coordinates[arc], last
    return joined, start


@step
def _kmers(graph: Graph, trail: Trail, first: int, stop: int) -> int:
    kmers = 0
    for arc in trail.steps[first:stop]:
        kmers += arc_kmers(graph, arc)
    return kmers


@step
def _extend(
    graph: Graph, rules: Rules, voters: Voters, trail: Trail, first: int, stop: int, coordinate: int
) -> tuple[int, int, int]:
    """Add steps after `stop`. Return the new stop, where the walk merged or NOWHERE, and the bases borrowed."""
    voters.context[0] = 0
    for arc in trail.steps[max(first, stop - MAX_SEGMENT) : stop]:
        take_arc(voters, i64(arc))
    while stop < len(trail.steps):
        arc = next_arc(graph, voters, i64(trail.steps[stop - 1]))
        if arc == NO_ARC:
            break
        trail.steps[stop], stop, coordinate = arc, stop + 1, coordinate + arc_kmers(graph, arc)
        joined, borrowed_from = _merge(graph, rules, trail, first, stop - 1)
        if joined != NOWHERE:
            return stop, joined, _kmers(graph, trail, borrowed_from, stop) + graph.k - 1
        mark_step(graph, trail, first, stop - 1, coordinate)
        take_arc(voters, arc)
    return stop, NOWHERE, 0


@step
def _turn_round(trail: Trail, first: int, stop: int) -> None:
    for i in range((stop - first + 1) // 2):
        trail.steps[first + i], trail.steps[stop - 1 - i] = trail.steps[stop - 1 - i] ^ 1, trail.steps[first + i] ^ 1


@step
def _new_part(graph: Graph, trail: Trail, walk: int, first: int, stop: int) -> tuple[int, float, float]:
    """The k-mers that no earlier walk has and their mean coverage, and the least coverage of the others."""
    kmers, counts, least_shared = 0, 0.0, math.inf
    for arc in trail.steps[first:stop]:
        if walk_of(trail.arc_coordinates[arc]) == walk:
            kmers, counts = kmers + arc_kmers(graph, arc), counts + arc_kmers(graph, arc) * graph.coverage[arc >> 1]
        else:
            least_shared = min(least_shared, graph.coverage[arc >> 1])
    return kmers, counts / max(kmers, 1), least_shared


@step
def _is_allele(rules: Rules, walk: int, kmers: int, new_kmers: int, left: int, right: int) -> Any:
    """Whether the walk adds little to what it joins, or runs beside a stretch of an earlier one."""
    joins_left, joins_right = left != NOWHERE and walk_of(left) != walk, right != NOWHERE and walk_of(right) != walk
    if (joins_left or joins_right) and new_kmers < rules.read_length:
        return True
    # The two coordinates are on opposite strands, so they add up to the length of the stretch between them.
    return joins_left and joins_right and abs(left + right - kmers) <= rules.max_indel + new_kmers // 10


@kernel
def walk_contigs(graph: Graph, rules: Rules, voters: Voters, trail: Trail, seeds: I64, seen: Bools, walks: I64) -> int:
    """Walk from each seed unitig that no walk has met. Return the number of walks kept, or OUT_OF_ROOM."""
    first = kept = 0
    for seed in seeds:
        if seen[seed]:
            continue
        if first + 1 >= len(trail.steps):
            return OUT_OF_ROOM
        walk, entered_before, seed_kmers = kept + 1, trail.entered[0], arc_kmers(graph, 2 * seed)
        trail.steps[first] = 2 * seed + 1
        mark_step(graph, trail, first, first, seed_kmers - walk * WALK_ROOM)
        stop, left, borrowed_left = _extend(
            graph, rules, voters, trail, first, first + 1, seed_kmers - walk * WALK_ROOM
        )
        _turn_round(trail, first, stop)
        stop, right, borrowed_right = _extend(graph, rules, voters, trail, first, stop, walk * WALK_ROOM)
        if stop == len(trail.steps):
            return OUT_OF_ROOM
        for arc in trail.steps[first:stop]:
            seen[arc >> 1] = True
        new_kmers, new_coverage, least_shared = _new_part(graph, trail, walk, first, stop)
        kmers, joins_both = _kmers(graph, trail, first, stop), left != NOWHERE and right != NOWHERE
        own_bases = kmers + graph.k - 1 - borrowed_left - borrowed_right
        # Alleles share out one copy's coverage. A paralog has its own, and doubles that of what it shares.
        paralog = (
            joins_both and least_shared > rules.repeated_above and new_coverage > _PARALOG_COVERAGE * voters.single_copy
        )
        too_short = own_bases < (1 if paralog else 3 * graph.k // 2)
        if too_short or (not paralog and _is_allele(rules, walk, kmers, new_kmers, left, right)):
            forget_walk(trail, walk, first, stop, entered_before)
            continue
        walks[kept, STOP_STEP], walks[kept, KMERS] = stop, kmers
        walks[kept, BORROWED_LEFT], walks[kept, BORROWED_RIGHT] = borrowed_left, borrowed_right
        first, kept = stop, kept + 1
    return kept
