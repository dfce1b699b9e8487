"""Routes that run on through tips and small bubbles, for flanks longer than a unitig."""

from typing import Any

import numpy as np

from bubblecall.engine.graph.unitigs import NO_ARC, Graph, arc_kmers, first_successor, next_sibling
from bubblecall.engine.lowlevel.arrays import I32, I64
from bubblecall.engine.lowlevel.jit import kernel, step

BYTES_PER_UNITIG = 24

# A fork is crossed if its branches are one again within this many k-mers and arcs.
_MAX_BUBBLE_KMERS = 500
_MAX_BUBBLE_ARCS = 64

_ARC, _DISTANCE = range(2)
_UNSEEN, _ON_TRAIL = 0, -1


def contig_routes(graph: Graph) -> tuple[I32, I64]:
    """For each arc: the next on its route, or NO_ARC; and the k-mers from its first to the route's end."""
    routes, kmers = np.empty(2 * graph.unitigs, np.int32), np.zeros(2 * graph.unitigs, np.int64)
    _choose_routes(graph, np.empty((_MAX_BUBBLE_ARCS + 4, 2), np.int64), routes)
    _measure_routes(graph, routes, kmers)
    return routes, kmers


@step
def _is_tip(graph: Graph, arc: int) -> Any:
    return first_successor(graph, arc) == NO_ARC and arc_kmers(graph, arc) <= 2 * graph.k


@step
def _add_successors(graph: Graph, reached: I64, count: int, arc: int, distance: int) -> int:
    """Those that are neither tips nor reached already."""
    successor = first_successor(graph, arc)
    while successor != NO_ARC:
        new = not _is_tip(graph, successor)
        for row in range(count):
            new &= reached[row, _ARC] != successor
        if new:
            reached[count, _ARC], reached[count, _DISTANCE] = successor, distance
            count += 1
        successor = next_sibling(graph, successor)
    return count


@step
def _converges(graph: Graph, reached: I64, arc: int) -> bool:
    """Go on from the nearest open branch until one is left. Rows before `closed` are behind."""
    closed, count = 0, _add_successors(graph, reached, 0, arc, 0)
    while count - closed > 1:
        nearest = closed
        for row in range(closed, count):
            nearest = row if reached[row, _DISTANCE] < reached[nearest, _DISTANCE] else nearest
        for column in range(2):
            reached[closed, column], reached[nearest, column] = reached[nearest, column], reached[closed, column]
        behind = reached[closed, _ARC]
        distance = reached[closed, _DISTANCE] + arc_kmers(graph, behind)
        if distance > _MAX_BUBBLE_KMERS or count > _MAX_BUBBLE_ARCS:
            # The arc where the branches meet may be long, and nearer than the last branch's last arc.
            return count - closed == 2 and _leads_to(graph, reached[closed + 1, _ARC], behind)
        closed, count = closed + 1, _add_successors(graph, reached, count, behind, distance)
    return True


@step
def _leads_to(graph: Graph, arc: int, target: int) -> Any:
    return first_successor(graph, arc) == target and next_sibling(graph, target) == NO_ARC


@kernel
def _choose_routes(graph: Graph, reached: I64, routes: I32) -> None:
    """The best covered successor, and a tip only if there is nothing else."""
    for arc in range(len(routes)):
        routes[arc], best = NO_ARC, 0.0
        successor = first_successor(graph, arc) if _converges(graph, reached, arc) else NO_ARC
        while successor != NO_ARC:
            coverage = graph.coverage[successor >> 1]
            merit = coverage / (1 + coverage) + (not _is_tip(graph, successor))
            if merit > best:
                routes[arc], best = successor, merit
            successor = next_sibling(graph, successor)


@kernel
def _measure_routes(graph: Graph, routes: I32, kmers: I64) -> None:
    """A route that runs in a circle is cut."""
    for start in range(len(routes)):
        arc, total = start, 0
        while arc != NO_ARC and kmers[arc] == _UNSEEN:
            kmers[arc], total = _ON_TRAIL, total + arc_kmers(graph, arc)
            if routes[arc] != NO_ARC and kmers[routes[arc]] == _ON_TRAIL:
                routes[arc] = NO_ARC
            arc = routes[arc]
        arc, total = start, total + (kmers[arc] if arc != NO_ARC else 0)
        while arc != NO_ARC and kmers[arc] == _ON_TRAIL:
            kmers[arc], total = total, total - arc_kmers(graph, arc)
            arc = routes[arc]
