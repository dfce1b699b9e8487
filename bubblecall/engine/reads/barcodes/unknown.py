"""Counting how the reads start that fit no barcode, in bounded memory.

A start is *spelled* as a number in base 5: a leading 1, and then a digit for each of A, C, G, T and N.
"""

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, U64
from bubblecall.engine.lowlevel.bases import UNKNOWN
from bubblecall.engine.lowlevel.jit import i64, kernel, u64
from bubblecall.engine.model.barcodes import joined_barcode
from bubblecall.engine.model.lanes import UnknownBarcode

_SLOT_BITS = 18
TABLE_BYTES = 3 * 8 << _SLOT_BITS
_LETTERS = str.maketrans("01234", "ACGTN")


def spelled_starts(codes: U8, starts: I64, numbers: I64, lengths: I64, words: U64) -> I64:
    """A mate that has a known barcode, whose number is not negative, is spelled as that, whatever its errors."""
    spelled = np.ones(len(starts), np.int64)
    _spell(codes, starts, numbers, lengths, words, spelled)
    return spelled


@kernel
def _spell(codes: U8, starts: I64, numbers: I64, lengths: I64, words: U64, spelled: I64) -> None:
    for read in range(len(starts)):
        for at in range(lengths[read]):
            code = i64(codes[starts[read] + at])
            digit = code & 3 if code < UNKNOWN else 4
            if numbers[read] >= 0:
                digit = i64(words[numbers[read]] >> u64(2 * at)) & 3
            spelled[read] = 5 * spelled[read] + digit


class UnknownCounts:
    """The first starts to fill half of the table are counted exactly. A common one is all but sure to be among them."""

    def __init__(self) -> None:
        self._table = np.zeros((1 << _SLOT_BITS, 3), np.int64)
        self._room = len(self._table) // 2

    def add(self, unknown: I64) -> None:
        """Rows of the two mates' starts and the number of reads, in the lane's order."""
        self._room = _count(unknown, self._table, self._room)

    def commonest(self, most: int) -> list[UnknownBarcode]:
        rows = self._table[self._table[:, 2] > 0]
        return [
            UnknownBarcode(barcode=joined_barcode(_text(first), _text(second)), reads=reads)
            for first, second, reads in rows[np.lexsort((rows[:, 1], rows[:, 0], -rows[:, 2]))[:most]].tolist()
        ]


@kernel
def _count(unknown: I64, table: I64, room: int) -> int:
    for row in range(len(unknown)):
        first, second = unknown[row, 0], unknown[row, 1]
        mixed = (u64(first) * u64(0x9E3779B97F4A7C15) + u64(second)) * u64(0xD6E8FEB86659FD93)
        slot = i64(mixed >> u64(64 - _SLOT_BITS))
        while table[slot, 2] and (table[slot, 0] != first or table[slot, 1] != second):
            slot = (slot + 1) % len(table)
        if table[slot, 2] or room:
            room -= table[slot, 2] == 0
            table[slot, 0], table[slot, 1] = first, second
            table[slot, 2] += unknown[row, 2]
    return room


def _text(spelled: int) -> str:
    return np.base_repr(spelled, 5)[1:].translate(_LETTERS)
