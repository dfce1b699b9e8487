"""Reading a sample's alignments back, a region at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8, U64, Bools
from bubblecall.engine.lowlevel.lanes import LANES
from bubblecall.engine.methods.haplotypes.mapping.records import (
    DUPLICATE,
    GOES_ON,
    MOLECULE_RECORDS,
    first_of_molecules,
    have_flag,
)
from bubblecall.engine.runtime.checkpoints import Checkpoint
from bubblecall.engine.runtime.spill import PartitionReader

BUFFER_BYTES = 2 << 20


@dataclass(frozen=True)
class SampleAlignments:
    reader: PartitionReader
    words: int  # of a record
    ploidy: int  # 0 for a pool
    assembly: bool
    has_duplicates: bool = False  # molecules with the same ends are copies of one

    @classmethod
    def of(cls, checkpoint: Checkpoint, ploidy: int, *, assembly: bool) -> "SampleAlignments":
        return cls(PartitionReader.of(checkpoint), int(checkpoint.array("words")[0]), ploidy, assembly)

    def batches(self, region: int, buffer: U8, duplicates: Bools | None = None) -> Iterator[tuple[U64, U8]]:
        """Records of whole molecules, and the same as flat bytes. `duplicates` has an item for each molecule."""
        width = 8 * self.words
        rows = buffer[: BUFFER_BYTES // width * width].view(np.uint64).reshape(-1, self.words)
        first, done = MOLECULE_RECORDS, 0  # the rows before are for a molecule that the last batch cut short
        for batch in self.reader.batches(range(region, region + 1), rows[MOLECULE_RECORDS:]):
            stop = whole = MOLECULE_RECORDS + len(batch)
            while whole > first and have_flag(rows[whole - 1 : whole], GOES_ON)[0]:
                whole -= 1
            records = rows[first:whole]
            if duplicates is not None:
                starts = first_of_molecules(records)
                records[starts[duplicates[done : done + len(starts)]], 1] |= np.uint64(DUPLICATE)
                done += len(starts)
            yield records, buffer[first * width :]
            first = MOLECULE_RECORDS - (stop - whole)
            rows[first:MOLECULE_RECORDS] = rows[whole:stop]


def record_buffer() -> U8:
    return np.zeros(BUFFER_BYTES + 2 * LANES, np.uint8)
