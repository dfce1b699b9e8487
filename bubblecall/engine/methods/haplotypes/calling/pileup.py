"""The first look at a region's reads: its depth, and the differences from the backbone that recur.

Both count molecules: where mates overlap, they count once.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, U8, U64, Bools
from bubblecall.engine.lowlevel.intrinsics import trailing_zeros
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.lanes import LANES, first_lanes, mismatches
from bubblecall.engine.lowlevel.packed import base_at, put_window
from bubblecall.engine.lowlevel.wide import scramble
from bubblecall.engine.methods.haplotypes.backbone import GAP
from bubblecall.engine.methods.haplotypes.calling.error_model import (
    LEAST_QUALITY,
    TELLING_DEPTH,
    are_sure_errors,
    base_cost,
    indel_cost,
    is_misfit,
    stands_out,
)
from bubblecall.engine.methods.haplotypes.mapping.align import MAX_GAPS
from bubblecall.engine.methods.haplotypes.mapping.records import (
    HEADER_BYTES,
    MOLECULE_RECORDS,
    Aligned,
    counted_rows,
    last_diagonal,
    read_header,
)
from bubblecall.engine.methods.haplotypes.mapping.scores import quality_of
from bubblecall.engine.methods.haplotypes.segments import MAX_SEGMENT

# The columns of one read's indel. POSITION is that of the first base after the anchor, left-aligned;
# SIZE is negative for an insertion, whose bases are packed from column INSERTED on. KEY sorts by position.
KEY, POSITION, SIZE, REPEAT, COST, INSERTED = range(6)
INSERTED_WORDS = MAX_SEGMENT // 32 + 2
READS, COSTS, _LAST_MOLECULE = range(3)

_INDEL_ROWS = 2048
_MOST_SLIDE = 200  # bases; keeps an indel in a long repeat near its read


class Pileup(NamedTuple):
    """One thread's buffers. Item 0 is backbone position `origin`; base b at item i is *cell* 4i + b."""

    depth: I32  # in the current sample; changes from item to item until the sample is closed
    pooled_depth: I64
    misfit_depth: I32  # of all samples; changes from item to item
    cells: I32  # (cells, 3): READS and COSTS of a base other than the backbone's, in the current sample
    pooled_cells: I64
    touched: I32  # cells met in the current sample; item 0 is their number
    nominated: Bools  # per cell
    indels: I64
    molecules: I32  # item 0 numbers the current one, from 1 in each sample

    @classmethod
    def allocate(cls, span: int) -> "Pileup":
        return cls(
            np.zeros(span, np.int32),
            np.zeros(span, np.int64),
            np.zeros(span, np.int32),
            np.zeros((4 * span, 3), np.int32),
            np.zeros((4 * span, 2), np.int64),
            np.zeros(4 * span + 1, np.int32),
            np.zeros(4 * span, bool),
            np.empty((_INDEL_ROWS, INSERTED + INSERTED_WORDS), np.int64),
            np.zeros(1, np.int32),
        )

    @staticmethod
    def nbytes(span: int) -> int:
        return 148 * span + 8 * _INDEL_ROWS * (INSERTED + INSERTED_WORDS)


@step
def _add_stretch(
    pileup: Pileup, origin: int, bases: U8, read: U8, first: int, stop: int, diagonal: int, mapping_quality: int
) -> None:
    for lanes in range(first, stop, LANES):
        wrong = mismatches(read, lanes, bases, diagonal + lanes) & first_lanes(stop - lanes)
        while wrong:
            at, wrong = lanes + trailing_zeros(wrong), wrong & wrong - u64(1)
            cell = 4 * (diagonal + at - origin) + (read[at] & 3)
            if quality_of(read[at]) >= LEAST_QUALITY and pileup.cells[cell, _LAST_MOLECULE] != pileup.molecules[0]:
                pileup.cells[cell, _LAST_MOLECULE] = pileup.molecules[0]
                if not pileup.cells[cell, READS]:
                    pileup.touched[0] += 1
                    pileup.touched[pileup.touched[0]] = cell
                pileup.cells[cell, READS] += 1
                pileup.cells[cell, COSTS] += min(base_cost(read[at]), mapping_quality)


@step
def _moved_base(bases: U8, read: U8, at: int, position: int, size: int, i: int) -> Any:
    """Base i, which may be any integer, of the deleted or inserted bases repeated without end."""
    return i64(bases[position + i % size] if size > 0 else read[at + i % -size] & 3)


@step
def _note_indel(bases: U8, read: U8, at: int, position: int, size: int, mapping_quality: int, row: I64) -> bool:
    """Fill the row, unless the indel joins two contigs."""
    left = right = 0
    while left < _MOST_SLIDE and bases[position - left - 1] == _moved_base(bases, read, at, position, size, -left - 1):
        left += 1
    after = position + max(size, 0)
    while right < _MOST_SLIDE and bases[after + right] == _moved_base(bases, read, at, position, size, right):
        right += 1
    for i in range(position - left - 1, after + 1):
        if bases[i] == GAP:
            return False
    words, digest = row[INSERTED:].view(np.uint64), scramble((u64(size),))
    for i in range(len(words)):
        words[i] = 0
    for i in range(-size):
        put_window(words, i, u64(_moved_base(bases, read, at, position, size, i - left)) << u64(62))
        digest = scramble((digest + u64(base_at(words, i)),))
    row[POSITION], row[SIZE], row[REPEAT] = position - left, size, left + right
    row[KEY], row[COST] = i64(digest >> u64(26)), min(indel_cost(size, left + right), mapping_quality)
    return True


@step
def _is_new(indels: I64, first: int, newest: int) -> Any:
    new = True
    for earlier in range(first, newest):
        new &= indels[earlier, KEY] != indels[newest, KEY]
    return new


@step
def _add_read(pileup: Pileup, origin: int, bases: U8, aligned: Aligned, read: U8, own_indels: int, indels: int) -> int:
    """The molecule's rows of `pileup.indels` start at `own_indels`. Return how many rows are filled."""
    first, diagonal, quality = aligned.first, aligned.diagonal, aligned.mapping_quality
    for at, size in aligned.gaps:
        if size:
            _add_stretch(pileup, origin, bases, read, first, at, diagonal, quality)
            if _note_indel(bases, read, at, diagonal + at, size, quality, pileup.indels[indels]):
                pileup.indels[indels, KEY] |= pileup.indels[indels, POSITION] - origin << 38
                indels += _is_new(pileup.indels, own_indels, indels)
            first, diagonal = at - min(size, 0), diagonal + size
    _add_stretch(pileup, origin, bases, read, first, aligned.stop, diagonal, quality)
    return indels


@kernel
def add_reads(pileup: Pileup, origin: int, bases: U8, records: U64, raw: U8, row: int) -> tuple[int, int]:
    """`raw` is the records as flat bytes, with LANES to spare.

    Return the row to go on from when `pileup.indels` has been emptied, and how many it holds.
    """
    indels = 0
    while row < len(records) and indels + MOLECULE_RECORDS * MAX_GAPS <= len(pileup.indels):
        (first, row), own_indels, covered_to = counted_rows(records, row), indels, 0
        pileup.molecules[0] += 1
        for own in range(first, row):
            aligned, read = read_header(records, own), raw[8 * records.shape[1] * own + HEADER_BYTES :]
            indels = _add_read(pileup, origin, bases, aligned, read, own_indels, indels)
            start = max(aligned.diagonal + aligned.first, covered_to)
            covered_to = max(last_diagonal(aligned) + aligned.stop, start)
            pileup.depth[start - origin] += 1
            pileup.depth[covered_to - origin] -= 1
            misfit = is_misfit(aligned, aligned.first, aligned.stop)
            pileup.misfit_depth[start - origin] += misfit
            pileup.misfit_depth[covered_to - origin] -= misfit
    return row, indels


@kernel
def close_sample(pileup: Pileup, least_share: float) -> tuple[int, int]:
    """Nominate the bases that stand out in this sample, and fold it into the pooled counts. `depth` is left summed.

    Return the errors in bases of good quality, and all bases, where the depth tells errors from alleles.
    """
    depth = errors = bases = 0
    for at in range(len(pileup.depth)):
        depth += pileup.depth[at]
        pileup.depth[at] = depth
        pileup.pooled_depth[at] += depth
        bases += depth * (depth >= TELLING_DEPTH)
    for cell in pileup.touched[1 : 1 + pileup.touched[0]]:
        reads, cost = i64(pileup.cells[cell, READS]), i64(pileup.cells[cell, COSTS])
        pileup.pooled_cells[cell, READS] += reads
        pileup.pooled_cells[cell, COSTS] += cost
        depth = i64(pileup.depth[cell >> 2])
        pileup.nominated[cell] |= stands_out(reads, cost, depth, least_share)
        errors += reads * are_sure_errors(reads, cost, depth, least_share)
        pileup.cells[cell, READS] = pileup.cells[cell, COSTS] = pileup.cells[cell, _LAST_MOLECULE] = 0
    pileup.touched[0] = pileup.molecules[0] = 0
    return errors, bases


@kernel
def close_region(pileup: Pileup, least_share: float) -> tuple[int, int]:
    """Also nominate the bases that stand out only in all samples together. Return what `close_sample` does, of all."""
    errors = bases = 0
    for cell in range(len(pileup.nominated)):
        reads, cost, depth = (
            pileup.pooled_cells[cell, READS],
            pileup.pooled_cells[cell, COSTS],
            pileup.pooled_depth[cell >> 2],
        )
        pileup.nominated[cell] |= stands_out(reads, cost, depth, least_share)
        errors += reads * are_sure_errors(reads, cost, depth, least_share)
    for depth in pileup.pooled_depth:
        bases += depth * (depth >= TELLING_DEPTH)
    return errors, bases
