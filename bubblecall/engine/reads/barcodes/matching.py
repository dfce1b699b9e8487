"""Which barcode a read starts with.

A barcode is a *candidate* if at most one of its bases is wrong. Candidates of different lengths put the *site*, the
bases that follow every barcode, at different places. So each is scored with its site, and the best must lead clearly.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, U64
from bubblecall.engine.lowlevel.bases import UNKNOWN
from bubblecall.engine.lowlevel.intrinsics import popcount
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.model.barcodes import LONGEST_BARCODE, SHORTEST_BARCODE

NO_MATCH, AMBIGUOUS = -1, -2  # in place of a barcode's number

_BASE_BITS = 2  # the evidence of a base that fits
_MISMATCH_BITS = 10  # what it loses if it does not: one base in a thousand is misread in one given way
_LEAD_BITS = 6  # odds of 64 to 1
_UNLISTED_EXTRA_BASES = 4  # how much longer than the listed ones an unlisted barcode may be
_NO_SCORE = -(1 << 20)


class MateBarcodes(NamedTuple):
    """The distinct barcodes of one mate. A mate without barcodes has one, which is empty."""

    words: U64  # two bits a base, the first lowest
    masks: U64  # the low bit of each base
    lengths: I64
    site: U8  # for each of its bases, a bit for each letter that it may be
    site_places: I64  # where else a site is sought, the likeliest first

    @classmethod
    def of(cls, barcodes: Sequence[str], site: Sequence[int] = ()) -> "MateBarcodes":
        words = [sum("ACGT".index(base) << 2 * at for at, base in enumerate(barcode)) for barcode in barcodes]
        lengths = [len(barcode) for barcode in barcodes]
        others = range(SHORTEST_BARCODE, min(max(lengths) + _UNLISTED_EXTRA_BASES, LONGEST_BARCODE) + 1)
        places = dict.fromkeys([*(length for length, _ in Counter(lengths).most_common()), *others])
        return cls(
            np.array(words, np.uint64),
            np.array([(4**length - 1) // 3 for length in lengths], np.uint64),
            np.array(lengths, np.int64),
            np.array(site, np.uint8),
            np.array([*places], np.int64),
        )


class Matches(NamedTuple):
    """For each read."""

    numbers: I64  # of its barcode, or NO_MATCH or AMBIGUOUS
    mismatches: I64  # in that barcode
    lengths: I64  # of that barcode; with NO_MATCH, of the unknown one that the read seems to start with


def match_reads(codes: U8, starts: I64, lengths: I64, barcodes: MateBarcodes) -> Matches:
    matches = Matches(*np.zeros((3, len(starts)), np.int64))
    _match_reads(codes, starts, lengths, barcodes, matches)
    return matches


@kernel
def _match_reads(codes: U8, starts: I64, lengths: I64, barcodes: MateBarcodes, matches: Matches) -> None:
    for index in range(len(starts)):
        read = codes[starts[index] : starts[index] + lengths[index]]
        number, mismatches, clear = _best_candidate(read, barcodes)
        if number == NO_MATCH or _site_refutes(read, barcodes, barcodes.lengths[number], mismatches):
            place = _site_place(read, barcodes)
            matches.numbers[index] = NO_MATCH
            matches.lengths[index] = place if place >= 0 else min(barcodes.site_places[0], len(read))
        elif clear:
            matches.numbers[index], matches.mismatches[index] = number, mismatches
            matches.lengths[index] = barcodes.lengths[number]
        else:
            matches.numbers[index] = AMBIGUOUS


@step
def _best_candidate(read: U8, barcodes: MateBarcodes) -> tuple[int, int, bool]:
    """Its number and mismatches, and whether it leads clearly."""
    word, unknown = _packed_start(read)
    # Without a site, what follows a short barcode may spell a longer one in every read, so length is no evidence.
    base_bits = _BASE_BITS if len(barcodes.site) else 0
    best, best_mismatches, best_score, next_score = NO_MATCH, 0, _NO_SCORE, _NO_SCORE
    for number in range(len(barcodes.words)):
        differences = word ^ barcodes.words[number]
        wrong = (differences | differences >> u64(1) | unknown) & barcodes.masks[number]
        if wrong & (wrong - u64(1)) or barcodes.lengths[number] > len(read):
            continue
        length, mismatches = barcodes.lengths[number], i64(popcount(wrong))
        score = base_bits * length - _MISMATCH_BITS * (mismatches + _site_mismatches(read, length, barcodes.site))
        next_score = max(next_score, min(score, best_score))
        if score > best_score:
            best, best_mismatches, best_score = number, mismatches, score
    return best, best_mismatches, best_score - next_score >= _LEAD_BITS


@step
def _packed_start(read: U8) -> tuple[Any, Any]:
    """As a barcode's word; and as a mask, its unknown bases."""
    word = unknown = u64(0)
    for at in range(min(len(read), LONGEST_BARCODE)):
        word |= (u64(read[at]) & u64(3)) << u64(2 * at)
        unknown |= u64(read[at] >= UNKNOWN) << u64(2 * at)
    return word, unknown


@step
def _site_mismatches(read: U8, place: int, site: U8) -> int:
    mismatches = 0
    for at in range(len(site)):
        known = place + at < len(read) and read[place + at] < UNKNOWN
        mismatches += not (known and site[at] >> (read[place + at] & 3) & 1)
    return mismatches


@step
def _site_refutes(read: U8, barcodes: MateBarcodes, length: int, mismatches: int) -> bool:
    """Whether the read more likely has a barcode that is not listed, such as a longer one that starts alike.

    A faultless barcode stands without a site, unless there is one elsewhere.
    """
    site_mismatches = _site_mismatches(read, length, barcodes.site)
    if mismatches + site_mismatches < 2:
        return False
    return (mismatches > 0 and site_mismatches > 1) or _site_place(read, barcodes) >= 0


@step
def _site_place(read: U8, barcodes: MateBarcodes) -> Any:
    """Where the read has the site without a fault, or -1."""
    if len(barcodes.site):
        for place in barcodes.site_places:
            if not _site_mismatches(read, place, barcodes.site):
                return place
    return -1
