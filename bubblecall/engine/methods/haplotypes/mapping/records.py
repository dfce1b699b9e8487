"""An aligned read as a record of words: two of fields, then its codes on the backbone's strand."""

from typing import Any, NamedTuple

from bubblecall.engine.lowlevel.arrays import I64, U64
from bubblecall.engine.lowlevel.jit import i64, step, u64
from bubblecall.engine.methods.haplotypes.mapping.align import DIAGONAL, FIRST, GAPS, STOP, STRAND

HEADER_BYTES = 16
MAX_MAPPING_QUALITY = 60

_GAP_ORIGIN = 2048


class Aligned(NamedTuple):
    diagonal: int
    length: int
    strand: int
    mapping_quality: int  # Phred: by how much the next best place is worse
    first: int
    stop: int
    gaps: tuple[tuple[int, int], tuple[int, int]]


def record_words(longest_segment: int) -> int:
    return (HEADER_BYTES + longest_segment + 7) // 8


@step
def write_header(record: U64, row: I64, length: int, mapping_quality: int) -> None:
    record[0] = row[DIAGONAL] << 16 | length << 7 | min(mapping_quality, MAX_MAPPING_QUALITY) << 1 | row[STRAND]
    gaps = (row[GAPS] << 12 | row[GAPS + 1] + _GAP_ORIGIN) << 21 | row[GAPS + 2] << 12 | row[GAPS + 3] + _GAP_ORIGIN
    record[1] = gaps << 18 | row[FIRST] << 9 | row[STOP]


@step
def _gap(bits: int) -> tuple[int, int]:
    return bits >> 12 & 511, (bits & 4095) - _GAP_ORIGIN


@step
def read_header(records: U64, row: int) -> Any:
    place, shape = i64(records[u64(row), 0]), i64(records[u64(row), 1])
    gaps = (_gap(shape >> 39), _gap(shape >> 18))
    return Aligned(place >> 16, place >> 7 & 511, place & 1, place >> 1 & 63, shape >> 9 & 511, shape & 511, gaps)


@step
def last_diagonal(aligned: Aligned) -> int:
    return aligned.diagonal + aligned.gaps[0][1] + aligned.gaps[1][1]
