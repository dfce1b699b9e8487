"""Spelling a consensus base by base, from the reads that have agreed with it so far.

A read that differs loses its say, so the walk keeps to one haplotype's indels. A read joins, or joins again, where it
holds the last WORD bases.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I32, I64, U8
from bubblecall.engine.lowlevel.bases import UNKNOWN
from bubblecall.engine.lowlevel.jit import i64, routine, step
from bubblecall.engine.methods.haplotypes.mapping.scores import quality_of

WORD = 12
LONGEST_PIECE = 1500
LEAST_SUPPORT = 2  # reads
# A read's columns. OFFSET is where its first base lies on the consensus.
LENGTH, OFFSET, JOININGS, _WALKING = range(4)

_WORD_MASK = (1 << 2 * WORD) - 1
_WORD_STRIDE = 4
_SLOT_BITS = 13
_LONGEST_PERIOD = 6
_CHECKED_BASES = 32
_MOST_JOININGS = 3  # which ends a walk that goes round a repeat
_GOOD_QUALITY = 20
# What a base does to its read's trust, which is 1 at most. Three good differences close together end it.
_AGREEING, _DIFFERING, _DIFFERING_POORLY = 1.15, 0.1, 0.5
_JOINING_TRUST, _LEAST_TRUST = 0.2, 0.004
_NONE = -1


class Walker(NamedTuple):
    """One thread's buffers."""

    codes: U8  # (reads, room), on the strand of the walk
    reads: I64
    trust: F64
    walking: I64  # the reads that have a say
    slots: I32  # the last of `words` with each hash
    words: I32  # rows of a word, its read, its stop there, and the one before in its slot
    votes: F64
    bases: U8  # the consensus

    @classmethod
    def allocate(cls, reads: int, room: int) -> "Walker":
        return cls(
            np.empty((reads, room), np.uint8),
            np.empty((reads, _WALKING + 1), np.int64),
            np.empty(reads),
            np.empty(reads, np.int64),
            np.empty(1 << _SLOT_BITS, np.int32),
            np.empty((reads * (room // _WORD_STRIDE + 1), 4), np.int32),
            np.empty(4),
            np.empty(LONGEST_PIECE, np.uint8),
        )


@step
def set_read(walker: Walker, read: int, codes: U8, length: int, reverse: bool) -> None:
    for at in range(length):
        code = codes[length - 1 - at if reverse else at]
        walker.codes[read, at] = code ^ 3 if reverse and code < UNKNOWN else code
    row = walker.reads[read]
    row[LENGTH], row[OFFSET], row[JOININGS], row[_WALKING] = length, 0, 0, 0


@step
def is_periodic(word: int, size: int) -> Any:
    """Such a word would place a read anywhere in a tandem repeat."""
    periodic = False
    for period in range(1, _LONGEST_PERIOD + 1):
        periodic |= (word ^ word >> 2 * period) & (1 << 2 * (size - period)) - 1 == 0
    return periodic


@step
def _slot(word: int) -> Any:
    return word * 0x9E3779B1 >> 32 - _SLOT_BITS & (1 << _SLOT_BITS) - 1


@routine
def index_words(walker: Walker, reads: int) -> None:
    walker.slots[:] = _NONE
    count = 0
    for read in range(reads):
        word = 0
        for at in range(walker.reads[read, LENGTH]):
            word = (word << 2 | walker.codes[read, at] & 3) & _WORD_MASK
            if at + 1 >= WORD and (at + 1) % _WORD_STRIDE == 0:
                row = walker.words[count]
                row[0], row[1], row[2], row[3] = word, read, at + 1, walker.slots[_slot(word)]
                walker.slots[_slot(word)], count = count, count + 1


@step
def holders_of_start(walker: Walker, read: int) -> Any:
    """How many indexed words are the read's first."""
    word = count = 0
    for code in walker.codes[read, : min(WORD, walker.reads[read, LENGTH])]:
        word = word << 2 | code & 3
    entry = walker.slots[_slot(word)]
    while entry != _NONE and walker.reads[read, LENGTH] >= WORD:
        count, entry = count + (walker.words[entry, 0] == word), walker.words[entry, 3]
    return count if not is_periodic(word, WORD) else min(count, 1)


@step
def start_read(walker: Walker, read: int, offset: int, trust: float, walking: int) -> int:
    row = walker.reads[read]
    row[OFFSET], row[JOININGS], row[_WALKING] = offset, row[JOININGS] + 1, 1
    walker.trust[read], walker.walking[walking] = trust, read
    return walking + 1


@step
def _agrees_before(walker: Walker, read: int, stop: int, length: int) -> Any:
    """Whether the read's bases before `stop` are much as the consensus's before `length`."""
    checked, wrong = min(stop, length, _CHECKED_BASES), 0
    for back in range(WORD + 1, checked + 1):
        wrong += walker.codes[read, stop - back] & 3 != walker.bases[length - back]
    return 5 * wrong <= checked - WORD + 2


@step
def _admit(walker: Walker, word: int, length: int, walking: int) -> int:
    entry = i64(walker.slots[_slot(word)]) if length >= WORD and not is_periodic(word, WORD) else _NONE
    while entry != _NONE:
        row = walker.words[entry]
        own, read, stop, entry = row[0], i64(row[1]), i64(row[2]), i64(row[3])
        waits = own == word and not walker.reads[read, _WALKING] and walker.reads[read, JOININGS] < _MOST_JOININGS
        if waits and _agrees_before(walker, read, stop, length):
            walking = start_read(walker, read, length - stop, _JOINING_TRUST, walking)
    return walking


@step
def _dismiss(walker: Walker, length: int, walking: int, first_mate: int) -> tuple[int, int, int]:
    """Those that have ended or lost their trust. Return how many are left, and how many mates ended and go on."""
    kept = ended = going_on = 0
    for read in walker.walking[:walking]:
        has_ended = length - walker.reads[read, OFFSET] >= walker.reads[read, LENGTH]
        ended += has_ended and read >= first_mate
        walker.reads[read, _WALKING] = not has_ended and walker.trust[read] >= _LEAST_TRUST
        walker.walking[kept], kept = read, kept + walker.reads[read, _WALKING]
        going_on += walker.reads[read, _WALKING] * (read >= first_mate)
    return kept, ended, going_on


@step
def _vote(walker: Walker, length: int, walking: int) -> tuple[int, int]:
    """The next base, and how many reads have it."""
    walker.votes[:] = 0
    base = support = 0
    for read in walker.walking[:walking]:
        code = walker.codes[read, length - walker.reads[read, OFFSET]]
        walker.votes[code & 3] += walker.trust[read] * quality_of(code)
    for other in range(1, 4):
        base = other if walker.votes[other] > walker.votes[base] else base
    for read in walker.walking[:walking]:
        code = walker.codes[read, length - walker.reads[read, OFFSET]]
        change = (
            _AGREEING if code & 3 == base else _DIFFERING if quality_of(code) >= _GOOD_QUALITY else _DIFFERING_POORLY
        )
        walker.trust[read], support = min(walker.trust[read] * change, 1.0), support + (code & 3 == base)
    return base, support


@routine
def walk(walker: Walker, walking: int, first_mate: int, ending_mates: int) -> tuple[int, bool]:
    """From the reads that were started. Return the consensus's length, and whether mates ended it.

    They do where `ending_mates` of the reads from `first_mate` on end at once, since that is the second cut site.
    If as many go on, it was not always cut.
    """
    length = supported = word = 0
    while length < LONGEST_PIECE:
        walking, ended, going_on = _dismiss(walker, length, _admit(walker, word, length, walking), first_mate)
        if ended >= ending_mates > going_on:
            return length, True
        if not walking:
            break
        base, support = _vote(walker, length, walking)
        walker.bases[length], word, length = base, (word << 2 | base) & _WORD_MASK, length + 1
        supported = length if support >= LEAST_SUPPORT else supported
    return supported, False
