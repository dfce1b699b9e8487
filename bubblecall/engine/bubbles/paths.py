"""All the bubbles of a graph, each once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bubblecall.engine.arrays import I32, I64, U8, Array, starts_of
from bubblecall.engine.bubbles import found
from bubblecall.engine.bubbles.search import BOUNDED, Limits, Search, search_forks
from bubblecall.engine.graph.unitigs import Graph
from bubblecall.engine.jit import kernel
from bubblecall.engine.parameters import Parameters
from bubblecall.engine.runtime.memory import Budget
from bubblecall.engine.runtime.threads import Team

_TASK_ARCS = 2048
_UNLIMITED = 1 << 30


@dataclass(frozen=True)
class Bubbles:
    """Bubble i has paths 2i (the higher) and 2i + 1."""

    lengths: I32  # per path
    text: U8  # the paths' bases, end to end
    outer_arcs: I32  # (bubbles, 2): leading away from the left and the right end; NO_ARC where several do

    def __len__(self) -> int:
        return len(self.outer_arcs)

    @cached_property
    def starts(self) -> I64:
        return starts_of(self.lengths)

    def take(self, chosen: Array) -> "Bubbles":
        """Those with these numbers, in this order."""
        lengths = self.lengths.reshape(-1, 2)[chosen].ravel()
        text = np.empty(lengths.sum(), np.uint8)
        _copy_bubbles(self.text, self.starts, chosen.astype(np.int64), text)
        return Bubbles(lengths, text, self.outer_arcs[chosen])


@kernel
def _copy_bubbles(source: U8, starts: I64, chosen: I64, target: U8) -> None:
    filled = 0
    for bubble in chosen:
        bases, place = source[starts[2 * bubble] : starts[2 * bubble + 2]], target[filled:]
        for at in range(len(bases)):
            place[at] = bases[at]
        filled += len(bases)


def limits_of(parameters: Parameters) -> Limits:
    crossroads = _UNLIMITED if parameters.max_symmetrical is None else parameters.max_symmetrical
    return Limits(
        parameters.branching,
        crossroads if parameters.branching == 2 else 0,
        parameters.max_snps,
        parameters.max_indel,
        parameters.max_ambiguity,
    )


def find_bubbles(graph: Graph, limits: Limits, budget: Budget, advance: Callable[[float], None]) -> tuple[Bubbles, int]:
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
    bubbles = Bubbles(lengths.astype(np.int32).ravel(), text, np.ascontiguousarray(outer_arcs, np.int32))
    return bubbles, sum(bounded for _, bounded in results)
