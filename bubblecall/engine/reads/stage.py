"""The reads stage: each library is read once, and stored as codes."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Protocol

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.reads.barcodes.splitting import split_lane
from bubblecall.engine.reads.library import (
    DECOMPRESSOR_BYTES,
    PREPARING_BLOCKS,
    PREPARING_BYTES,
    Library,
    opened_library,
)
from bubblecall.engine.reads.spans.source import THREAD_BYTES as SPAN_THREAD_BYTES
from bubblecall.engine.reads.stream import BlockBuffers
from bubblecall.engine.runtime.checkpoints import Checkpoint, temporary_folder
from bubblecall.engine.runtime.lanes import Lane
from bubblecall.engine.runtime.memory import MIB, return_freed_memory
from bubblecall.engine.runtime.monitor import Stage
from bubblecall.engine.runtime.run import Input, ReadSet, Run
from bubblecall.engine.runtime.stored_reads import BlockQueue, StoredReads, buffer_size, writing_reads
from bubblecall.engine.runtime.threads import Team

# Each block takes the GIL for a fixed time, so many threads need large ones. Small ones are easier to share evenly.
BLOCK_BYTES = (1 * MIB, 8 * MIB)
_BLOCKS_PER_THREAD = 48
_MEMORY_IN_BLOCKS = 48  # of what a thread may have; later stages hold several copies of a block
_SPLITTING_SHARE = 0.5  # of the time that a lane takes


_Blocks = Callable[[BlockBuffers], Iterator[U8]]
_Opener = Callable[[Input, Path, bool], AbstractContextManager[Library]]  # takes a draft, and whether to use spans


class BlockUser(Protocol):
    """A later stage's first step, which takes the blocks while they are in memory anyway."""

    def lacks(self, item: Input) -> bool:
        """Whether it still needs this library's blocks."""

    def thread_bytes(self, room: int) -> int:
        """How much of a thread's room it takes."""

    def taking(self, item: Input, room: int) -> AbstractContextManager[Callable[[Iterator[U8]], None]]:
        """Each thread that works on the library calls the function once, with the blocks that fall to it."""


def reads_checkpoint(run: Run, item: Input) -> Checkpoint:
    return run.checkpoint("reads", item.key)


def stored_reads(run: Run, read_set: ReadSet) -> list[StoredReads]:
    """One for each of the sample's files, in their order."""
    files: dict[int, StoredReads] = {}
    for item, numbers in zip(read_set.inputs, read_set.file_numbers, strict=True):
        if item.key not in run.stored:
            run.stored[item.key] = StoredReads.of(reads_checkpoint(run, item))
        files.update(zip(numbers, run.stored[item.key], strict=True))
    return [files[number] for number in sorted(files)]


def store_reads(run: Run, inputs: Sequence[Input], stage: Stage, user: BlockUser | None = None) -> None:
    """Make the checkpoints that these libraries lack. For the `user`, those that are stored already are replayed."""
    missing = {item.key for item in inputs if not reads_checkpoint(run, item).exists()}
    pending = [item for item in inputs if item.key in missing or (user and user.lacks(item))]
    stage.resumed = not pending
    # A lane is read once, so all its libraries are stored, whichever were asked for.
    lanes = {item.lane: list[Input]() for item in pending if item.lane and item.key in missing}
    for item in run.inputs:
        if item.lane in lanes:
            lanes[item.lane].append(item)
    others = [item for item in pending if item.lane not in lanes]
    total = sum(item.size for items in (others, *lanes.values()) for item in items) or 1

    def advance(size: float) -> None:
        stage.advance(size / total)

    def opened(item: Input, draft: Path, in_spans: bool) -> AbstractContextManager[Library]:
        return opened_library(item, run.parameters, draft, prepared=run.prepares_reads, in_spans=in_spans)

    if others:
        _store_libraries(run, others, opened, user, advance)
    for lane, items in lanes.items():
        _store_lane(run, lane, items, user, advance)


def _store_lane(
    run: Run, lane: Lane, items: list[Input], user: BlockUser | None, advance: Callable[[float], None]
) -> None:
    """The split reads take scratch space only until they are prepared and stored as any others."""
    size = sum(item.size for item in items)
    with temporary_folder(run.scratch.folder) as folder:
        split = split_lane(run, lane, folder, BLOCK_BYTES[0], lambda share: advance(share * size * _SPLITTING_SHARE))
        return_freed_memory()
        _store_libraries(
            run,
            items,
            lambda item, *_: nullcontext(split.library(item)),
            user,
            lambda done: advance(done * (1 - _SPLITTING_SHARE)),
        )


def _store_libraries(
    run: Run, items: list[Input], opened: _Opener, user: BlockUser | None, advance: Callable[[float], None]
) -> None:
    """`advance` is told how much of their sizes is done."""
    # The largest first, so that threads do not end up queueing for one file's decompressor.
    pending = sorted(items, key=lambda item: -item.size)
    total = sum(item.size for item in pending) or 1
    least, most = BLOCK_BYTES
    fixed_bytes, held_blocks = DECOMPRESSOR_BYTES * max(len(item.files) for item in pending), 2
    if run.prepares_reads:
        fixed_bytes, held_blocks = fixed_bytes + PREPARING_BYTES, held_blocks + PREPARING_BLOCKS
    team = Team(run.budget.workers(fixed_bytes + held_blocks * least + 2 * MIB, "reading the files"))
    room = run.budget.spare() // team.size
    block_bytes = max(min(total // team.size // _BLOCKS_PER_THREAD, room // _MEMORY_IN_BLOCKS, most), least)
    room -= fixed_bytes + held_blocks * block_bytes
    roomy = room - (user.thread_bytes(room) if user else 0) >= SPAN_THREAD_BYTES

    @contextmanager
    def job(item: Input) -> Iterator[Callable[[BlockBuffers], None]]:
        # Spans pay where other threads will come to help with a file.
        in_spans = roomy and team.size > 1 and 3 * item.size * team.size >= 2 * total * len(item.files)
        source = _replayed if reads_checkpoint(run, item).exists() else partial(_parsed, opened, in_spans)
        with (
            user.taking(item, room) if user and user.lacks(item) else nullcontext(_pass_over) as take,
            source(run, item, lambda share: advance(share * item.size)) as blocks,
        ):
            yield lambda buffers: take(team.until_stopped(blocks(buffers)))

    team.share(map(job, pending), lambda: BlockBuffers(block_bytes))


def _pass_over(blocks: Iterator[U8]) -> None:
    deque(blocks, maxlen=0)


@contextmanager
def _parsed(
    opened: _Opener, in_spans: bool, run: Run, item: Input, advance: Callable[[float], None]
) -> Iterator[_Blocks]:
    """The library's blocks, stored as they are taken."""
    told = 0.0
    with (
        reads_checkpoint(run, item).draft() as draft,
        writing_reads(draft, run.disk) as writer,
        opened(item, draft, in_spans) as library,
    ):

        def blocks(buffers: BlockBuffers) -> Iterator[U8]:
            nonlocal told
            while block := library.next_block(buffers):
                writer.add(block.index, block.codes, block.reads)
                before, told = told, library.fraction_read
                advance(told - before)
                yield block.codes

        yield blocks
        writer.finish(library.reports(), library.notices())


@contextmanager
def _replayed(run: Run, item: Input, advance: Callable[[float], None]) -> Iterator[_Blocks]:
    """The blocks of a library that is stored already."""
    stored = StoredReads.of(reads_checkpoint(run, item))
    queue = BlockQueue(stored, run.disk, advance)

    def blocks(_: BlockBuffers) -> Iterator[U8]:
        codes = np.empty(buffer_size(stored), np.uint8)
        return (codes[:size] for size in queue.read_into(codes))

    yield blocks
