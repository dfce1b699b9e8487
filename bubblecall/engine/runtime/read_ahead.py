"""Reading partitions ahead of the tasks that need them, where the page cache does not."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from bubblecall.engine.lowlevel.arrays import starts_of
from bubblecall.engine.runtime.direct import DirectDisk
from bubblecall.engine.runtime.disk import Disk
from bubblecall.engine.runtime.memory import MIB, Budget
from bubblecall.engine.runtime.spill import PartitionReader
from bubblecall.engine.runtime.windows import Windows

_HELD_WINDOWS = 3  # the one that the slowest thread is on, the current one and the next
_MOST_HELD_BYTES = 2048 * MIB
_EXTENT_BYTES = 128 << 10  # larger reads are little faster
_PADDING_BYTES = 8 << 10  # at most, around an extent


class PartitionFetcher:
    """Gives each task readers of the same records as these. This one leaves reading ahead to the system."""

    def __init__(self, readers: Sequence[PartitionReader]) -> None:
        self._readers = readers

    def for_tasks(self, tasks: Sequence[range]) -> Callable[[int], Sequence[PartitionReader]]:
        """Tasks are runs of partitions, in order."""
        return lambda _: self._readers


class DirectFetcher(PartitionFetcher):
    """Its readers have their task's partitions in memory."""

    def __init__(self, readers: Sequence[PartitionReader], disk: DirectDisk, window_bytes: int) -> None:
        super().__init__(readers)
        self._disk, self._window_bytes = disk, window_bytes

    def for_tasks(self, tasks: Sequence[range]) -> Callable[[int], Sequence[PartitionReader]]:
        readers = self._readers
        ends = starts_of(np.sum([reader.sizes() * reader.record_bytes for reader in readers], axis=0))

        def fetch(numbers: range) -> Sequence[PartitionReader]:
            partitions = range(tasks[numbers.start].start, tasks[numbers.stop - 1].stop)
            fits = ends[partitions.stop] - ends[partitions.start] <= self._window_bytes  # a skewed one may not
            return [reader.fetched(partitions, self._disk) for reader in readers] if fits else readers

        windows = Windows(np.array([ends[task.stop] - ends[task.start] for task in tasks]), self._window_bytes, fetch)
        return lambda number: windows.take(number)[0]


@contextmanager
def fetching_partitions(
    disk: Disk, readers: Sequence[PartitionReader], budget: Budget, users: int = 1
) -> Iterator[PartitionFetcher]:
    """Sets aside the memory for so many lists of tasks at once."""
    chunks = sum(len(reader.offsets) for reader in readers)
    room = min(budget.spare() // 3, _MOST_HELD_BYTES) // (_HELD_WINDOWS * users)
    window = min(chunks * _EXTENT_BYTES, room - chunks * _PADDING_BYTES)
    if not isinstance(disk, DirectDisk) or window <= 0:
        yield PartitionFetcher(readers)
        return
    held = _HELD_WINDOWS * users * (window + chunks * _PADDING_BYTES)
    budget.set_aside += held
    try:
        yield DirectFetcher(readers, disk, window)
    finally:
        budget.set_aside -= held
