"""Following reads through the graph. A read's *path* is the arcs that its k-mers lie on."""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.arrays import I32
from bubblecall.engine.bases import QUALITY_SHIFT, UNKNOWN
from bubblecall.engine.graph.unitigs import NO_ARC, Graph, arc_length, arc_window, forks, successor_by, turn_round
from bubblecall.engine.haplotypes.seeds import Seeds, entries_for, is_entry_of, look_ahead, next_seed, place_of
from bubblecall.engine.haplotypes.segments import LOOK_AHEAD, MAX_SEGMENT, Block
from bubblecall.engine.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.machine import prefetch
from bubblecall.engine.lowlevel.packed import differing_bases, first_bases, oriented_window
from bubblecall.engine.lowlevel.wide import scramble

SPARSITY = 3
PATH_END = NO_ARC

_STRETCH_BITS = 6
_LEAST_FORK_QUALITY = 10  # a base that chooses between arcs must be this sure


class Locator(NamedTuple):
    """Finds the unitig that a read lies on."""

    seeds: Seeds
    first_unitigs: I32  # the unitig at the start of each stretch of 2 ** _STRETCH_BITS packed bases

    @classmethod
    def of(cls, graph: Graph) -> "Locator":
        seeds = Seeds.of(graph.words, graph.starts[:-1], graph.starts[1:], min(graph.k, 31), SPARSITY)
        stretches = np.arange(0, graph.starts[-1], 1 << _STRETCH_BITS)
        return cls(seeds, (np.searchsorted(graph.starts, stretches, side="right") - 1).astype(np.int32))


@step
def _anchor(graph: Graph, locator: Locator, block: Block, start: int, stop: int) -> tuple[int, int]:
    """An arc that the read shares a unique word with, and where on it the read starts; or NO_ARC."""
    seeds = locator.seeds
    at, key = next_seed(seeds, block.packed, start, stop)
    while at < stop:
        first, last = entries_for(seeds, key)
        copies = position = reverse = 0
        for entry in range(first, min(last, first + 16)):
            if is_entry_of(seeds, entry, key):
                copies, (position, reverse) = copies + 1, place_of(seeds, entry, key)
        if copies == 1:
            unitig = i64(locator.first_unitigs[u64(position >> _STRETCH_BITS)])
            while graph.starts[u64(unitig + 1)] <= position:
                unitig += 1
            offset = graph.starts[unitig + 1] - position - seeds.size if reverse else position - graph.starts[unitig]
            return 2 * unitig + reverse, offset - (at - start)
        at, key = next_seed(seeds, block.packed, at + 1, stop)
    return NO_ARC, 0


@step
def _agrees(graph: Graph, block: Block, start: int, length: int, reverse: int, arc: int, shift: int, at: int) -> Any:
    """Whether the read, from its base `at` to the arc's end, differs by no more than sequencing errors would."""
    stop = min(length, arc_length(graph, arc) - shift)
    allowed = (stop - at + 28) // 32
    for here in range(at, stop, 32):
        mask = first_bases(stop - here)
        read = oriented_window(block.packed, start, length, reverse, here)
        allowed -= differing_bases(read & mask, arc_window(graph, arc, here + shift) & mask)
    return allowed >= 0


@step
def _follow(
    graph: Graph, block: Block, start: int, length: int, reverse: int, arc: int, shift: int, paths: I32, filled: int
) -> int:
    """Append the arcs that the read, or its reverse complement, takes after `arc`; return the new `filled`."""
    checked = max(-shift, 0)
    while arc_length(graph, arc) - shift < length and _agrees(
        graph, block, start, length, reverse, arc, shift, checked
    ):
        checked = arc_length(graph, arc) - shift
        code = i64(block.codes[start + (length - 1 - checked if reverse else checked)])
        if code >= UNKNOWN or (code >> QUALITY_SHIFT < _LEAST_FORK_QUALITY and forks(graph, arc)):
            return filled
        arc, shift = successor_by(graph, arc, (code ^ 3 * reverse) & 3), graph.k - 1 - checked
        if arc == NO_ARC or not _agrees(graph, block, start, length, reverse, arc, shift, checked):
            return filled
        checked = min(length, arc_length(graph, arc) - shift)
        paths[filled] = arc
        filled += 1
    return filled


@step
def _share_of(block: Block, start: int, length: int) -> float:
    """From 0 to 1, by the read's bases alone, so that the reads sampled do not depend on their order."""
    state = u64(length)
    for at in range(0, length, 32):
        state = scramble((state, oriented_window(block.packed, start, length, 0, at)))
    return float(state >> u64(11)) / (1 << 53)


@step
def _look_ahead(graph: Graph, locator: Locator, block: Block, segment: int, segments: int) -> None:
    positions = block.ahead[: look_ahead(locator.seeds, block, segment, segments, 1)]
    for position in positions:
        prefetch(locator.first_unitigs, position >> u64(_STRETCH_BITS))
        prefetch(graph.words, position >> u64(5))
    for position in positions:
        unitig = locator.first_unitigs[position >> u64(_STRETCH_BITS)]
        prefetch(graph.starts, unitig)
        prefetch(graph.first_successor, 2 * unitig)


@kernel
def keep_share(block: Block, segments: int, share: float) -> int:
    """Drop all but this share of the segments; return how many are left."""
    kept = 0
    for segment in range(segments):
        start, stop = block.starts[segment], block.stops[segment]
        block.starts[kept], block.stops[kept] = start, stop
        kept += _share_of(block, i64(start), i64(stop - start)) < share
    return kept


@kernel
def thread_reads(
    graph: Graph, locator: Locator, block: Block, segment: int, segments: int, paths: I32
) -> tuple[int, int]:
    """Write the paths of two arcs or more, each followed by PATH_END, of the segments.

    Return the segment to go on from when `paths` has been emptied, and how much of it is filled.
    """
    filled = 0
    while segment < segments and filled + 2 * MAX_SEGMENT < len(paths):
        if segment % LOOK_AHEAD == 0:
            _look_ahead(graph, locator, block, segment, segments)
        start, stop = i64(block.starts[segment]), i64(block.stops[segment])
        length, segment = stop - start, segment + 1
        arc, shift = _anchor(graph, locator, block, start, stop)
        if arc == NO_ARC:
            continue
        back_shift = arc_length(graph, arc) - shift - length
        middle = _follow(graph, block, start, length, 1, arc ^ 1, back_shift, paths, filled)
        turn_round(paths, filled, middle)
        paths[middle] = arc
        end = _follow(graph, block, start, length, 0, arc, shift, paths, middle + 1)
        if end - filled > 1:
            paths[end], filled = PATH_END, end + 1
    return segment, filled
