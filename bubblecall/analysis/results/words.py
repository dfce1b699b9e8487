"""An index of a table's sequences, which finds where a pasted sequence lies without reading them all.

It holds the word of 12 bases at every eighth position, so any 19 matching bases include an indexed word.
An entry is `word << 40 | position`. Entries are sorted within runs of a fixed size, so that building
the index takes bounded memory.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bubblecall.engine.lowlevel.arrays import I64, U8, U64, Array, ranges

WORD = 12
STRIDE = 8
POSITION_BITS = 40
RUN = 1 << 22  # entries
MIN_QUERY = 20
LONG_QUERY = 500
MATCH_LENGTH = 32  # bases that must agree around a word, if the query is that long
BASES_PER_MISMATCH = 16  # lets a query carry another allele than the sequence's own
MAX_HITS = 200_000  # words checked per strand; the rarest go first

_COMPLEMENT = np.frombuffer(bytes.maketrans(b"ACGT", b"TGCA"), np.uint8)


def entry_count(text: U8) -> int:
    return max(0, (len(text) - WORD) // STRIDE + 1)


def sorted_runs(text: U8) -> Iterator[U64]:
    """The index, one run at a time."""
    total = entry_count(text)
    for first in range(0, total, RUN):
        positions = np.arange(first, min(first + RUN, total), dtype=np.uint64) * STRIDE
        words = packed(sliding_window_view(text, WORD)[first * STRIDE :: STRIDE][:RUN])
        yield np.sort(words << POSITION_BITS | positions)


def locate(text: U8, index: U64, query: str, *, thorough: bool = True) -> I64:
    """Sorted positions in `text` of words that lie in a match with `query`, on either strand.

    Only a thorough search is sure to find a short query that differs by a base.
    """
    forward = np.frombuffer(query.encode(), np.uint8)
    strands = (forward, reverse_complement(forward))
    return np.unique(np.concatenate([_matches(text, index, strand, thorough) for strand in strands]))


def packed(windows: U8) -> U64:
    """The letters along the last axis as a number, two bits per base."""
    words = np.zeros(windows.shape[:-1], np.uint64)
    for letters in np.moveaxis(windows, -1, 0):
        words <<= 2
        words |= letters >> 1 & 3  # these two bits tell A, C, G and T apart
    return words


def reverse_complement(letters: U8) -> U8:
    """Along the last axis."""
    return _COMPLEMENT[letters[..., ::-1]]


def _matches(text: U8, index: U64, query: U8, thorough: bool) -> I64:
    words = packed(sliding_window_view(query, WORD))
    offsets = np.arange(len(words))
    if len(query) > LONG_QUERY:
        # A third of the words still meets two indexed ones in the shortest bubble.
        offsets = offsets[offsets % (3 * STRIDE) < STRIDE]
        words = words[offsets]
    elif thorough and len(query) < 2 * MIN_QUERY:
        # One other allele may break every indexed word of a short query, so try each substitution too.
        changes = np.array([0] + [code << 2 * column for column in range(WORD) for code in (1, 2, 3)], np.uint64)
        words, offsets = (words[:, None] ^ changes).ravel(), np.repeat(offsets, len(changes))
    positions, hit_words = _hits(index, words)
    return positions[_agrees(text, query, positions, offsets[hit_words])]


def _hits(index: U64, words: U64) -> tuple[I64, I64]:
    """The positions of these words, and for each, which word it is."""
    bounds = np.stack([words, words + 1]) << POSITION_BITS
    bounds[1] -= 1
    found = np.array(
        [first + np.searchsorted(index[first : first + RUN], bounds) for first in range(0, len(index), RUN)]
    )
    starts, stops = found.reshape(-1, 2, len(words)).astype(np.int64).transpose(1, 0, 2)
    counts = stops - starts
    rarest = np.argsort(counts.sum(axis=0))
    counts[:, rarest[np.cumsum(counts.sum(axis=0)[rarest]) > MAX_HITS]] = 0
    entries = index[ranges(starts.ravel(), counts.ravel())]
    which = np.repeat(np.tile(np.arange(len(words)), len(counts)), counts.ravel())
    return (entries & (1 << POSITION_BITS) - 1).astype(np.int64), which


def _agrees(text: U8, query: U8, positions: I64, offsets: I64) -> Array:
    """Whether a stretch around each hit is nearly the same in the text and the query."""
    length = min(len(query), MATCH_LENGTH)
    agrees = np.zeros(len(positions), np.bool_)
    if len(text) < length:
        return agrees
    for before in (0, (length - WORD) // 2, length - WORD):
        in_query = np.clip(offsets - before, 0, len(query) - length)
        in_text = np.clip(positions - offsets + in_query, 0, len(text) - length)
        differs = sliding_window_view(text, length)[in_text] != sliding_window_view(query, length)[in_query]
        agrees |= np.count_nonzero(differs, axis=1) <= length // BASES_PER_MISMATCH
    return agrees
