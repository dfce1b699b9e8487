"""Reading a lane once, on several threads, onto its shelf."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.lowlevel.bases import READ_END
from bubblecall.engine.model.barcodes import mate_barcodes
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.report import FileReport, Notice
from bubblecall.engine.reads.barcodes.advice import AMBIGUITY_ADVICE, better_reading, unassigned_advice
from bubblecall.engine.reads.barcodes.library import BarcodeLibrary
from bubblecall.engine.reads.barcodes.outcome import Outcome
from bubblecall.engine.reads.barcodes.shelf import Shelf
from bubblecall.engine.reads.barcodes.sorting import Layout, SortedBlock, Sorter
from bubblecall.engine.reads.barcodes.unknown import TABLE_BYTES, UnknownCounts
from bubblecall.engine.reads.first_reads import adapter_notices, noise_notices
from bubblecall.engine.reads.library import (
    DECOMPRESSOR_BYTES,
    PREPARING_BYTES,
    molecules_of,
    opened_streams,
    quality_notices,
)
from bubblecall.engine.reads.mates.blocks import SPARE, Molecules
from bubblecall.engine.reads.placeholders import placeholder_in
from bubblecall.engine.reads.preparation import read_head
from bubblecall.engine.reads.spans.source import THREAD_BYTES as SPAN_THREAD_BYTES
from bubblecall.engine.reads.state_machine import PIECE_BASES
from bubblecall.engine.reads.stream import BlockBuffers, ReadStream
from bubblecall.engine.runtime.lanes import Lane
from bubblecall.engine.runtime.memory import MIB, Budget
from bubblecall.engine.runtime.run import Input, Run
from bubblecall.engine.runtime.threads import Team

EXTENT_BYTES = 256 << 10  # of one barcode in a round, if memory allows
_MOST_ROUND_BYTES = 128 * MIB
_THREAD_BLOCKS = 12  # its buffers; blocks that wait for mates, joined and sorted ones; their layouts and matches
_UNKNOWN_SHOWN = 20


@dataclass(frozen=True)
class SplitLane:
    """It is valid while the shelf's folder lasts."""

    run: Run
    shelf: Shelf
    numbers: dict[str | None, int]  # of the barcodes
    reports: list[FileReport]  # of the whole files

    def library(self, item: Input) -> BarcodeLibrary:
        barcode, k = item.files[0].barcode, self.run.parameters.kmer_size
        files = [report.model_copy(update={"barcode": barcode}) for report in self.reports]
        return BarcodeLibrary(self.shelf.codes_of(self.numbers[barcode]), files, k, prepared=self.run.prepares_reads)


def split_lane(run: Run, lane: Lane, folder: Path, block_bytes: int, advance: Callable[[float], None]) -> SplitLane:
    """Also saves the lane's outcome. `advance` is told each share of the lane that is read."""
    team, round_bytes, in_spans = _resources(run.budget, lane, block_bytes)
    barcodes = list(lane.members)
    shelf = Shelf(folder / "shelf", len(barcodes), round_bytes)
    with opened_streams(lane.files, run.parameters, folder, in_spans=in_spans) as streams:
        splitter = _Splitter(lane, streams, shelf, block_bytes, advance)
        team.run(lambda: splitter.work(team))
        shelf.flush()
        reports = [stream.report() for stream in streams]
        outcome = splitter.outcome(list(_file_notices(streams, splitter.head, prepared=run.prepares_reads)))
    _check_outcome(lane, reports, outcome)
    outcome.save(run, lane)
    return SplitLane(run, shelf, {barcode: number for number, barcode in enumerate(barcodes)}, reports)


def _resources(budget: Budget, lane: Lane, block_bytes: int) -> tuple[Team, int, bool]:
    """The threads, the bytes of a round, and whether there is room for spans. Writing a round may copy it whole."""
    fixed, each = DECOMPRESSOR_BYTES * len(lane.files) + PREPARING_BYTES + TABLE_BYTES, _THREAD_BLOCKS * block_bytes
    budget.require(fixed + each + 2 * block_bytes, "splitting a lane")
    room = budget.spare() - fixed
    round_bytes = min(len(lane.members) * EXTENT_BYTES, _MOST_ROUND_BYTES, (room - each) // 4)
    room -= 2 * round_bytes
    threads = max(min(budget.threads, room // each), 1)
    return Team(threads), round_bytes, threads > 1 and room // threads >= each + SPAN_THREAD_BYTES


class _Splitter:
    """Threads sort blocks at once, and then take turns to shelve and count them in the lane's order."""

    def __init__(
        self, lane: Lane, streams: list[ReadStream], shelf: Shelf, block_bytes: int, advance: Callable[[float], None]
    ) -> None:
        self._lane, self._streams, self._shelf = lane, streams, shelf
        self._block_bytes, self._advance = block_bytes, advance
        self._source = molecules_of(streams)
        self._head_blocks: deque[Molecules]
        self._head_blocks, self.head = read_head(self._source, BlockBuffers(block_bytes))
        self._head_layout = Layout.of(self.head, len(self.head) - SPARE, int(np.sum(self.head == READ_END)))
        _check_head(lane, self._head_layout)
        self._sorter = Sorter(list(lane.members), self.head, self._head_layout)

        self._turns = threading.Condition()
        self._turn, self._failed, self._told = 0, False, 0.0
        self._reads = self._ambiguous_reads = 0
        self._barcode_reads, self._corrected_reads = np.zeros((2, len(lane.members)), np.int64)
        self._unknown = UnknownCounts()

    def work(self, team: Team) -> None:
        try:
            buffers = BlockBuffers(self._block_bytes)
            while not (team.stopped or self._failed) and (block := self._next_block(buffers)):
                layout = Layout.of(block.codes, block.size, block.reads - block.pairs)
                self._keep_in_turn(block, layout, self._sorter.sort(block.codes, layout))
        except BaseException:
            with self._turns:
                self._failed = True
                self._turns.notify_all()
            raise

    def _next_block(self, buffers: BlockBuffers) -> Molecules | None:
        with suppress(IndexError):
            return self._head_blocks.popleft()
        return self._source.next_block(buffers)

    def _keep_in_turn(self, block: Molecules, layout: Layout, found: SortedBlock) -> None:
        with self._turns:
            self._turns.wait_for(lambda: self._turn == block.index or self._failed)
            if self._failed:
                return
            if len(self._streams) == 2 and 2 * block.pairs < block.reads:
                raise _out_of_step(self._lane, self._reads // 2 + int(np.argmin(layout.reads)) + 1)
            self._keep(block.reads, found)
            self._turn += 1
            self._turns.notify_all()

    def _keep(self, reads: int, found: SortedBlock) -> None:
        self._shelf.add(found)
        self._reads += reads
        self._barcode_reads += found.reads
        self._corrected_reads += found.corrected_reads
        self._ambiguous_reads += found.ambiguous_reads
        self._unknown.add(found.unknown)
        before, self._told = self._told, sum(stream.fraction_read for stream in self._streams) / len(self._streams)
        self._advance(self._told - before)

    def outcome(self, file_notices: list[Notice]) -> Outcome:
        return Outcome(
            reads=self._reads,
            barcode_reads=self._barcode_reads.tolist(),
            corrected_reads=self._corrected_reads.tolist(),
            ambiguous_reads=self._ambiguous_reads,
            unknown=self._unknown.commonest(_UNKNOWN_SHOWN),
            sites=self._sorter.sites,
            better_reading=better_reading(list(self._lane.members), self.head, self._head_layout),
            file_notices=file_notices,
        )


def _file_notices(streams: list[ReadStream], head: U8, *, prepared: bool) -> Iterator[Notice]:
    reports, placeholder = [stream.report() for stream in streams], placeholder_in(head) if prepared else None
    if prepared:
        yield from quality_notices(reports, placeholder)
    for stream, report in zip(streams, reports, strict=True):
        if not prepared:
            yield from adapter_notices(report, bytes(stream.first_codes))
        if placeholder is None:
            yield from noise_notices(report, bytes(stream.first_codes))
        yield from stream.notices()


def _check_head(lane: Lane, head: Layout) -> None:
    barcode = next(iter(lane.members))
    if mate_barcodes(barcode)[1] and len(lane.files) == 1 and len(head.reads) and head.reads.max() == 1:
        raise InputError(
            f"its barcodes, such as {barcode}, have a part for the second mate, but its reads have no mates; name "
            "both files of mates, marked R1 and R2. If the second part is an index read, leave it out",
            file=lane.label,
        )


def _out_of_step(lane: Lane, record: int) -> InputError:
    return InputError(
        "the two files are out of step from here, by their reads' names or number, so a barcode would give the wrong "
        "mate to its sample; give the files as they were sequenced, or put them in step with `seqkit pair`",
        file=lane.label,
        record=record,
    )


def _check_outcome(lane: Lane, reports: list[FileReport], outcome: Outcome) -> None:
    # A longer sequence is stored in pieces, of which only the first has a barcode.
    if (longest := max(report.longest_read for report in reports)) > PIECE_BASES:
        cause = f"it has a sequence of {longest:,} bases, and only reads of up to {PIECE_BASES:,} are split by barcode"
        raise InputError(cause, file=lane.label)
    if outcome.reads and not any(outcome.barcode_reads):
        advice = AMBIGUITY_ADVICE if outcome.ambiguous_reads > outcome.unassigned_reads else unassigned_advice(outcome)
        raise InputError(f"none of the {outcome.reads:,} reads could be given to a sample. {advice}", file=lane.label)
