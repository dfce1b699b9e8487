"""All reads as one packed text, whose suffixes are sorted.

The first half of the positions is the reads as they were given. The second half is the reverse complement of
the first, and is computed when it is read. A read's end or an unknown base is a *break*, at which suffixes end.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, U64, starts_of
from bubblecall.engine.lowlevel.bases import QUALITY_SHIFT, UNKNOWN
from bubblecall.engine.lowlevel.intrinsics import leading_zeros, prefetch
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u8, u64
from bubblecall.engine.lowlevel.packed import BASES_PER_WORD, base_at, flip, pack_codes, window
from bubblecall.engine.runtime.stored_reads import StoredReads, buffer_size
from bubblecall.engine.runtime.threads import Team

# A *letter* is a base with these flags above it. Without a flag it is *trusted*.
DOUBTFUL, BREAK = 4, 8
BREAK_BITS = 0xAAAAAAAAAAAAAAAA  # in a word of Text.flags
_MARGIN_WORDS = 2  # of breaks, at both ends


class Text(NamedTuple):
    bases: U64  # ends in a spare word, which has no positions
    flags: U64  # packed like the bases


@dataclass(frozen=True)
class Blocks:
    """Where the samples' blocks of stored reads stand in the text."""

    blocks: list[tuple[StoredReads, int]]
    starts: I64  # (blocks + 1): positions
    first_block: I64  # (samples + 1)
    buffer_size: int

    @classmethod
    def of(cls, samples: list[list[StoredReads]]) -> "Blocks":
        files = [file for sample in samples for file in sample]
        words = np.concatenate([file.sizes for file in files]) // BASES_PER_WORD + 2  # as pack_codes writes
        return cls(
            [(file, block) for file in files for block in range(len(file))],
            BASES_PER_WORD * (_MARGIN_WORDS + starts_of(words)),
            starts_of(np.array([sum(map(len, sample)) for sample in samples])),
            buffer_size(files),
        )

    @property
    def words(self) -> int:
        return int(self.starts[-1]) // BASES_PER_WORD + _MARGIN_WORDS

    @property
    def sample_starts(self) -> I64:
        return self.starts[self.first_block]

    def read(self, number: int, codes: U8) -> int:
        file, block = self.blocks[number]
        return file.block_reader()(block, codes)


def load_text(blocks: Blocks, min_quality: int, team: Team, advance: Callable[[float], None]) -> Text:
    text = Text(np.zeros(blocks.words + 1, np.uint64), np.full(blocks.words + 1, BREAK_BITS, np.uint64))

    def load(number: int, codes: U8) -> None:
        first, size = blocks.starts[number] // BASES_PER_WORD, blocks.read(number, codes)
        _pack(codes, size, text.bases[first:])
        _turn_to_flags(codes, min_quality << QUALITY_SHIFT)
        _pack(codes, size, text.flags[first:])
        advance(1 / len(blocks.blocks))

    team.map(load, range(len(blocks.blocks)), lambda: np.zeros(blocks.buffer_size, np.uint8))
    return text


@kernel
def _pack(codes: U8, size: int, words: U64) -> None:
    pack_codes(codes, size, words)


@kernel
def _turn_to_flags(codes: U8, least_trusted: int) -> None:
    for at in range(len(codes)):
        codes[at] = BREAK >> 2 if codes[at] >= u8(UNKNOWN) else u8(codes[at] < u8(least_trusted))


@step
def opposite(text: Text, position: int) -> int:
    """The same base on the other strand."""
    return 2 * BASES_PER_WORD * (len(text.bases) - 1) - 1 - position


@step
def as_given(text: Text, position: int) -> int:
    return min(position, opposite(text, position))


@step
def letter_at(text: Text, position: int) -> Any:
    at = as_given(text, position)
    return (base_at(text.bases, at) ^ 3 * (at != position)) | base_at(text.flags, at) << 2


@step
def words_at(text: Text, position: int) -> tuple[Any, Any]:
    """The 32 bases from a position, and their flags."""
    at = as_given(text, position)
    if at == position:
        return window(text.bases, at), window(text.flags, at)
    at -= BASES_PER_WORD - 1
    return flip(window(text.bases, at), BASES_PER_WORD), ~flip(window(text.flags, at), BASES_PER_WORD)


@step
def bases_before_break(flags: Any) -> Any:
    return i64(leading_zeros(flags & u64(BREAK_BITS)) >> 1)


@step
def start_loading(text: Text, position: int) -> None:
    prefetch(text.bases, as_given(text, position) >> 5)
    prefetch(text.flags, as_given(text, position) >> 5)
