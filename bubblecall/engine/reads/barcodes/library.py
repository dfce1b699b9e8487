"""One barcode's reads, from the shelf, as a library like any other."""

import threading

import numpy as np
from isal import isal_zlib

from bubblecall.engine.lowlevel.arrays import I64, U8
from bubblecall.engine.lowlevel.bases import MATE_END, READ_END
from bubblecall.engine.lowlevel.intrinsics import copy_bytes
from bubblecall.engine.lowlevel.jit import kernel
from bubblecall.engine.lowlevel.lanes import next_read_end
from bubblecall.engine.model.report import FileReport, Notice
from bubblecall.engine.reads.barcodes.shelf import ShelvedCodes
from bubblecall.engine.reads.mates.blocks import SPARE, Molecules
from bubblecall.engine.reads.preparation import Preparation
from bubblecall.engine.reads.stream import Block, BlockBuffers, content_digest

_READS, _BASES, _LONGEST, _SHORT = range(4)


class _ShelvedMolecules:
    """It keeps the totals and checksums that the barcode's reads would have in files of their own."""

    def __init__(self, shelved: ShelvedCodes, files: int, kmer_size: int) -> None:
        self._shelved, self._files, self._kmer_size = shelved, files, kmer_size
        self._lock = threading.Lock()
        self._position = self._blocks = 0
        self.totals, self.checksums = np.zeros((files, 4), np.int64), [0] * files

    @property
    def fraction_read(self) -> float:
        return self._position / self._shelved.size if self._shelved.size else 1.0

    def next_block(self, buffers: BlockBuffers) -> Molecules | None:
        with self._lock:
            if self._position == self._shelved.size:
                return None
            codes, size = self._take(buffers.block_bytes // 2)  # as many as a block of FASTQ gives
            reads_before = int(self.totals[:, _READS].sum())
            pairs = self._count(codes, size)
            reads, self._blocks = int(self.totals[:, _READS].sum()) - reads_before, self._blocks + 1
            return Molecules(self._blocks - 1, codes, size, reads, pairs, (0, self._files - 1))

    def _take(self, wanted: int) -> tuple[U8, int]:
        """Whole molecules, padded: at most `wanted` codes of them, unless the first has more."""
        held = min(wanted, self._shelved.size - self._position)
        room = bytearray(held + SPARE)
        codes = np.frombuffer(room, np.uint8)
        self._shelved.read_into(codes[:held], self._position)
        if not (size := room.rfind(READ_END, 0, held) + 1):
            return self._take(2 * wanted)
        codes[size:] = READ_END
        self._position += size
        return codes, size

    def _count(self, codes: U8, size: int) -> int:
        by_file, sizes = np.empty((self._files, size), np.uint8), np.zeros(self._files, np.int64)
        pairs = _unzip(codes, size, self._kmer_size, by_file, sizes, self.totals)
        for file in range(self._files):
            self.checksums[file] = isal_zlib.crc32(by_file[file, : sizes[file]].data, self.checksums[file])
        return pairs


@kernel
def _unzip(codes: U8, size: int, kmer_size: int, by_file: U8, sizes: I64, totals: I64) -> int:
    """Give each file its reads as they were parsed, and add to its totals. Returns how many pairs there are."""
    start = file = pairs = 0
    while start < size:
        end = next_read_end(codes, start)
        copy_bytes(by_file[file], sizes[file], codes, start, end + 1 - start)
        sizes[file] += end + 1 - start
        by_file[file, sizes[file] - 1] = READ_END
        totals[file, _READS] += 1
        totals[file, _BASES] += end - start
        totals[file, _LONGEST] = max(totals[file, _LONGEST], end - start)
        totals[file, _SHORT] += end - start < kmer_size
        pairs += codes[end] == MATE_END
        start, file = end + 1, (file + 1) % len(sizes)
    return pairs


class BarcodeLibrary:
    def __init__(self, shelved: ShelvedCodes, files: list[FileReport], kmer_size: int, *, prepared: bool) -> None:
        """`files` tell all that does not depend on the reads."""
        self._files, self._source = files, _ShelvedMolecules(shelved, len(files), kmer_size)
        self._preparation = Preparation(self._source, assembly=False) if prepared else None

    def next_block(self, buffers: BlockBuffers) -> Block | None:
        if self._preparation:
            return self._preparation.next_block(buffers)
        if not (block := self._source.next_block(buffers)):
            return None
        codes = block.codes[: block.size]
        codes[codes == MATE_END] = READ_END  # reads that are taken as given are not paired
        return Block(block.index, block.reads, codes)

    @property
    def fraction_read(self) -> float:
        return self._source.fraction_read

    def reports(self) -> list[FileReport]:
        reports = []
        for file, totals, checksum in zip(self._files, self._source.totals, self._source.checksums, strict=True):
            counts = dict(zip(("reads", "bases", "longest_read", "short_reads"), totals.tolist(), strict=True))
            digest = content_digest(checksum, counts["reads"], counts["bases"])
            reports.append(file.model_copy(update={**counts, "content_digest": digest}))
        return self._preparation.add_figures(reports) if self._preparation else reports

    def notices(self) -> list[Notice]:
        """Those about the files are given once, for the lane."""
        return []
