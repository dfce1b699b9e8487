"""Which arcs of a repeat belong with which flank, as mates show. That parts copies that are alike for more than a read.

A *flank* is a unitig that stands once in the genome. A pair *links* the flank that one mate lies on to each arc of the
other that is in a repeat or leads out of one. Links are counted in a count-min sketch, whatever their order.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.graph.unitigs import NO_ARC, Graph
from bubblecall.engine.lowlevel.arrays import I32, I64, U8
from bubblecall.engine.lowlevel.intrinsics import replace_if
from bubblecall.engine.lowlevel.jit import i64, step, u64
from bubblecall.engine.lowlevel.wide import scramble
from bubblecall.engine.runtime.memory import Budget

_REPEAT = 255  # in `kinds`
_LEAST_FLANK_KMERS = 12  # the coverage of fewer says too little
_FLANK_COVERAGE = (0.25, 1.5)  # of a single copy's: above an error's, and under a repeat's
_MOST_COPIES = 2000
_COUNTERS_PER_COPY = 240  # of each unitig of a repeat. With a tenth of these, collisions drown the links
_NEAR_BITS = 13  # a flank's counters lie this close together, so that a walk finds them in the cache
_LOOP_ARCS = 12
_MOST_PAIRS = 15  # a counter has 4 bits, and stops here

_RECENT_FLANKS = 12
MATE_REACH = 1000  # k-mers; few inserts are longer
_ARC, _END = range(2)


class MateLinks(NamedTuple):
    kinds: U8  # per unitig: _REPEAT, a flank's k-mers up to one less than that, or 0. All are 0 if not in use
    words: I32  # of 8 counters

    @classmethod
    def allocate(cls, graph: Graph, single_copy: float, budget: Budget, *, in_use: bool) -> "MateLinks":
        copies, kmers = graph.coverage / single_copy, np.diff(graph.starts) - graph.k + 1
        is_flank = (copies >= _FLANK_COVERAGE[0]) & (kmers >= _LEAST_FLANK_KMERS)
        kinds = np.where(copies > _FLANK_COVERAGE[1], _REPEAT, np.minimum(kmers, _REPEAT - 1) * is_flank) * in_use
        counters = _COUNTERS_PER_COPY * np.minimum(copies[kinds == _REPEAT], _MOST_COPIES).sum() + (8 << _NEAR_BITS)
        budget.require(int(counters) // 2, "following mates through the graph")
        return cls(kinds.astype(np.uint8), np.zeros(int(counters) // 8, np.int32))


def room_for_flanks() -> I64:
    """For a walk's latest, oldest first: an arc and where it ends. Row 0 has their number, and where the walk is."""
    return np.zeros((_RECENT_FLANKS + 1, 2), np.int64)


@step
def is_repeat(links: MateLinks, arc: int) -> Any:
    return links.kinds[u64(arc >> 1)] == _REPEAT


@step
def flank_kmers(links: MateLinks, arc: int) -> Any:
    """0 if it is no flank."""
    return 0 if is_repeat(links, arc) else i64(links.kinds[u64(arc >> 1)])


@step
def _counters_of(links: MateLinks, flank: int, arc: int) -> tuple[Any, Any]:
    own = scramble((u64(flank + 1),))
    both, mask = scramble(((own ^ own >> u64(32)) + u64(arc),)), u64((1 << _NEAR_BITS) - 1)
    first = (own >> u64(16)) % u64(8 * len(links.words) - (1 << _NEAR_BITS))
    return first + (both >> u64(64 - _NEAR_BITS)), first + (both >> u64(64 - 2 * _NEAR_BITS) & mask)


@step
def _count_in(word: int, counter: int) -> Any:
    return i64(word) >> 4 * i64(counter & u64(7)) & _MOST_PAIRS


@step
def _count(links: MateLinks, counter: int) -> Any:
    return _count_in(links.words[counter >> u64(3)], counter)


@step
def _add_pair(links: MateLinks, counter: int) -> None:
    at, one, done = i64(counter >> u64(3)), 1 << 4 * i64(counter & u64(7)), False
    while not done:
        word = links.words[at]
        done = _count_in(word, counter) == _MOST_PAIRS or replace_if(links.words, at, word, np.int32(word + one))


@step
def _longest_flank(links: MateLinks, path: I32) -> Any:
    best, most = NO_ARC, 0
    for arc in path:
        best, most = (i64(arc), flank_kmers(links, arc)) if flank_kmers(links, arc) > most else (best, most)
    return best


@step
def _comes_again(path: I32, at: int) -> Any:
    """As the arcs of a tandem repeat do. A pair counts once for each, or it would favour going round."""
    again = False
    for later in range(at + 1, min(at + 1 + _LOOP_ARCS, len(path))):
        again |= path[later] == path[at]
    return again


@step
def link_mates(links: MateLinks, path: I32, mate_path: I32) -> None:
    """Mates face each other, so the mate's arcs are linked as the other strand has them. Threads may do so at once."""
    flank = _longest_flank(links, path)
    for i in range(len(mate_path) if flank != NO_ARC else 0):
        at_repeat = is_repeat(links, mate_path[i]) or is_repeat(links, mate_path[min(i + 1, len(mate_path) - 1)])
        if at_repeat and not _comes_again(mate_path, i):
            for counter in _counters_of(links, flank, mate_path[i] ^ 1):
                _add_pair(links, counter)


@step
def pass_arc(links: MateLinks, flanks: I64, arc: int, kmers: int) -> None:
    """Move a walk's `flanks` on by one step."""
    count, at = flanks[0, _ARC], flanks[0, _END] + kmers
    is_flank = flank_kmers(links, arc) > 0
    while count and (at - flanks[1, _END] > MATE_REACH or count + is_flank > _RECENT_FLANKS):
        for row in range(1, count):
            flanks[row, _ARC], flanks[row, _END] = flanks[row + 1, _ARC], flanks[row + 1, _END]
        count -= 1
    if is_flank:
        count += 1
        flanks[count, _ARC], flanks[count, _END] = arc, at
    flanks[0, _ARC], flanks[0, _END] = count, at


@step
def linking_pairs(links: MateLinks, flanks: I64, arc: int) -> Any:
    """Between a walk's `flanks` and an arc that is in a repeat or leads out of one."""
    pairs = 0
    for row in range(1, flanks[0, _ARC] + 1):
        one, other = _counters_of(links, flanks[row, _ARC], arc)
        pairs += min(_count(links, one), _count(links, other))
    return pairs
