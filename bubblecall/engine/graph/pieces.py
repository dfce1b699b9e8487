"""Joining one partition's k-mers into *pieces*: unitigs that may go on in another partition.

k-mer i has ends 2i (left) and 2i + 1 (right). Two ends are *mates* if they alone meet at a junction,
one from each side. A piece's text is its summed counts in one word, then its packed bases.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.kmers.count_table import MAX_TOTAL
from bubblecall.engine.kmers.junctions import BOUNDARY_SHIFT, LEFT_IS_LOCAL, opposite_strand
from bubblecall.engine.lowlevel.arrays import I32, U32, U64
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.wide import Wide, is_other_key, less, load, masked, scramble, shift_left, smaller, store
from bubblecall.engine.lowlevel.wide import with_low_bits as marked

CLOSED = 0xFFFFFFFF  # in place of a boundary number: the unitig ends here

_NOBODY, _CROWD = -1, -2  # at one side of a junction
_NO_MATE, _WALKED = -1, -2


class Pieces(NamedTuple):
    """One thread's buffers."""

    records: U64
    junctions: U64  # a hash table's keys, with the lowest bit set; 0 is free
    sides: I32  # 2 per junction: the end that arrives there
    mates: I32
    boundaries: U32  # 2 per piece
    sizes: U32  # k-mers per piece
    text: U64

    @classmethod
    def allocate(cls, kmers: int, words: int) -> "Pieces":
        slots = 1 << (2 * kmers).bit_length()
        return cls(
            np.empty((kmers, words + 1), np.uint64),
            np.empty((slots, words), np.uint64),
            np.empty(2 * slots, np.int32),
            np.empty(2 * kmers, np.int32),
            np.empty(2 * kmers, np.uint32),
            np.zeros(kmers + 1, np.uint32),
            np.empty(kmers * (words + 1) + 1, np.uint64),
        )

    @staticmethod
    def bytes_per_kmer(words: int) -> int:
        return 48 * words + 68


@step
def _fields(pieces: Pieces, end: int, words: int) -> Any:
    return i64(pieces.records[u64(end >> 1), words])


@step
def _is_local(pieces: Pieces, end: int, words: int) -> Any:
    return _fields(pieces, end, words) & LEFT_IS_LOCAL << (end & 1) != 0


@step
def _arrive(pieces: Pieces, bits: int, end: int, outward: Wide, inward: Wide) -> Any:
    """Note the end at its junction, which reads `outward` from the end's side; return the side's index."""
    key, words = marked(smaller(outward, inward), 1), len(outward)
    slot = i64(scramble(key) >> u64(64 - bits))
    while is_other_key(load(pieces.junctions, slot * words, key), key):
        slot = (slot + 1) & (1 << bits) - 1
    store(pieces.junctions, slot * words, key)
    side = 2 * slot + less(inward, outward)
    # At a palindromic junction a k-mer leads to its own reverse complement; both ends stay on one side, unmated.
    pieces.sides[u64(side)] = end if pieces.sides[u64(side)] == _NOBODY else _CROWD
    return side


@step
def _find_mates(pieces: Pieces, count: int, k: int, junction_mask: Wide) -> None:
    words, bits = len(junction_mask), 1
    while 1 << bits <= 2 * count:
        bits += 1
    for i in range(words << bits):
        store(pieces.junctions, i, (u64(0),))
    for i in range(2 << bits):
        pieces.sides[i] = _NOBODY
    for i in range(count):
        forward = load(pieces.records, i * (words + 1), junction_mask)
        reverse = opposite_strand(forward, k)
        pieces.mates[2 * i] = pieces.mates[2 * i + 1] = _NO_MATE
        if _is_local(pieces, 2 * i, words):
            pieces.mates[2 * i] = _arrive(pieces, bits, 2 * i, shift_left(reverse, 2), masked(forward, junction_mask))
        if _is_local(pieces, 2 * i + 1, words):
            side = _arrive(pieces, bits, 2 * i + 1, shift_left(forward, 2), masked(reverse, junction_mask))
            pieces.mates[2 * i + 1] = side
    for end in range(2 * count):
        side = pieces.mates[end]
        if side != _NO_MATE:
            pieces.mates[end] = (
                max(pieces.sides[u64(side ^ 1)], _NO_MATE) if pieces.sides[u64(side)] == end else _NO_MATE
            )


@step
def _boundary(pieces: Pieces, end: int, words: int) -> Any:
    return CLOSED if _is_local(pieces, end, words) else _fields(pieces, end, words) >> BOUNDARY_SHIFT


@step
def _walk(pieces: Pieces, end: int, k: int, like: Wide, piece: int, used: int) -> int:
    """Write the piece that is entered at `end`; return the words of text now used."""
    words, text = len(like), pieces.text
    kmer = load(pieces.records, (end >> 1) * (words + 1), like)
    store(text, used + 1, opposite_strand(kmer, k) if end & 1 else kmer)
    pieces.boundaries[2 * piece] = _boundary(pieces, end, words)
    length, counts = k, 0
    while True:
        fields, following = _fields(pieces, end, words), pieces.mates[u64(end ^ 1)]
        counts += fields & MAX_TOTAL if fields & LEFT_IS_LOCAL else 0  # so a boundary k-mer counts once
        pieces.mates[u64(end)] = pieces.mates[u64(end ^ 1)] = _WALKED
        if following == _NO_MATE or pieces.mates[u64(following)] == _WALKED:
            break
        end = following
        kmer = load(pieces.records, (end >> 1) * (words + 1), like)
        base = ~kmer[0] if end & 1 else shift_left(kmer, 2 * k - 2)[0]
        word = u64(used + 1 + (length >> 5))
        text[word] = (text[word] if length & 31 else u64(0)) | base >> u64(62) << u64(62 - 2 * (length & 31))
        length += 1
    pieces.boundaries[2 * piece + 1] = _boundary(pieces, end ^ 1, words)
    pieces.sizes[piece], text[used] = length - k + 1, counts
    return used + text_words(length)


@step
def _cycle_start(pieces: Pieces, end: int, like: Wide) -> int:
    """The left end of the least k-mer on the cycle, so that where it is cut does not depend on the records' order."""
    least, other, width = end, i64(pieces.mates[u64(end ^ 1)]), len(like) + 1
    while other != end:
        if less(load(pieces.records, (other >> 1) * width, like), load(pieces.records, (least >> 1) * width, like)):
            least = other
        other = i64(pieces.mates[u64(other ^ 1)])
    return least & ~1


@step
def text_words(bases: int) -> int:
    return 1 + (bases + 31 >> 5)


@kernel
def make_pieces(pieces: Pieces, count: int, k: int, junction_mask: Wide) -> tuple[int, int]:
    """From the first `count` records; return the number of pieces and the words of their text."""
    _find_mates(pieces, count, k, junction_mask)
    made = used = 0
    for cycles in range(2):  # what is left after the first round has no loose end
        for end in range(2 * count):
            if pieces.mates[end] == _NO_MATE or (cycles and pieces.mates[end] != _WALKED):
                start = _cycle_start(pieces, end, junction_mask) if cycles else end
                used = _walk(pieces, start, k, junction_mask, made, used)
                made += 1
    return made, used
