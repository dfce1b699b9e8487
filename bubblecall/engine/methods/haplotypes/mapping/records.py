"""An aligned read as a record of words: four of fields, then its codes on the backbone's strand.

The records of one *molecule* (two mates, or the parts of a split read) follow each other from left to right.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U64, Bools
from bubblecall.engine.lowlevel.jit import i64, step, u64
from bubblecall.engine.methods.haplotypes.mapping.align import DIAGONAL, FIRST, GAPS, MAX_GAPS, STOP, STRAND

HEADER_BYTES = 32
MAX_MAPPING_QUALITY = 60
MOLECULE_RECORDS = 4  # at most: two parts of each mate

# The third word tells duplicates: they differ only in these low bits, which are greatest in the best copy.
RANK_BITS = 28

# Flags in the second word.
GOES_ON = 1 << 60  # the next record is of the same molecule
PAIRED = 1 << 61
DUPLICATE = 1 << 62  # never stored; set on the first record of a molecule that is not to be counted

_GAP_BITS = 21
_GAP_ORIGIN = 2048


class Aligned(NamedTuple):
    diagonal: int
    length: int
    strand: int
    mapping_quality: int  # Phred: by how much the next best place is worse
    first: int
    stop: int
    gaps: tuple[tuple[int, int], ...]  # MAX_GAPS of them, those of size 0 last


def record_words(longest_segment: int) -> int:
    return (HEADER_BYTES + longest_segment + 7) // 8


def have_flag(records: U64, flag: int) -> Bools:
    found: Bools = records[:, 1] & np.uint64(flag) != 0
    return found


def first_of_molecules(records: U64) -> I64:
    """The rows at which molecules start."""
    return np.flatnonzero(np.concatenate([[True], ~have_flag(records, GOES_ON)])[:-1])


def middles(records: U64) -> I64:
    """Of the reads, on the backbone."""
    places = records[:, 0].astype(np.int64)
    return (places >> 16) + (places >> 8 & 255)


@step
def _gap_bits(row: I64, first: int, stop: int) -> Any:
    bits = 0
    for gap in range(first, stop):
        bits = bits << _GAP_BITS | row[GAPS + 2 * gap] << 12 | row[GAPS + 2 * gap + 1] + _GAP_ORIGIN
    return bits


@step
def write_header(record: U64, row: I64, length: int, mapping_quality: int, flags: int, identity: Any) -> None:
    record[0] = row[DIAGONAL] << 16 | length << 7 | min(mapping_quality, MAX_MAPPING_QUALITY) << 1 | row[STRAND]
    record[1] = flags | _gap_bits(row, 0, 2) << 18 | row[FIRST] << 9 | row[STOP]
    record[2], record[3] = identity, _gap_bits(row, 2, MAX_GAPS)


@step
def _gap(bits: int, later: int) -> tuple[int, int]:
    """The one that has so many after it in its word."""
    return bits >> _GAP_BITS * later + 12 & 511, (bits >> _GAP_BITS * later & 4095) - _GAP_ORIGIN


@step
def read_header(records: U64, row: int) -> Any:
    place, shape, more = i64(records[u64(row), 0]), i64(records[u64(row), 1]), i64(records[u64(row), 3])
    gaps = (_gap(shape >> 18, 1), _gap(shape >> 18, 0), _gap(more, 2), _gap(more, 1), _gap(more, 0))
    return Aligned(place >> 16, place >> 7 & 511, place & 1, place >> 1 & 63, shape >> 9 & 511, shape & 511, gaps)


@step
def counted_rows(records: U64, row: int) -> tuple[int, int]:
    """Of the molecule that starts at `row`: the first row to count, and its stop. A duplicate has none to count."""
    stop = row + 1
    while i64(records[u64(stop - 1), 1]) & GOES_ON:
        stop += 1
    return stop if i64(records[u64(row), 1]) & DUPLICATE else row, stop


@step
def last_diagonal(aligned: Aligned) -> int:
    gaps = aligned.gaps
    return aligned.diagonal + gaps[0][1] + gaps[1][1] + gaps[2][1] + gaps[3][1] + gaps[4][1]
