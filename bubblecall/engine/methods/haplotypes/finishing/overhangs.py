"""For each end of a contig's own part, the read that reaches furthest beyond it.

One read is enough to bridge a thin stretch. It also replaces what an end borrows, which may be of another copy of a
repeat that the walk strayed into.

End `2c` is the start of contig c, and `2c + 1` its stop. An overhang is a row of words: its rank, whose lowest bits are
its length, and then its bases, packed, outwards from the end as they stand on the backbone's strand.
"""

from typing import Any

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U64
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.packed import BASES_PER_WORD, base_at, put_window
from bubblecall.engine.lowlevel.wide import scramble
from bubblecall.engine.methods.haplotypes.backbone import OVERHANG, Backbone
from bubblecall.engine.methods.haplotypes.mapping.align import DIAGONAL, FIRST, STOP, STRAND, end_diagonal, read_base_at
from bubblecall.engine.methods.haplotypes.mapping.mates import LONE_MATE_QUALITY
from bubblecall.engine.methods.haplotypes.mapping.molecules import LENGTH, MAPPING_QUALITY, START
from bubblecall.engine.methods.haplotypes.mapping.scores import quality_of
from bubblecall.engine.methods.haplotypes.segments import Block
from bubblecall.engine.statistics.allele_counts import POOR_QUALITY

_LENGTH_BITS = 8
_CONTENT_BITS = 40
_MOST_CLIPPED = 10  # of the contig's last bases, which may be of the other allele
_POOR_BASE_COST = 3  # in good bases
_LEAST_ANCHOR = 25  # bases in the own part


def room_for_overhangs(draft: Backbone) -> U64:
    return np.zeros((2 * len(draft.starts), 2 + OVERHANG // BASES_PER_WORD), np.uint64)


def best_overhangs(of_threads: list[U64]) -> U64:
    best = of_threads[0]
    for other in of_threads[1:]:
        best = np.where(other[:, :1] > best[:, :1], other, best)
    return best


def extend(draft: Backbone, overhangs: U64) -> I64:
    """Write the overhangs beside the own parts. Return (contigs, 2): where the overhangs end."""
    bounds = np.column_stack([draft.own_starts, draft.own_stops])
    _write(draft, overhangs, bounds)
    return bounds


@step
def contig_at(backbone: Backbone, position: int) -> Any:
    """Or that beside which it lies."""
    low, high = 0, len(backbone.starts)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if backbone.starts[middle] - OVERHANG <= position else (low, middle)
    return low


@step
def _code_at(block: Block, part: I64, at: int) -> Any:
    """On the backbone's strand."""
    return i64(block.codes[part[START] + (part[LENGTH] - 1 - at if part[STRAND] else at)]) ^ 3 * part[STRAND]


@step
def _offer(block: Block, part: I64, first: int, direction: int, length: int, overhang: U64) -> None:
    """Keep these bases if they rank higher. Surely placed reads come first, and ties go by content, not by order."""
    worth, content = 0, u64(0)
    for i in range(length):
        code = _code_at(block, part, first + direction * i)
        worth += 1 if quality_of(code) >= POOR_QUALITY else -_POOR_BASE_COST
        content = scramble((content + u64(code & 3) + u64(1),))
    worth += OVERHANG * (worth > 0 and part[MAPPING_QUALITY] > LONE_MATE_QUALITY)
    rank = (u64(max(worth, 0) << _CONTENT_BITS) | content >> u64(64 - _CONTENT_BITS)) << u64(_LENGTH_BITS) | u64(length)
    if worth > 0 and rank > overhang[0]:
        for word in range(len(overhang)):
            overhang[word] = u64(0) if word else rank
        for i in range(length):
            put_window(overhang[1:], i, u64(_code_at(block, part, first + direction * i) & 3) << u64(62))


@step
def note_overhangs(draft: Backbone, block: Block, part: I64, overhangs: U64) -> None:
    first, stop = part[DIAGONAL] + part[FIRST], end_diagonal(part) + part[STOP]
    contig = contig_at(draft, first)
    own_start, own_stop = draft.own_starts[contig], draft.own_stops[contig]
    if first - _MOST_CLIPPED < own_start <= stop - _LEAST_ANCHOR:
        before = read_base_at(part, own_start)
        _offer(block, part, before - 1, -1, min(before, OVERHANG), overhangs[2 * contig])
    if first + _LEAST_ANCHOR <= own_stop <= stop + _MOST_CLIPPED:
        after = read_base_at(part, own_stop - 1) + 1
        _offer(block, part, after, 1, min(part[LENGTH] - after, OVERHANG), overhangs[2 * contig + 1])


@kernel
def _write(draft: Backbone, overhangs: U64, bounds: I64) -> None:
    for end, overhang in enumerate(overhangs):
        own, right, length = bounds[end >> 1, end & 1], end & 1, i64(overhang[0]) & (1 << _LENGTH_BITS) - 1
        for i in range(length):
            draft.bases[own + i if right else own - 1 - i] = base_at(overhang[1:], i)
        bounds[end >> 1, right] += length if right else -length
