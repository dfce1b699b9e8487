"""All the bubbles of a graph, each once."""

from collections.abc import Callable

import numpy as np

from bubblecall.engine.graph.unitigs import Graph
from bubblecall.engine.lowlevel.arrays import I64, U8
from bubblecall.engine.methods.bubbles import found
from bubblecall.engine.methods.bubbles.search import BOUNDED, Limits, Search, search_forks
from bubblecall.engine.methods.path_pairs.pairs import PathPairs
from bubblecall.engine.model.parameters import Parameters
from bubblecall.engine.runtime.memory import Budget
from bubblecall.engine.runtime.threads import Team

_TASK_ARCS = 2048
_UNLIMITED = 1 << 30


def limits_of(parameters: Parameters) -> Limits:
    crossroads = _UNLIMITED if parameters.max_symmetrical is None else parameters.max_symmetrical
    return Limits(
        parameters.branching,
        crossroads if parameters.branching == 2 else 0,
        parameters.max_snps,
        parameters.max_indel,
        parameters.max_ambiguity,
    )


def find_bubbles(
    graph: Graph, limits: Limits, budget: Budget, advance: Callable[[float], None]
) -> tuple[PathPairs, int]:
    """Also the number of searches that hit their work bound."""
    arcs, longest, purpose = 2 * graph.unitigs, limits.longest_path(graph.k), "finding bubbles"
    room, held = budget.spare(), 0

    def search_arcs(start: int, search: Search) -> tuple[list[tuple[I64, U8]], int]:
        nonlocal held
        stop, batches = min(start + _TASK_ARCS, arcs), []
        search.state[BOUNDED] = 0
        while start < stop:
            search.found.filled[:] = 0
            start = search_forks(graph, limits, search, start, stop)
            rows, bases = search.found.filled
            batches.append((search.found.rows[:rows].copy(), search.found.text[:bases].copy()))
            held += 2 * sum(array.nbytes for array in batches[-1])  # and again when they are joined
        budget.require(held, purpose, room)
        advance(_TASK_ARCS / arcs)
        return batches, int(search.state[BOUNDED])

    team = Team(budget.workers(Search.nbytes(longest), purpose))
    results = team.map(search_arcs, range(0, arcs, _TASK_ARCS), lambda: Search.allocate(longest))
    batches = [(np.empty((0, 4), np.int64), np.empty(0, np.uint8))] + [batch for task, _ in results for batch in task]
    rows, text = (np.concatenate(column) for column in zip(*batches, strict=True))
    lengths, outer_arcs = rows[:, [found.HIGHER_LENGTH, found.LOWER_LENGTH]], rows[:, [found.LEFT_ARC, found.RIGHT_ARC]]
    bubbles = PathPairs(lengths.astype(np.int32).ravel(), text, np.ascontiguousarray(outer_arcs, np.int32))
    return bubbles, sum(bounded for _, bounded in results)
