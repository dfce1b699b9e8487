"""The reads stage: each file is read once, and stored as codes."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from typing import Protocol

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.reads.spans.source import THREAD_BYTES as SPAN_THREAD_BYTES
from bubblecall.engine.reads.stream import BlockBuffers, ReadStream
from bubblecall.engine.runtime.checkpoints import Checkpoint
from bubblecall.engine.runtime.memory import MIB
from bubblecall.engine.runtime.monitor import Stage
from bubblecall.engine.runtime.run import Input, ReadSet, Run
from bubblecall.engine.runtime.stored_reads import BlockQueue, StoredReads, buffer_size, writing_reads
from bubblecall.engine.runtime.threads import Team

# Each block takes the GIL for a fixed time, so many threads need large ones. Small ones are easier to share evenly.
BLOCK_BYTES = (1 * MIB, 8 * MIB)
_BLOCKS_PER_THREAD = 48
_MEMORY_IN_BLOCKS = 48  # of what a thread may have; later stages hold several copies of a block
_DECOMPRESSOR_BYTES = 6 * MIB


_Blocks = Callable[[BlockBuffers], Iterator[U8]]


class BlockUser(Protocol):
    """A later stage's first step, which takes the blocks while they are in memory anyway."""

    def lacks(self, item: Input) -> bool:
        """Whether it still needs this file's blocks."""

    def thread_bytes(self, room: int) -> int:
        """How much of a thread's room it takes."""

    def taking(self, item: Input, room: int) -> AbstractContextManager[Callable[[Iterator[U8]], None]]:
        """Each thread that works on the file calls the function once, with the blocks that fall to it."""


def reads_checkpoint(run: Run, item: Input) -> Checkpoint:
    return run.checkpoint("reads", item.key)


def stored_reads(run: Run, read_set: ReadSet) -> list[StoredReads]:
    for item in read_set.inputs:
        if item.key not in run.stored:
            run.stored[item.key] = StoredReads.of(reads_checkpoint(run, item))
    return [run.stored[item.key] for item in read_set.inputs]


def store_reads(run: Run, inputs: Sequence[Input], stage: Stage, user: BlockUser | None = None) -> None:
    """Make the checkpoints that these files lack. For the `user`, files that are stored already are replayed."""
    wanted = {item.key for item in inputs if user and user.lacks(item)}
    pending = [item for item in inputs if item.key in wanted or not reads_checkpoint(run, item).exists()]
    stage.resumed = not pending
    if not pending:
        return
    # The largest first, so that threads do not end up queueing for one file's decompressor.
    pending.sort(key=lambda item: -item.size)
    total = sum(item.size for item in pending) or 1
    least, most = BLOCK_BYTES
    team = Team(run.budget.workers(_DECOMPRESSOR_BYTES + 2 * least + 2 * MIB, "reading the files"))
    room = run.budget.spare() // team.size
    block_bytes = max(min(total // team.size // _BLOCKS_PER_THREAD, room // _MEMORY_IN_BLOCKS, most), least)
    room -= _DECOMPRESSOR_BYTES + 2 * block_bytes
    roomy = room - (user.thread_bytes(room) if user else 0) >= SPAN_THREAD_BYTES

    @contextmanager
    def job(item: Input) -> Iterator[Callable[[BlockBuffers], None]]:
        # Spans pay where other threads will come to help with the file.
        in_spans = roomy and team.size > 1 and 3 * item.size * team.size >= 2 * total
        source = _replayed if reads_checkpoint(run, item).exists() else partial(_parsed, in_spans=in_spans)
        with (
            user.taking(item, room) if user and item.key in wanted else nullcontext(_pass_over) as take,
            source(run, item, lambda share: stage.advance(share * item.size / total)) as blocks,
        ):
            yield lambda buffers: take(team.until_stopped(blocks(buffers)))

    team.share(map(job, pending), lambda: BlockBuffers(block_bytes))


def _pass_over(blocks: Iterator[U8]) -> None:
    deque(blocks, maxlen=0)


@contextmanager
def _parsed(run: Run, item: Input, advance: Callable[[float], None], in_spans: bool) -> Iterator[_Blocks]:
    """The file's blocks, stored as they are taken."""
    k, offset, told = run.parameters.kmer_size, run.parameters.quality_offset, 0.0
    with (
        reads_checkpoint(run, item).draft() as draft,
        writing_reads(draft, run.disk) as writer,
        ReadStream(item.file, kmer_size=k, quality_offset=offset, assembly=item.assembly, in_spans=in_spans) as stream,
    ):

        def blocks(buffers: BlockBuffers) -> Iterator[U8]:
            nonlocal told
            while block := stream.next_block(buffers):
                writer.add(block.index, block.codes, block.reads)
                before, told = told, stream.fraction_read
                advance(told - before)
                yield block.codes

        yield blocks
        writer.finish(stream.report(), stream.notices())


@contextmanager
def _replayed(run: Run, item: Input, advance: Callable[[float], None]) -> Iterator[_Blocks]:
    """The blocks of a file that is stored already."""
    stored = StoredReads.of(reads_checkpoint(run, item))
    queue = BlockQueue([stored], run.disk, advance)

    def blocks(_: BlockBuffers) -> Iterator[U8]:
        codes = np.empty(buffer_size([stored]), np.uint8)
        return (codes[:size] for size in queue.read_into(codes))

    yield blocks
