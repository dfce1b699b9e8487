"""Gluing pieces into unitigs. Pieces that meet overlap by their boundary k-mer.

Only 12 bytes per piece are in memory: the chains are laid out first, and the text is streamed in afterwards.
Piece i has ends 2i and 2i + 1. Many chains are followed at once, a piece each round, so that cache misses overlap.
"""

from functools import partial
from typing import Any

import numpy as np

from bubblecall.engine.graph.pieces import CLOSED, text_words
from bubblecall.engine.lowlevel.arrays import I64, U32, U64, starts_of
from bubblecall.engine.lowlevel.intrinsics import atomic_add, atomic_swap, prefetch
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.packed import copy_bases
from bubblecall.engine.runtime.threads import Team

MAX_PIECES = (1 << 31) - 1
_PLACED = 1 << 31  # a flag in `sizes`
_AHEAD = 16  # items prefetched


def pair_ends(ends: U32, boundaries: int, team: Team) -> int:
    """Replace each boundary number by the other end that has it; return how many ends are closed."""
    return sum(team.each_slice(partial(_pair, ends, np.full(boundaries, CLOSED, np.uint32)), len(ends)))


def place_chains(ends: U32, sizes: U32, team: Team) -> I64:
    """Overwrite each piece's ends with its unitig, and its offset and strand there; return each unitig's k-mers."""

    def lesser_ends(first: int, stop: int) -> U32:
        closed = (first + np.flatnonzero(ends[first:stop] == CLOSED)).astype(np.uint32)
        far = closed.copy()
        _run_to_far_ends(ends, far, np.arange(len(far)))
        return closed[closed < far]

    def place(number: int, _: None) -> None:
        own = kmers[firsts[number] : firsts[number + 1]]
        _place_chains(ends, sizes, heads[number], firsts[number], own, np.arange(len(own)))

    heads = team.each_slice(lesser_ends, len(ends))
    firsts = starts_of(np.array([len(each) for each in heads]))
    kmers = np.zeros(firsts[-1], np.int64)
    team.map(place, range(len(heads)), lambda: None)
    return kmers


def place_cycles(ends: U32, sizes: U32, first_unitig: int) -> I64:
    """The same for the pieces that are left. Cycles are rare, and their number is not known beforehand."""
    found, piece = [np.empty(0, np.int64)], 0
    while piece < len(sizes):
        kmers = np.empty(1024, np.int64)
        piece, count = _place_cycles(ends, sizes, piece, first_unitig, kmers)
        found.append(kmers[:count])
        first_unitig += count
    return np.concatenate(found)


@kernel
def _pair(ends: U32, waiting: U32, first: int, stop: int) -> Any:
    """An end is written to only after its own turn, so threads may work on different ends at once."""
    closed = 0
    for end in range(first, stop):
        prefetch(waiting, ends[u64(min(end + _AHEAD, stop - 1))])
        boundary = ends[u64(end)]
        closed += boundary == CLOSED
        other = CLOSED if boundary == CLOSED else atomic_swap(waiting, boundary, end)
        if other != CLOSED:
            ends[u64(end)], ends[u64(other)] = other, end
    return closed


@kernel
def _run_to_far_ends(ends: U32, cursors: U32, running: I64) -> None:
    """`running` comes as the numbers of all the cursors."""
    count = len(running)
    while count:
        kept = 0
        for i in range(count):
            prefetch(ends, cursors[u64(running[u64(min(i + _AHEAD, count - 1))])])
            chain = u64(running[i])
            leaving = u64(cursors[chain] ^ 1)
            goes_on = ends[leaving] != CLOSED
            cursors[chain], running[u64(kept)] = ends[leaving] if goes_on else leaving, chain
            kept += goes_on
        count = kept


@step
def _place_piece(ends: U32, sizes: U32, end: int, unitig: int, offset: int) -> tuple[int, int]:
    """The piece that is entered at `end`. Return the end that follows it, and that piece's offset."""
    piece, following = u64(end >> 1), i64(ends[u64(end ^ 1)])
    ends[u64(end & ~1)], ends[u64(end | 1)] = unitig, 2 * offset + (end & 1)
    offset += sizes[piece] - 1
    sizes[piece] |= _PLACED
    return following, offset


@kernel
def _place_chains(ends: U32, sizes: U32, cursors: U32, first_unitig: int, kmers: I64, running: I64) -> None:
    count = len(running)
    while count:
        kept = 0
        for i in range(count):
            later = cursors[u64(running[u64(min(i + _AHEAD, count - 1))])]
            prefetch(ends, later)
            prefetch(sizes, later >> 1)
            chain = running[i]
            following, offset = _place_piece(ends, sizes, i64(cursors[chain]), first_unitig + chain, kmers[chain])
            cursors[chain], kmers[chain], running[u64(kept)] = following, offset + (following == CLOSED), chain
            kept += following != CLOSED
        count = kept


@kernel
def _place_cycles(ends: U32, sizes: U32, piece: int, first_unitig: int, kmers: I64) -> tuple[int, int]:
    """From `piece` on, while `kmers` has room; return the piece to go on from, and their number."""
    count = 0
    while piece < len(sizes) and count < len(kmers):
        end, offset = 2 * piece, 0
        while not sizes[u64(end >> 1)] & _PLACED:
            end, offset = _place_piece(ends, sizes, end, first_unitig + count, offset)
        kmers[count] = offset  # its last k-mer is its first again
        piece, count = piece + 1, count + (offset > 0)
    return piece, count


@kernel
def paste_pieces(text: U64, placements: U32, sizes: U32, k: int, starts: I64, words: U64, counts: I64) -> None:
    """Several threads may paste at once."""
    used = 0
    for piece in range(len(sizes)):
        prefetch(starts, placements[2 * min(piece + _AHEAD, len(sizes) - 1)])
        nearer = 2 * min(piece + _AHEAD // 2, len(sizes) - 1)
        prefetch(words, starts[placements[nearer]] + (placements[nearer + 1] >> 1) >> 5)
        prefetch(counts, placements[nearer])
        unitig, place = placements[2 * piece], i64(placements[2 * piece + 1])
        length, to = i64(sizes[piece]) + k - 1, starts[unitig] + (place >> 1)
        fitting = min(length, starts[u64(unitig) + u64(1)] - to)  # less only where a cycle closes
        skipped = length - fitting if place & 1 else 0
        copy_bases(text, 32 * (used + 1) + skipped, fitting, place & 1, words, to)
        atomic_add(counts, unitig, text[used])
        used += text_words(length)
