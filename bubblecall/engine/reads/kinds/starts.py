"""How a library's first reads start, and whether they start at the same places."""

from dataclasses import dataclass, fields

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I64, U8, Array
from bubblecall.engine.lowlevel.bases import MATE_END, NO_QUALITY, QUALITY_SHIFT, READ_END, UNKNOWN
from bubblecall.engine.lowlevel.groups import others_alike
from bubblecall.engine.runtime.stored_reads import StoredReads, buffer_size

GLANCED_CODES = 128 << 10  # of a library, for its leads
COLUMNS = 80  # bases of a read that are looked at
NO_BASE = 4  # unknown, or past the read's end
WORD = 20  # bases that tell where a read starts

_QUERIES = 2000
_OTHER_START_SHARE = 0.25  # of a read's own copies; fewer may be of a primer that lacks its first bases
_ERROR_RATES = np.append(10 ** (-np.arange(NO_QUALITY) / 10), [0, 1])  # by a code's quality


def head_of(reads: StoredReads, size: int) -> U8:
    """The molecules that end in the first `size` codes, wherever the blocks end."""
    buffer, read_block, parts = np.empty(buffer_size([reads]), np.uint8), reads.block_reader(), [np.empty(0, np.uint8)]
    for block in range(int(np.searchsorted(np.cumsum(reads.sizes) - reads.sizes, size))):
        parts.append(buffer[: read_block(block, buffer)].copy())
    codes = np.concatenate(parts)[:size]
    return codes[: codes.tobytes().rfind(READ_END) + 1]


@dataclass(frozen=True)
class Starts:
    """Of some first reads, or of their mates."""

    bases: U8  # (reads, COLUMNS)
    lengths: I64
    paired: Array  # which have a mate
    mate_words: I64  # how that starts, or 0

    @classmethod
    def of_mates(cls, codes: U8) -> tuple["Starts", "Starts"]:
        stops = np.flatnonzero(codes > UNKNOWN)
        starts, has_mate = np.append(0, stops + 1)[:-1], codes[stops] == MATE_END
        is_second = np.append(False, has_mate)[:-1]
        padded = np.append(np.where(codes < UNKNOWN, codes & 3, NO_BASE), np.zeros(COLUMNS, np.uint8))
        bases = np.lib.stride_tricks.sliding_window_view(padded, COLUMNS)[starts]
        bases[np.arange(COLUMNS, dtype=np.uint8) >= np.minimum(stops - starts, COLUMNS).astype(np.uint8)[:, None]] = (
            NO_BASE
        )
        words, mate_words = words_at(bases, 0), np.zeros(len(bases), np.int64)
        mate_words[has_mate], mate_words[is_second] = words[is_second], words[has_mate]
        columns = (bases, stops - starts, has_mate | is_second, mate_words)
        first, second = (cls(*(column[own] for column in columns)) for own in (~is_second, is_second))
        return first, second

    @classmethod
    def joined(cls, parts: list["Starts"]) -> "Starts":
        return cls(*(np.concatenate([getattr(each, field.name) for each in parts]) for field in fields(cls)))

    def __len__(self) -> int:
        return len(self.lengths)

    def distinct(self) -> U8:
        """The bases of one read for each pair of ends, so that a deep locus counts no more than others."""
        keys = words_at(self.bases, 0) ^ words_at(self.bases, WORD) << WORD ^ self.mate_words << WORD // 2
        return self.bases[np.unique(keys, return_index=True)[1]]


def words_at(bases: U8, column: int) -> I64:
    """A number for each row's WORD bases."""
    words = np.zeros(len(bases), np.int64)
    for each in np.ascontiguousarray(bases[:, column : column + WORD].T):
        words = 5 * words + each
    return words


@dataclass(frozen=True)
class Recurrence:
    """Shares are of the reads."""

    places: int  # at which three or more start
    in_threes: float  # two others or more start with it
    overlapped: float  # about as many start a little further on, as in a shotgun library

    @classmethod
    def of(cls, starts: Starts, shared: int) -> "Recurrence":
        """The first bases that all reads have `shared` may be a barcode, and are passed over."""
        bases = starts.bases[starts.lengths >= shared + WORD, shared:]
        words, copies = np.unique(words_at(bases, 0), return_counts=True)
        if not len(words):
            return cls(0, 0, 0)

        def copies_of(sought: I64) -> I64:
            at = np.minimum(np.searchsorted(words, sought), len(words) - 1)
            return np.where(words[at] == sought, copies[at], 0)

        queries = bases[:: len(bases) // _QUERIES + 1]
        word = words_at(queries, 0)
        own, further = copies_of(word), np.zeros(len(queries), np.int64)
        for column in range(WORD, COLUMNS - shared):
            word = word % 5 ** (WORD - 1) * 5 + queries[:, column]
            further = np.maximum(further, copies_of(word))
        overlapped = float(np.mean(further >= _OTHER_START_SHARE * own))
        return cls(int((copies >= 3).sum()), float(np.mean(own >= 3)), overlapped)


def mates_start_alike(first: Starts) -> float:
    """Of the pairs whose first reads start alike, the share whose mates do too."""
    own, mates = words_at(first.bases[first.paired], 0), first.mate_words[first.paired]
    others, alike = (others_alike(keys) for keys in (own, own ^ mates << WORD))
    return float(np.mean(alike[others > 0] / others[others > 0])) if others.any() else 0.0


def expected_errors(codes: U8, bases: int) -> F64:
    """In the first 1, 2, ... `bases` of a typical first read, by its qualities."""
    starts = np.append(0, np.flatnonzero(codes == READ_END) + 1)[:-1][:_QUERIES]
    own = np.append(codes, np.full(bases, READ_END, np.uint8))[starts[:, None] + np.arange(bases)]
    inside = ~np.logical_or.accumulate(own > UNKNOWN, axis=1)
    errors: F64 = np.median(np.cumsum(_ERROR_RATES[own >> QUALITY_SHIFT] * inside, axis=1), axis=0)
    return errors
