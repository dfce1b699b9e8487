"""Finding an arc that each of a batch of reads lies on. Each pass starts the loads that the next one needs."""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.graph.unitigs import NO_ARC, Graph
from bubblecall.engine.lowlevel.arrays import I32, I64, U64
from bubblecall.engine.lowlevel.intrinsics import prefetch
from bubblecall.engine.lowlevel.jit import i64, step, u64
from bubblecall.engine.methods.haplotypes.assembly import arc_table
from bubblecall.engine.methods.haplotypes.seeds import (
    Seeds,
    entries_for,
    is_entry_of,
    next_seed,
    place_of,
    prefetch_bucket,
)
from bubblecall.engine.methods.haplotypes.segments import Block
from bubblecall.engine.runtime.threads import Team

# The columns of an anchor: an arc or NO_ARC, and where on it the read starts. The others are for finding it.
ARC, SHIFT, _AT, _KEY, _POSITION, _REVERSE = range(6)
COLUMNS = 6

_SPARSITY = 3
_STRETCH_BITS = 6
_NO_POSITION = -1


class UnitigIndex(NamedTuple):
    """Finds the unitig that a read lies on, and those that it goes on to."""

    seeds: Seeds
    first_unitigs: I32  # the unitig at the start of each stretch of 2 ** _STRETCH_BITS packed bases
    arc_rows: U64

    @classmethod
    def of(cls, graph: Graph, team: Team) -> "UnitigIndex":
        seeds = Seeds.of(graph.words, graph.starts[:-1], graph.starts[1:], min(graph.k, 31), _SPARSITY, team)
        stretches = np.arange(0, graph.starts[-1], 1 << _STRETCH_BITS)
        first_unitigs = (np.searchsorted(graph.starts, stretches, side="right") - 1).astype(np.int32)
        return cls(seeds, first_unitigs, arc_table.tabulate_arcs(graph, team))

    @staticmethod
    def nbytes(graph: Graph) -> int:
        return Seeds.nbytes(int(graph.starts[-1]), _SPARSITY) + arc_table.BYTES_PER_UNITIG * graph.unitigs


@step
def _next_words(seeds: Seeds, block: Block, first_segment: int, anchors: I64, seeking: I32, count: int) -> int:
    """Give each seeking read its next sampled word, and drop those that have none; return how many are left."""
    kept = 0
    for read in seeking[:count]:
        anchor, stop = anchors[u64(read)], i64(block.stops[u64(first_segment + read)])
        anchor[_AT], key = next_seed(seeds, block.packed, anchor[_AT] + 1, stop)
        anchor[_KEY] = key
        prefetch_bucket(seeds, key)
        seeking[u64(kept)] = read
        kept += anchor[_AT] < stop
    return kept


@step
def _look_up(unitig_index: UnitigIndex, anchors: I64, seeking: I32, count: int) -> int:
    """Drop the reads whose word stands in just one place; return how many are left."""
    seeds, kept = unitig_index.seeds, 0
    for read in seeking[:count]:
        prefetch(seeds.entries, entries_for(seeds, u64(anchors[u64(read), _KEY]))[0])
    for read in seeking[:count]:
        anchor = anchors[u64(read)]
        key, copies, found = u64(anchor[_KEY]), 0, 0
        first, last = entries_for(seeds, key)
        for entry in range(first, min(last, first + 16)):
            own = is_entry_of(seeds, entry, key)
            copies, found = copies + own, entry if own else found
        if copies == 1:
            anchor[_POSITION], anchor[_REVERSE] = place_of(seeds, found, key)
            prefetch(unitig_index.first_unitigs, anchor[_POSITION] >> _STRETCH_BITS)
        seeking[u64(kept)] = read
        kept += copies != 1
    return kept


@step
def _first_unitig(unitig_index: UnitigIndex, position: int) -> Any:
    return i64(unitig_index.first_unitigs[u64(max(position, 0) >> _STRETCH_BITS)])


@step
def _place_on_arc(graph: Graph, unitig_index: UnitigIndex, anchor: I64, start: int) -> None:
    position = anchor[_POSITION]
    unitig = _first_unitig(unitig_index, position)
    while graph.starts[u64(unitig + 1)] <= position:
        unitig += 1
    ahead, behind = (
        position - graph.starts[u64(unitig)],
        graph.starts[u64(unitig + 1)] - position - unitig_index.seeds.size,
    )
    anchor[ARC] = 2 * unitig + anchor[_REVERSE]
    anchor[SHIFT] = (behind if anchor[_REVERSE] else ahead) - (anchor[_AT] - start)


@step
def anchor_reads(
    graph: Graph, unitig_index: UnitigIndex, block: Block, first_segment: int, anchors: I64, seeking: I32
) -> None:
    """By each segment's first sampled word that is in the graph just once. `seeking` is room for their numbers."""
    count = len(anchors)
    for read in range(count):
        anchors[read, _AT], anchors[read, _POSITION] = block.starts[first_segment + read] - 1, _NO_POSITION
        anchors[read, ARC], seeking[read] = NO_ARC, read
    while count:
        count = _next_words(unitig_index.seeds, block, first_segment, anchors, seeking, count)
        count = _look_up(unitig_index, anchors, seeking, count)
    for read in range(len(anchors)):
        if anchors[read, _POSITION] != _NO_POSITION:
            prefetch(graph.starts, _first_unitig(unitig_index, anchors[read, _POSITION]))
            prefetch(graph.words, anchors[read, _POSITION] >> 5)
    for read in range(len(anchors)):
        if anchors[read, _POSITION] != _NO_POSITION:
            _place_on_arc(graph, unitig_index, anchors[read], i64(block.starts[first_segment + read]))
