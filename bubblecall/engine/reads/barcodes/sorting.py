"""Grouping a block's molecules by their barcodes, which are cut off."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, starts_of
from bubblecall.engine.lowlevel.bases import MATE_END
from bubblecall.engine.lowlevel.intrinsics import copy_bytes
from bubblecall.engine.lowlevel.jit import kernel
from bubblecall.engine.lowlevel.lanes import next_read_end
from bubblecall.engine.model.barcodes import mate_barcodes
from bubblecall.engine.reads.barcodes.matching import AMBIGUOUS, NO_MATCH, Matches, MateBarcodes, match_reads
from bubblecall.engine.reads.barcodes.sites import learn_site, site_text
from bubblecall.engine.reads.barcodes.unknown import spelled_starts


class Layout(NamedTuple):
    """Where a block's molecules are. The arrays have a row for each mate; a single read's mate is empty."""

    starts: I64
    lengths: I64
    reads: I64  # of each molecule: 1 or 2

    @classmethod
    def of(cls, codes: U8, size: int, most: int) -> "Layout":
        """`codes` is padded, and holds at `most` so many molecules."""
        room = cls(np.zeros((2, most), np.int64), np.zeros((2, most), np.int64), np.zeros(most, np.int64))
        count = _lay_out(codes, size, room)
        return cls(*(np.ascontiguousarray(array[..., :count]) for array in room))


@kernel
def _lay_out(codes: U8, size: int, layout: Layout) -> int:
    start = count = mate = 0
    while start < size:
        end = next_read_end(codes, start)
        layout.starts[mate, count], layout.lengths[mate, count], layout.reads[count] = start, end - start, mate + 1
        mate = int(codes[end] == MATE_END)
        start, count = end + 1, count + 1 - mate
    return count


@dataclass(frozen=True)
class SortedBlock:
    codes: U8  # the molecules of one barcode after another, each in the block's order
    starts: I64  # (barcodes + 1): in `codes`
    reads: I64  # for each barcode
    corrected_reads: I64
    ambiguous_reads: int
    unknown: I64  # a row for each molecule that fits no barcode: how each mate starts, and its reads


class Sorter:
    """Each mate is matched alone, so that two known barcodes in an unlisted pairing are never taken for a third."""

    def __init__(self, barcodes: Sequence[str], head: U8, head_layout: Layout) -> None:
        texts, numbers = zip(*map(_numbered, zip(*map(mate_barcodes, barcodes), strict=True)), strict=True)
        self._mates = [
            MateBarcodes.of(each, learn_site(head, starts, lengths, each))
            for each, starts, lengths in zip(texts, head_layout.starts, head_layout.lengths, strict=True)
        ]
        pairings = self._pairings(*numbers)
        self._order = np.argsort(pairings)
        self._listed = pairings[self._order]

    @property
    def sites(self) -> list[str]:
        return [site_text(mate.site) for mate in self._mates]

    def sort(self, codes: U8, layout: Layout) -> SortedBlock:
        first, second = matches = [
            match_reads(codes, starts, lengths, mate)
            for mate, starts, lengths in zip(self._mates, layout.starts, layout.lengths, strict=True)
        ]
        owners, cuts = self._owners(first, second), np.stack([first.lengths, second.lengths])
        starts = starts_of(self._sums(owners, (layout.lengths - cuts).sum(axis=0) + layout.reads))
        grouped = np.empty(starts[-1], np.uint8)
        _deal(codes, layout, cuts, owners, starts.copy(), grouped)
        unknown = np.flatnonzero(owners == NO_MATCH)
        spelled = [
            spelled_starts(codes, at[unknown], found.numbers[unknown], found.lengths[unknown], mate.words)
            for mate, at, found in zip(self._mates, layout.starts, matches, strict=True)
        ]
        return SortedBlock(
            grouped,
            starts,
            self._sums(owners, layout.reads),
            self._sums(owners, layout.reads * (first.mismatches + second.mismatches > 0)),
            int(layout.reads[owners == AMBIGUOUS].sum()),
            np.stack([*spelled, layout.reads[unknown]], axis=1),
        )

    def _pairings(self, first: I64, second: I64) -> I64:
        return first * len(self._mates[1].words) + second

    def _owners(self, first: Matches, second: Matches) -> I64:
        """For each molecule, the number of its barcode in the lane, or NO_MATCH or AMBIGUOUS."""
        pairings = self._pairings(first.numbers, second.numbers)
        places = np.searchsorted(self._listed, pairings).clip(max=len(self._listed) - 1)
        owners = np.where(self._listed[places] == pairings, self._order[places], NO_MATCH)
        for verdict in (AMBIGUOUS, NO_MATCH):  # a mate that fits nothing outweighs one that fits several
            owners[(first.numbers == verdict) | (second.numbers == verdict)] = verdict
        return owners

    def _sums(self, owners: I64, values: I64) -> I64:
        return np.bincount(owners[owners >= 0], values[owners >= 0], len(self._listed)).astype(np.int64)


def _numbered(barcodes: Sequence[str]) -> tuple[list[str], I64]:
    """The distinct ones, and which of them each is."""
    distinct, numbers = np.unique(barcodes, return_inverse=True)
    return distinct.tolist(), numbers.astype(np.int64)


@kernel
def _deal(codes: U8, layout: Layout, cuts: I64, owners: I64, next_free: I64, grouped: U8) -> None:
    for molecule in range(len(owners)):
        owner = owners[molecule]
        for mate in range(layout.reads[molecule] if owner >= 0 else 0):
            size = layout.lengths[mate, molecule] - cuts[mate, molecule] + 1  # with the read's end
            copy_bytes(grouped, next_free[owner], codes, layout.starts[mate, molecule] + cuts[mate, molecule], size)
            next_free[owner] += size
