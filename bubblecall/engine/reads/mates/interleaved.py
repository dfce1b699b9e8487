"""The molecules of one file, whose mates, if it has any, are next to each other."""

from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, U64
from bubblecall.engine.lowlevel.bases import MATE_END, READ_END
from bubblecall.engine.lowlevel.intrinsics import copy_bytes, move_bytes
from bubblecall.engine.lowlevel.jit import kernel, step, u64
from bubblecall.engine.reads.first_reads import LONG_READ_BASES
from bubblecall.engine.reads.mates.blocks import Molecules, NamedReads, padded
from bubblecall.engine.reads.read_names import NO_KEY, are_mates, marked_in_order, same_stem
from bubblecall.engine.reads.stream import BlockBuffers, ReadStream


class Interleaved:
    def __init__(self, stream: ReadStream) -> None:
        self._stream = stream
        self._ready: deque[Molecules] = deque()
        self._blocks, self._ended = 0, False
        # A block's last reads wait for the names that follow them.
        self._open_codes: U8 = np.empty(0, np.uint8)
        self._open_keys: U64 = np.empty(0, np.uint64)
        self._key_before = np.uint64(NO_KEY)
        stream.pass_reads_to(self._join)

    def next_block(self, buffers: BlockBuffers) -> Molecules | None:
        while True:
            ended = self._ended
            with suppress(IndexError):
                return self._ready.popleft()
            if ended:
                return None
            self._stream.next_block(buffers)

    def _join(self, codes: U8, keys: U64, last: bool) -> None:
        reads = NamedReads.of(padded(self._open_codes, codes), np.concatenate([self._open_keys, keys]))
        settled, pairs = join_neighbours(reads, self._key_before, last=last)
        rest = reads.split(settled)[1]
        self._open_codes, self._open_keys = rest.own_codes.copy(), rest.keys.copy()
        if settled:
            self._key_before = reads.keys[settled - 1]
            self._ready.append(Molecules(self._blocks, reads.codes, int(reads.starts[settled]), settled, pairs, (0, 0)))
            self._blocks += 1
        self._ended = last


def join_neighbours(reads: NamedReads, key_before: np.uint64, *, last: bool) -> tuple[int, int]:
    """Join mates in place. Returns how many reads are settled, and how many pairs they hold."""
    held = np.empty(LONG_READ_BASES + 1, np.uint8)
    return _join_neighbours(reads.codes, reads.starts, reads.keys, key_before, last, held)


@kernel
def _join_neighbours(codes: U8, starts: I64, keys: U64, before: Any, last: bool, held: U8) -> tuple[int, int]:
    read = pairs = 0
    while read < len(keys) - (0 if last else 2):
        key = keys[read]
        following = keys[read + 1] if read + 1 < len(keys) else u64(NO_KEY)
        after = keys[read + 2] if read + 2 < len(keys) else u64(NO_KEY)
        if _stand_apart(before, key, following, after):
            _join_pair(codes, starts[read], starts[read + 1], starts[read + 2], marked_in_order(following, key), held)
            read, pairs = read + 1, pairs + 1
        before = keys[read]
        read += 1
    return read, pairs


@step
def _stand_apart(before: Any, key: Any, following: Any, after: Any) -> Any:
    """Whether the middle two are mates. A name that a third read shares does not tell reads apart."""
    if not are_mates(key, following):
        return False
    if key == following:
        return before != key and after != key
    return not (same_stem(before, key) or same_stem(after, key))


@step
def _join_pair(codes: U8, start: int, middle: int, stop: int, swapped: bool, held: U8) -> None:
    if swapped:
        copy_bytes(held, 0, codes, start, middle - start)
        move_bytes(codes, start, middle, stop - middle)
        middle = start + stop - middle
        copy_bytes(codes, middle, held, 0, stop - middle)
    codes[middle - 1], codes[stop - 1] = MATE_END, READ_END
