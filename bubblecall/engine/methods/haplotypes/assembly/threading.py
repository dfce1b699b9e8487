"""Following reads through the graph. A read's *path* is the arcs that its k-mers lie on.

A batch of reads goes in rounds, an arc each round, so that the cache misses of one overlap those of the others.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.graph.unitigs import NO_ARC, Graph, arc_length, arc_window
from bubblecall.engine.lowlevel.arrays import I32, I64, U64
from bubblecall.engine.lowlevel.bases import QUALITY_SHIFT, UNKNOWN
from bubblecall.engine.lowlevel.jit import i64, kernel, routine, step, u64
from bubblecall.engine.lowlevel.packed import BASES_PER_WORD, differing_bases, first_bases, oriented_window
from bubblecall.engine.methods.haplotypes.assembly import anchors
from bubblecall.engine.methods.haplotypes.assembly.anchors import UnitigIndex, anchor_reads
from bubblecall.engine.methods.haplotypes.assembly.arc_table import (
    prefetch_row,
    row_bases,
    row_forks,
    row_kmers,
    row_successor,
)
from bubblecall.engine.methods.haplotypes.assembly.mate_links import MateLinks, link_mates
from bubblecall.engine.methods.haplotypes.segments import MAX_SEGMENT, Block, has_mate_next

PATH_END = NO_ARC

_BATCH = 128
PATH_BUFFER = 3 * _BATCH * MAX_SEGMENT

_LEAST_FORK_QUALITY = 10  # a base that chooses between arcs must be this sure
# The columns of a cursor. _NEXT_BASE counts along the read, or its reverse complement.
_READ, _START, _LENGTH, _ARC, _NEXT_BASE = range(5)


class Threader(NamedTuple):
    """One thread's buffers for a batch."""

    anchors: I64
    seeking: I32
    cursors: I64
    arcs: I32  # (reads, MAX_SEGMENT, 2): what follows each anchor, on the read's strand and on the other
    steps: I32  # (reads, 2): how many

    @classmethod
    def allocate(cls) -> "Threader":
        return cls(
            np.empty((_BATCH, anchors.COLUMNS), np.int64),
            np.empty(_BATCH, np.int32),
            np.empty((_BATCH, 5), np.int64),
            np.empty((_BATCH, MAX_SEGMENT, 2), np.int32),
            np.empty((_BATCH, 2), np.int32),
        )


@step
def _allowed_errors(bases: int) -> int:
    return (bases + 28) >> 5


@routine
def _agrees(graph: Graph, block: Block, start: int, length: int, reverse: int, arc: int, shift: int, at: int) -> Any:
    """Whether the read, from its base `at` to the arc's end, differs by no more than sequencing errors would."""
    stop = min(length, arc_length(graph, arc) - shift)
    allowed = _allowed_errors(stop - at)
    for here in range(at, stop, BASES_PER_WORD):
        mask = first_bases(stop - here)
        read = oriented_window(block.packed, start, length, reverse, here)
        allowed -= differing_bases(read & mask, arc_window(graph, arc, here + shift) & mask)
    return allowed >= 0


@step
def _set_out(
    graph: Graph, arc_rows: U64, threader: Threader, block: Block, first: int, reads: int, reverse: int
) -> int:
    """Put a cursor at the end of each anchor's arc that its read goes beyond; return how many."""
    count = 0
    for read in range(reads):
        arc, shift = threader.anchors[read, anchors.ARC], threader.anchors[read, anchors.SHIFT]
        threader.steps[read, reverse] = 0
        if arc == NO_ARC:
            continue
        start = i64(block.starts[u64(first + read)])
        length = block.stops[u64(first + read)] - start
        arc, shift = arc ^ reverse, arc_length(graph, arc) - shift - length if reverse else shift
        beyond = arc_length(graph, arc) - shift
        if beyond < length and _agrees(graph, block, start, length, reverse, arc, shift, max(-shift, 0)):
            prefetch_row(arc_rows, arc)
            cursor, count = threader.cursors[u64(count)], count + 1
            cursor[_READ], cursor[_START], cursor[_LENGTH] = read, start, length
            cursor[_ARC], cursor[_NEXT_BASE] = arc, beyond
    return count


@step
def _enter_arc(graph: Graph, arc_rows: U64, threader: Threader, block: Block, cursor: I64, reverse: int) -> bool:
    """Add the cursor's arc to the path and move to its end, if the read agrees with it."""
    arc, at, start, length = cursor[_ARC], cursor[_NEXT_BASE], cursor[_START], cursor[_LENGTH]
    bases = min(row_kmers(arc_rows, arc), length - at)
    # No fork lies ahead on the read's last arc, so its rest tells nothing, and a chimera's would not agree.
    if bases <= BASES_PER_WORD or at + bases == length:
        compared = min(bases, BASES_PER_WORD)
        read, mask = oriented_window(block.packed, start, length, reverse, at), first_bases(compared)
        agrees = differing_bases(read & mask, row_bases(arc_rows, arc) & mask) <= _allowed_errors(compared)
    else:
        agrees = _agrees(graph, block, start, length, reverse, arc, graph.k - 1 - at, at)
    read_number, side = u64(cursor[_READ]), u64(reverse)
    threader.arcs[read_number, u64(threader.steps[read_number, side]), side] = arc
    threader.steps[read_number, side] += agrees
    cursor[_NEXT_BASE] = at + bases
    return bool(agrees)


@step
def _next_arc(arc_rows: U64, block: Block, cursor: I64, reverse: int) -> Any:
    """The successor that the read's next base chooses, or NO_ARC."""
    arc, at, length = cursor[_ARC], min(cursor[_NEXT_BASE], cursor[_LENGTH] - 1), cursor[_LENGTH]
    code = i64(block.codes[u64(cursor[_START] + (length - 1 - at if reverse else at))])
    unsure = (code >= UNKNOWN) | (code >> QUALITY_SHIFT < _LEAST_FORK_QUALITY) & row_forks(arc_rows, arc)
    return row_successor(arc_rows, arc, (code ^ 3 * reverse) & 3) | -i64(unsure | (cursor[_NEXT_BASE] == length))


@step
def _follow(graph: Graph, arc_rows: U64, threader: Threader, block: Block, count: int, reverse: int) -> None:
    on_anchors = True
    while count:
        kept = 0
        for number in range(count):
            cursor, moved = threader.cursors[number], threader.cursors[u64(kept)]
            agrees = on_anchors or _enter_arc(graph, arc_rows, threader, block, cursor, reverse)
            arc = _next_arc(arc_rows, block, cursor, reverse)
            prefetch_row(arc_rows, arc)
            moved[_READ], moved[_START], moved[_LENGTH] = cursor[_READ], cursor[_START], cursor[_LENGTH]
            moved[_ARC], moved[_NEXT_BASE] = arc, cursor[_NEXT_BASE]
            kept += agrees & (arc != NO_ARC)
        count, on_anchors = kept, False


@step
def _write_path(threader: Threader, read: int, paths: I32, filled: int) -> Any:
    """Return its stop."""
    if threader.anchors[read, anchors.ARC] == NO_ARC:
        return filled
    ahead, behind = i64(threader.steps[read, 0]), i64(threader.steps[read, 1])
    anchor = filled + behind
    for i in range(behind):
        paths[u64(anchor - 1 - i)] = threader.arcs[read, i, 1] ^ 1
    for i in range(ahead):
        paths[u64(anchor + 1 + i)] = threader.arcs[read, i, 0]
    paths[u64(anchor)] = threader.anchors[read, anchors.ARC]
    return anchor + ahead + 1


@step
def _link_pairs(threader: Threader, links: MateLinks, block: Block, first: int, reads: int, spare: I32) -> None:
    for read in range(reads):
        if has_mate_next(block, first + read, first + reads):
            middle = _write_path(threader, read, spare, 0)
            stop = _write_path(threader, read + 1, spare, middle)
            link_mates(links, spare[:middle], spare[middle:stop])
            link_mates(links, spare[middle:stop], spare[:middle])


@kernel
def thread_reads(
    graph: Graph,
    unitig_index: UnitigIndex,
    links: MateLinks,
    threader: Threader,
    block: Block,
    segment: int,
    segments: int,
    paths: I32,
) -> tuple[int, int]:
    """Write the paths of two arcs or more, each followed by PATH_END, of the segments; and count their mates' links.

    Return the segment to go on from when `paths` has been emptied, and how much of it is filled.
    """
    filled = 0
    while segment < segments and filled + _BATCH * MAX_SEGMENT <= len(paths):
        reads = min(_BATCH, segments - segment)
        reads -= has_mate_next(block, segment + reads - 1, segments)
        anchor_reads(graph, unitig_index, block, segment, threader.anchors[:reads], threader.seeking)
        for reverse in range(2):
            count = _set_out(graph, unitig_index.arc_rows, threader, block, segment, reads, reverse)
            _follow(graph, unitig_index.arc_rows, threader, block, count, reverse)
        _link_pairs(threader, links, block, segment, reads, paths[filled:])
        for read in range(reads):
            stop = _write_path(threader, read, paths, filled)
            paths[u64(stop)] = PATH_END
            filled = stop + 1 if stop > filled + 1 else filled
        segment += reads
    return segment, filled
