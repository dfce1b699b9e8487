"""What parsing and checking reads cost, as a ratio to inflating them with ISA-L and nothing else.

python -m benchmarks.reading READS.fq.gz...
"""

import sys
import time
from collections.abc import Callable
from pathlib import Path

from isal import igzip

from bubblecall.engine import ReadFile
from bubblecall.engine.reads.stream import BlockBuffers, ReadStream

REPEATS = 3


def inflate(path: Path, buffers: BlockBuffers) -> None:
    with igzip.open(path) as file:  # type: ignore[no-untyped-call]
        while file.readinto(buffers.text):
            pass


def read(path: Path, buffers: BlockBuffers) -> None:
    with ReadStream(ReadFile(path=path), kmer_size=31) as stream:
        while stream.next_block(buffers):
            pass


def cpu_seconds(work: Callable[[Path, BlockBuffers], None], paths: list[Path]) -> float:
    buffers, started = BlockBuffers(), time.process_time()
    for path in paths:
        work(path, buffers)
    return time.process_time() - started


def main(paths: list[Path]) -> None:
    """The best of several turns each, which also leaves out loading the kernels."""
    turns = [(cpu_seconds(inflate, paths), cpu_seconds(read, paths)) for _ in range(REPEATS)]
    inflating, reading = map(min, zip(*turns, strict=True))
    print(
        f"inflate alone {inflating:.2f} CPU s; inflate, check and code {reading:.2f}; ratio {reading / inflating:.2f}"
    )


if __name__ == "__main__":
    main([Path(argument) for argument in sys.argv[1:]])
