"""Gluing pieces into unitigs. Pieces that meet overlap by their boundary k-mer.

Only 12 bytes per piece are in memory: the chains are laid out first, and the text is streamed in afterwards.
Piece i has ends 2i and 2i + 1.
"""

from typing import Any

from bubblecall.engine.arrays import F64, I64, U32, U64
from bubblecall.engine.graph.pieces import CLOSED, text_words
from bubblecall.engine.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.machine import prefetch
from bubblecall.engine.lowlevel.packed import copy_bases

MAX_PIECES = (1 << 31) - 1
_PLACED = 1 << 31  # a flag in `sizes`
_AHEAD = 16  # items prefetched


@kernel
def pair_ends(ends: U32, waiting: U32) -> Any:
    """Replace each boundary number by the other end that has it; return how many ends are closed.

    `waiting` has an item per boundary k-mer, all CLOSED.
    """
    closed = 0
    for end in range(len(ends)):
        prefetch(waiting, ends[min(end + _AHEAD, len(ends) - 1)])
        boundary = ends[end]
        if boundary == CLOSED:
            closed += 1
        elif waiting[boundary] == CLOSED:
            waiting[boundary] = end
        else:
            ends[end], ends[waiting[boundary]] = waiting[boundary], end
    return closed


@step
def _place_chain(ends: U32, sizes: U32, end: int, unitig: int) -> Any:
    """Overwrite each piece's ends with its unitig, and its offset and strand there; return the unitig's k-mers."""
    offset = 0
    while True:
        piece, following = end >> 1, i64(ends[end ^ 1])
        ends[2 * piece], ends[2 * piece + 1] = unitig, 2 * offset + (end & 1)
        offset += sizes[piece] - 1
        sizes[piece] |= _PLACED
        if following == CLOSED:
            return offset + 1
        if sizes[following >> 1] & _PLACED:
            return offset  # a cycle: its last k-mer is its first again
        end = following


@kernel
def place_pieces(ends: U32, sizes: U32, cycles: bool, kmers: I64, unitigs: int) -> int:
    """Place the chains that have ends, or else the cycles, while `kmers` has room; return the unitigs so far."""
    for end in range(len(ends)):
        if not sizes[end >> 1] & _PLACED and (cycles or ends[end] == CLOSED) and unitigs < len(kmers):
            kmers[unitigs] = _place_chain(ends, sizes, end, unitigs)
            unitigs += 1
    return unitigs


@kernel
def paste_pieces(text: U64, placements: U32, sizes: U32, k: int, starts: I64, words: U64, counts: F64) -> None:
    used = 0
    for piece in range(len(sizes)):
        prefetch(starts, placements[2 * min(piece + _AHEAD, len(sizes) - 1)])
        unitig, place = placements[2 * piece], i64(placements[2 * piece + 1])
        length, to = i64(sizes[piece] & ~_PLACED) + k - 1, starts[unitig] + (place >> 1)
        fitting = min(length, starts[u64(unitig) + u64(1)] - to)  # less only where a cycle closes
        skipped = length - fitting if place & 1 else 0
        copy_bases(text, 32 * (used + 1) + skipped, fitting, place & 1, words, to)
        counts[unitig] += text[used]
        used += text_words(length)
