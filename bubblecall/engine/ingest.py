"""The reads stage: each file is read once, stored as codes and, for the graph, cut into super-k-mers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from bubblecall.engine.arrays import U8
from bubblecall.engine.kmers.split import Splitter
from bubblecall.engine.reads.spans.source import THREAD_BYTES as SPAN_THREAD_BYTES
from bubblecall.engine.reads.stream import BlockBuffers, ReadStream
from bubblecall.engine.run import Input, ReadSet, Run
from bubblecall.engine.runtime.checkpoints import Checkpoint
from bubblecall.engine.runtime.memory import MIB
from bubblecall.engine.runtime.monitor import Stage
from bubblecall.engine.runtime.spill import writing_partitions
from bubblecall.engine.runtime.stored_reads import BlockQueue, StoredReads, buffer_size, writing_reads
from bubblecall.engine.runtime.threads import Team

# Each block takes the GIL for a fixed time, so many threads need large ones. Small ones are easier to share evenly.
BLOCK_BYTES = (1 * MIB, 8 * MIB)
_BLOCKS_PER_THREAD = 48
_MEMORY_IN_BLOCKS = 48  # of what a thread may have; later stages hold several copies of a block
_DECOMPRESSOR_BYTES = 6 * MIB


@dataclass(frozen=True)
class _Buffers:
    blocks: BlockBuffers
    splitter: Splitter


_Blocks = Callable[[_Buffers], Iterator[U8]]


def reads_checkpoint(run: Run, item: Input) -> Checkpoint:
    return run.checkpoint("reads", item.key)


def superkmers_checkpoint(run: Run, item: Input) -> Checkpoint:
    return run.checkpoint("superkmers", item.key, run.layout)


def stored_reads(run: Run, read_set: ReadSet) -> list[StoredReads]:
    for item in read_set.inputs:
        if item.key not in run.stored:
            run.stored[item.key] = StoredReads.of(reads_checkpoint(run, item))
    return [run.stored[item.key] for item in read_set.inputs]


def ingest(run: Run, inputs: Sequence[Input], *, split: bool, stage: Stage) -> None:
    """Make the checkpoints that these files lack. `split` asks for super-k-mers of the graph's files."""
    for_graph = {item.key for each in run.graph_sets for item in each.inputs} if split else set()
    to_split = {item.key for item in inputs if item.key in for_graph and not superkmers_checkpoint(run, item).exists()}
    pending = [item for item in inputs if item.key in to_split or not reads_checkpoint(run, item).exists()]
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
    # Chunks grow with the partitions, so that reading one partition back takes few, large reads.
    chunk_bytes = min(run.layout.partitions << 13, room // 2)
    roomy = room - 2 * chunk_bytes >= SPAN_THREAD_BYTES

    @contextmanager
    def job(item: Input) -> Iterator[Callable[[_Buffers], None]]:
        # Spans pay where other threads will come to help with the file.
        in_spans = roomy and team.size > 1 and 3 * item.size * team.size >= 2 * total
        source = _replayed if reads_checkpoint(run, item).exists() else partial(_parsed, in_spans=in_spans)
        with ExitStack() as stack:
            writer = None
            if item.key in to_split:
                draft = stack.enter_context(superkmers_checkpoint(run, item).draft())
                writer = stack.enter_context(writing_partitions(draft, run.layout.partitions, run.disk))
            blocks = stack.enter_context(source(run, item, lambda share: stage.advance(share * item.size / total)))

            def work(buffers: _Buffers) -> None:
                for codes in team.until_stopped(blocks(buffers)):
                    if writer:
                        buffers.splitter.add(codes, writer)
                if writer:
                    buffers.splitter.flush(writer)

            yield work

    team.share(map(job, pending), lambda: _Buffers(BlockBuffers(block_bytes), Splitter(run.layout, chunk_bytes)))


@contextmanager
def _parsed(run: Run, item: Input, advance: Callable[[float], None], in_spans: bool) -> Iterator[_Blocks]:
    """The file's blocks, stored as they are taken."""
    k, offset, told = run.parameters.kmer_size, run.parameters.quality_offset, 0.0
    with (
        reads_checkpoint(run, item).draft() as draft,
        writing_reads(draft, run.disk) as writer,
        ReadStream(item.file, kmer_size=k, quality_offset=offset, assembly=item.assembly, in_spans=in_spans) as stream,
    ):

        def blocks(buffers: _Buffers) -> Iterator[U8]:
            nonlocal told
            while block := stream.next_block(buffers.blocks):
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

    def blocks(_: _Buffers) -> Iterator[U8]:
        codes = np.empty(buffer_size([stored]), np.uint8)
        return (codes[:size] for size in queue.read_into(codes))

    yield blocks
