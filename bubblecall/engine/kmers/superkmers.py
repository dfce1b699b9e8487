"""Spilling each library's reads as super-k-mers, by partition, while the reads stage has them in memory."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bubblecall.engine.kmers.layout import Layout
from bubblecall.engine.kmers.split import Splitter
from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.runtime.checkpoints import Checkpoint
from bubblecall.engine.runtime.partitioning import partition_bits
from bubblecall.engine.runtime.run import Input, Run
from bubblecall.engine.runtime.spill import writing_partitions


def layout_of(run: Run) -> Layout:
    return Layout.choose(run.parameters.kmer_size, run.input_bytes, partition_bits(run.input_bytes))


def superkmers_checkpoint(run: Run, item: Input) -> Checkpoint:
    return run.checkpoint("superkmers", item.key, layout_of(run))


class SuperKmerSpill:
    """The reads stage's `BlockUser`, for the files that make the graph."""

    def __init__(self, run: Run) -> None:
        self._run, self._layout = run, layout_of(run)
        self._for_graph = {item.key for each in run.graph_sets for item in each.inputs}

    def lacks(self, item: Input) -> bool:
        return item.key in self._for_graph and not superkmers_checkpoint(self._run, item).exists()

    def thread_bytes(self, room: int) -> int:
        """Two chunks. They grow with the partitions, so that reading one partition back takes few, large reads."""
        return min(self._layout.partitions << 14, room)

    @contextmanager
    def taking(self, item: Input, room: int) -> Iterator[Callable[[Iterator[U8]], None]]:
        def take(blocks: Iterator[U8]) -> None:
            splitter = Splitter(self._layout, self.thread_bytes(room) // 2)
            for codes in blocks:
                splitter.add(codes, writer)
            splitter.flush(writer)

        with (
            superkmers_checkpoint(self._run, item).draft() as draft,
            writing_partitions(draft, self._layout.partitions, self._run.disk) as writer,
        ):
            yield take
