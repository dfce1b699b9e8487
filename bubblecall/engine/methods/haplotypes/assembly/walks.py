"""Walking from a seed unitig, and judging whether that is a contig or only another allele of an earlier one.

A walk goes both ways until it reaches a dead end or *merges* into what was walked before. The steps by which
it merges are *borrowed*: they let reads map across the joint, but variants there belong to the earlier contig.
A repeat that was walked before is no merge as long as mates lead through it.
"""

import math
from typing import Any, NamedTuple

from bubblecall.engine.graph.unitigs import NO_ARC, Graph, arc_kmers, first_successor, next_sibling, turn_round
from bubblecall.engine.lowlevel.arrays import F32, I32, I64
from bubblecall.engine.lowlevel.intrinsics import prefetch
from bubblecall.engine.lowlevel.jit import i64, routine, step
from bubblecall.engine.methods.haplotypes.assembly.mate_links import MATE_REACH
from bubblecall.engine.methods.haplotypes.assembly.read_support import (
    ReadSupport,
    forget_steps,
    is_led_by_mates,
    next_arc,
    take_arc,
)
from bubblecall.engine.methods.haplotypes.assembly.walk_index import (
    NOWHERE,
    WALK_ROOM,
    WalkIndex,
    arc_coordinate,
    has_room,
    mark_step,
    walk_of,
    walked_before,
    window_start,
)
from bubblecall.engine.methods.haplotypes.segments import MAX_SEGMENT

# The columns of a kept walk. What it borrows at each end is in bases.
FIRST_STEP, STOP_STEP, KMERS, BORROWED_LEFT, BORROWED_RIGHT, KIND = range(6)
COLUMNS = 6
# A long insertion is no contig. It is kept because no one read would align across it.
CONTIG, INSERTION, DROPPED = range(3)
OUT_OF_ROOM = -1

_LONG_INSERTION = 16  # bases
_PARALOG_COVERAGE = 0.7  # of a single copy's
_OWN_COVERAGE_KMERS = 1500


class Rules(NamedTuple):
    read_length: int
    single_copy: float  # coverage
    single_below: float  # the coverage under which an arc is not a repeat
    even_depth: bool  # or else no coverage proves a repeat
    max_indel: int
    contig_coverages: F32  # by walk number, of those kept so far: a plasmid or a symbiont has a single copy of its own


@step
def _is_single(graph: Graph, rules: Rules, arc: int) -> Any:
    """Surely no repeat, so a walk that meets it again has merged."""
    return graph.coverage[arc >> 1] < rules.single_below and 2 * arc_kmers(graph, arc) > graph.k


@step
def _merge(graph: Graph, rules: Rules, index: WalkIndex, first: int, last: int) -> tuple[int, int]:
    """Where the newest step joins earlier work, or NOWHERE; and the first step that it then borrows."""
    arc = index.steps[last]
    coordinate = arc_coordinate(index, arc)
    if coordinate == NOWHERE:
        return NOWHERE, last
    start = window_start(graph, index, first, last)
    joined = walked_before(index, start, last) if start >= 0 else NOWHERE
    if joined == NOWHERE and _is_single(graph, rules, arc):
        return coordinate, last
    return joined, start


@step
def _kmers(graph: Graph, index: WalkIndex, first: int, stop: int) -> int:
    kmers = 0
    for arc in index.steps[first:stop]:
        kmers += arc_kmers(graph, arc)
    return kmers


@step
def _prefetch_arc(graph: Graph, support: ReadSupport, index: WalkIndex, arc: int) -> None:
    """A walk is one chain of cache misses, but for those that it can start a step early."""
    prefetch(graph.next_sibling, arc)
    prefetch(graph.first_successor, arc)
    prefetch(graph.starts, arc >> 1)
    prefetch(graph.coverage, arc >> 1)
    prefetch(index.landmarks, arc >> 1)
    prefetch(index.arc_coordinates, arc)
    prefetch(support.nodes, 4 * arc)


@routine
def _extend(
    graph: Graph, rules: Rules, support: ReadSupport, index: WalkIndex, first: int, stop: int, coordinate: int
) -> tuple[int, int, int]:
    """Add steps after `stop`. Return the new stop, where the walk merged or NOWHERE, and the bases borrowed."""
    forget_steps(support)
    for arc in index.steps[max(first, stop - MAX_SEGMENT) : stop]:
        take_arc(graph, support, i64(arc))
    shared_from = len(index.steps)  # the first step of a repeat that was walked before, while mates lead through it
    while has_room(index, stop):
        arc = next_arc(graph, support, i64(index.steps[stop - 1]))
        if arc == NO_ARC:
            break
        successor = first_successor(graph, arc)
        _prefetch_arc(graph, support, index, successor)
        take_arc(graph, support, arc)
        if successor != NO_ARC:
            _prefetch_arc(graph, support, index, next_sibling(graph, successor))
        index.steps[stop], stop, coordinate = arc, stop + 1, coordinate + arc_kmers(graph, arc)
        joined, borrowed_from = _merge(graph, rules, index, first, stop - 1)
        if joined != NOWHERE:
            shared_from = min(shared_from, borrowed_from)
            # In a tandem repeat the same mates would lead round and round.
            in_tandem = abs(abs(joined) - abs(coordinate)) <= MATE_REACH
            if in_tandem or not is_led_by_mates(support, arc):
                return stop, joined, _kmers(graph, index, shared_from, stop) + graph.k - 1
        elif arc_coordinate(index, arc) == NOWHERE:
            shared_from = len(index.steps)
        mark_step(graph, index, first, stop - 1, coordinate)
    return stop, NOWHERE, _kmers(graph, index, shared_from, stop) + (graph.k - 1) * (shared_from < stop)


@step
def _new_part(graph: Graph, index: WalkIndex, walk: int, first: int, stop: int) -> tuple[int, float, float]:
    """The k-mers that no earlier walk has and their mean coverage, and the least coverage of the others."""
    kmers, counts, least_shared = 0, 0.0, math.inf
    for arc in index.steps[first:stop]:
        if walk_of(arc_coordinate(index, arc)) == walk:
            kmers, counts = kmers + arc_kmers(graph, arc), counts + arc_kmers(graph, arc) * graph.coverage[arc >> 1]
        else:
            least_shared = min(least_shared, graph.coverage[arc >> 1])
    return kmers, counts / max(kmers, 1), least_shared


@step
def _repeated_above(coverage: float) -> float:
    """Three standard deviations over a single copy's coverage, and no nearer to one copy than to two."""
    return max(coverage + 3 * math.sqrt(coverage), 1.5 * coverage)


@step
def _host_coverage(rules: Rules, merged_at: int) -> Any:
    return rules.contig_coverages[walk_of(merged_at)]


@step
def note_contig_coverage(graph: Graph, rules: Rules, steps: I32, walk: int) -> None:
    """The median of its k-mers', by bisection. A short contig may well be all repeat, and gets none."""
    low, high, kmers = rules.single_copy, rules.single_copy, 0
    for arc in steps:
        high, kmers = max(high, graph.coverage[arc >> 1]), kmers + arc_kmers(graph, arc)
    while kmers >= _OWN_COVERAGE_KMERS and high > 1.05 * low:
        middle, above = math.sqrt(low * high), 0
        for arc in steps:
            above += arc_kmers(graph, arc) * (graph.coverage[arc >> 1] > middle)
        low, high = (middle, high) if 2 * above > kmers else (low, middle)
    rules.contig_coverages[walk] = low


@step
def _judge(graph: Graph, rules: Rules, index: WalkIndex, walk: int, row: I64, left: int, right: int) -> int:
    """The walk's kind. `left` and `right` are where it merged."""
    new_kmers, new_coverage, least_shared = _new_part(graph, index, walk, row[FIRST_STEP], row[STOP_STEP])
    own_bases = row[KMERS] + graph.k - 1 - row[BORROWED_LEFT] - row[BORROWED_RIGHT]
    joins = (left != NOWHERE and walk_of(left) != walk) + (right != NOWHERE and walk_of(right) != walk)
    # Alleles share out one copy's coverage. A paralog has its own, and doubles that of what it shares.
    single_copy = max(rules.single_copy, min(_host_coverage(rules, left), _host_coverage(rules, right)))
    doubled = rules.even_depth and left != NOWHERE and right != NOWHERE and least_shared > _repeated_above(single_copy)
    if doubled and new_coverage > _PARALOG_COVERAGE * single_copy:
        return CONTIG if own_bases > 0 else DROPPED
    # The two coordinates are on opposite strands, so they add up to the length of the stretch between them.
    longer_by = row[KMERS] - (left + right)
    if joins == 2 and abs(longer_by) <= rules.max_indel + new_kmers // 10:
        return INSERTION if longer_by >= _LONG_INSERTION and own_bases > 0 else DROPPED
    adds_little = own_bases < 3 * graph.k // 2 or (joins and new_kmers < rules.read_length)
    return DROPPED if adds_little else CONTIG


@step
def walk_from(
    graph: Graph, rules: Rules, support: ReadSupport, index: WalkIndex, seed: int, walk: int, first: int, row: I64
) -> int:
    """Put walk number `walk` on the index from step `first`, and fill its row. Return its kind, or OUT_OF_ROOM."""
    if not has_room(index, first):
        return OUT_OF_ROOM
    index.steps[first], seed_end = 2 * seed + 1, arc_kmers(graph, 2 * seed) - walk * WALK_ROOM
    mark_step(graph, index, first, first, seed_end)
    stop, left, row[BORROWED_LEFT] = _extend(graph, rules, support, index, first, first + 1, seed_end)
    turn_round(index.steps, first, stop)
    stop, right, row[BORROWED_RIGHT] = _extend(graph, rules, support, index, first, stop, walk * WALK_ROOM)
    row[FIRST_STEP], row[STOP_STEP], row[KMERS] = first, stop, _kmers(graph, index, first, stop)
    return _judge(graph, rules, index, walk, row, left, right) if has_room(index, stop) else OUT_OF_ROOM
