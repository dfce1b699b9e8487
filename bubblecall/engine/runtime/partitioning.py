"""How finely work is divided, from the size of the input. It changes speed, never results."""

from collections.abc import Sequence

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, starts_of
from bubblecall.engine.model.request import ReadFile, Sample
from bubblecall.engine.runtime.lanes import files_to_read

_PIPE_BYTES = 2 << 30  # a guess at a size that cannot be known
_PARTITION_INPUT_BYTES = 4 << 20


def size_of(file: ReadFile) -> int:
    return file.path.stat().st_size if file.path.is_file() else _PIPE_BYTES


def input_size(samples: Sequence[Sample]) -> int:
    """Of the files as they were given: an archive counts once, as does a file that several samples share."""
    files = files_to_read(samples)
    shared = {file.path: file for file in files if file.member or file.sm}
    return sum(map(size_of, [*shared.values(), *(file for file in files if not (file.member or file.sm))]))


def scratch_bytes(input_bytes: int) -> int:
    """Roughly: plain FASTQ needs about its own size, and gzipped two to five times that."""
    return 2 * input_bytes


def partition_bits(input_bytes: int) -> int:
    return min(max((input_bytes // _PARTITION_INPUT_BYTES).bit_length(), 8), 12)


def count_shares(input_bytes: int) -> int:
    """A share of the partitions is counted to one checkpoint."""
    return max(4, 1 << partition_bits(input_bytes) - 7)


def partition_ranges(sizes: I64, most: int, within: range | None = None) -> list[range]:
    """Runs of partitions that hold at most `most` records, or are one partition. None is empty."""
    within = range(len(sizes)) if within is None else within
    ends, first, found = starts_of(sizes), within.start, []
    while ends[first] < ends[within.stop]:
        fitting = int(np.searchsorted(ends, ends[first] + most, side="right")) - 1
        found.append(range(first, min(max(fitting, first + 1), within.stop)))
        first = found[-1].stop
    return [partitions for partitions in found if ends[partitions.start] < ends[partitions.stop]]
