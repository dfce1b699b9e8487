"""Preparing a library's molecules for calling: placeholder qualities are dropped, and reads are trimmed.

How is decided once, from the library's *head*: the molecules that start in its first HEAD_CODES.
"""

import threading
from collections import deque

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.lowlevel.bases import READ_END, UNKNOWN
from bubblecall.engine.model.report import FileReport
from bubblecall.engine.reads.first_reads import LONG_READ_BASES
from bubblecall.engine.reads.mates.blocks import SPARE, Molecules, MoleculeSource, padded
from bubblecall.engine.reads.placeholders import drop_placeholders, placeholder_in
from bubblecall.engine.reads.stream import Block, BlockBuffers
from bubblecall.engine.reads.trimming.survey import Survey, survey
from bubblecall.engine.reads.trimming.trim import trim

HEAD_CODES = 2 << 20  # 7,000 pairs of 150 bases, which show an adapter that one read in some thousands has


class Preparation:
    """Any thread may ask for blocks. The first reads the head, while the others wait."""

    def __init__(self, source: MoleculeSource, *, assembly: bool) -> None:
        self._source, self._assembly = source, assembly
        self._lock = threading.Lock()
        self._head: deque[Molecules] | None = None  # its blocks that no thread has taken yet
        self.placeholder: int | None = None
        self.survey: Survey | None = None  # None if the reads are not trimmed
        self.pairs = 0
        self.trimmed = np.zeros((2, 2), np.int64)  # for each file: reads, and bases

    def next_block(self, buffers: BlockBuffers) -> Block | None:
        with self._lock:
            if self._head is None:
                self._head = self._study_head(buffers)
            molecules = self._head.popleft() if self._head else None
        molecules = molecules or self._source.next_block(buffers)
        return self._prepared(molecules) if molecules else None

    def add_figures(self, reports: list[FileReport]) -> list[FileReport]:
        """To the reports of the library's files, once all blocks are taken."""
        for report, (reads, bases) in zip(reports, self.trimmed.tolist(), strict=False):
            report.trimmed_reads, report.trimmed_bases = reads, bases
            report.paired_reads = 2 * self.pairs // len(reports)
            report.adapters = self.survey.adapters if self.survey else []
        return reports

    def _study_head(self, buffers: BlockBuffers) -> deque[Molecules]:
        blocks, head = read_head(self._source, buffers)
        size = len(head) - SPARE
        self.placeholder = placeholder_in(head)
        if self.placeholder is not None:
            drop_placeholders(head, size, self.placeholder)
        if not self._assembly and size <= LONG_READ_BASES * np.count_nonzero(head[:size] > UNKNOWN):
            self.survey = survey(head, size)
        return blocks

    def _prepared(self, block: Molecules) -> Block:
        size, trimmed = block.size, np.zeros((2, 2), np.int64)
        if self.placeholder is not None:
            drop_placeholders(block.codes, size, self.placeholder)
        if self.survey:
            size, trimmed = trim(block.codes, size, self.survey.rules)
        with self._lock:
            self.pairs += block.pairs
            for file, counts in zip(block.files, trimmed, strict=True):
                self.trimmed[file] += counts
        return Block(block.index, block.reads, block.codes[:size])


def read_head(source: MoleculeSource, buffers: BlockBuffers) -> tuple[deque[Molecules], U8]:
    """The blocks that had to be taken, and a copy of the head in them."""
    blocks, size = deque[Molecules](), 0
    while size < HEAD_CODES and (block := source.next_block(buffers)):
        blocks.append(block)
        size += block.size
    return blocks, _head_of(blocks)


def _head_of(blocks: deque[Molecules]) -> U8:
    """Padded, and the same wherever the blocks end."""
    parts, lacking = [], HEAD_CODES
    for block in blocks:
        codes = block.codes[: block.size]
        if block.size > lacking:
            codes = codes[: lacking + int(np.argmax(codes[lacking - 1 :] == READ_END))]
        parts.append(codes)
        lacking -= len(codes)
    return padded(*parts)
