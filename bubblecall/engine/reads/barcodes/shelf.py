"""The *shelf*: one scratch file that holds a lane's molecules by barcode, each barcode's in the lane's order.

Blocks are gathered into *rounds*, and a round is written one barcode after another, so that reading back one barcode
takes few, large reads.
"""

from pathlib import Path

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, starts_of
from bubblecall.engine.reads.barcodes.sorting import SortedBlock
from bubblecall.engine.runtime.files import opened, read_into


class Shelf:
    def __init__(self, path: Path, barcodes: int, round_bytes: int) -> None:
        self._path, self._barcodes, self._round_bytes = path, barcodes, round_bytes
        self._waiting: list[tuple[U8, list[int]]] = []
        self._waiting_bytes = 0
        self._rounds: list[I64] = []  # for each, (barcodes + 1) offsets in the file

    def add(self, block: SortedBlock) -> None:
        """One thread at a time, in the lane's order."""
        self._waiting.append((block.codes, block.starts.tolist()))
        self._waiting_bytes += len(block.codes) + 5 * block.starts.nbytes  # as a list
        if self._waiting_bytes >= self._round_bytes:
            self.flush()

    def flush(self) -> None:
        with self._path.open("ab") as file:
            offsets = [file.tell()]
            for barcode in range(self._barcodes):
                parts = [codes.data[starts[barcode] : starts[barcode + 1]] for codes, starts in self._waiting]
                offsets.append(offsets[-1] + file.write(b"".join(parts)))
        self._rounds.append(np.array(offsets, np.int64))
        self._waiting, self._waiting_bytes = [], 0

    def codes_of(self, barcode: int) -> "ShelvedCodes":
        """After the last flush."""
        firsts, stops = np.array([offsets[barcode : barcode + 2] for offsets in self._rounds]).T
        return ShelvedCodes(self._path, firsts, starts_of(stops - firsts))


class ShelvedCodes:
    """One barcode's extents, as if they were laid end to end."""

    def __init__(self, path: Path, offsets: I64, starts: I64) -> None:
        self._path, self._offsets, self._starts = path, offsets, starts
        self.size = int(starts[-1])

    def read_into(self, codes: U8, position: int) -> None:
        extent = int(np.searchsorted(self._starts, position, side="right")) - 1
        with opened(self._path) as descriptor:
            while len(codes):
                part = codes[: self._starts[extent + 1] - position]
                read_into(descriptor, part, int(self._offsets[extent] + position - self._starts[extent]))
                codes, position, extent = codes[len(part) :], position + len(part), extent + 1
