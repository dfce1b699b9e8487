"""One pass over all molecules of a digest, which spills a record for some of them."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.reads.kinds.protocol import Protocol, libraries_of
from bubblecall.engine.runtime.checkpoints import Checkpoint
from bubblecall.engine.runtime.disk import CACHED_DISK
from bubblecall.engine.runtime.memory import MIB
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.spill import Chunk, PartitionReader, writing_partitions
from bubblecall.engine.runtime.stored_reads import buffer_size
from bubblecall.engine.runtime.threads import Team

MOST_PARTITIONS = 4096
PURPOSE = "sorting reads into loci"

_CHUNK_BYTES = (2 * MIB, 32 * MIB)
_PARTITION_BYTES = 8 << 10  # in a chunk, so that each is read back in long runs
_LIBRARY_BITS = 40


class CodedBlock(NamedTuple):
    codes: U8
    size: int
    sample: int


# From a block's code `start`, which begins the read of this number, until the chunk is full or the block ends.
# It returns the new start and number.
Recorder = Callable[[CodedBlock, int, int, Chunk], tuple[int, int]]


def spill_molecules(
    run: Run,
    protocol: Protocol,
    record: Recorder,
    shape: tuple[int, int],
    folder: Path,
    advance: Callable[[float], None],
) -> PartitionReader:
    """`shape` is the number of partitions, and the words of a record. No two reads of the run have one number."""
    (partitions, words), libraries = shape, libraries_of(run)
    readers = [each.reads.block_reader(run.disk) for each in libraries]
    blocks = [(number, block) for number, each in enumerate(libraries) for block in range(len(each.reads))]
    pending, code_bytes = iter(blocks), buffer_size([each.reads for each in libraries])
    chunk_bytes = int(np.clip(partitions * _PARTITION_BYTES, *_CHUNK_BYTES))
    team = Team(run.budget.workers(code_bytes + 3 * chunk_bytes, PURPOSE))

    def work() -> None:
        codes, chunk = np.empty(code_bytes, np.uint8), Chunk(writer, chunk_bytes // (8 * words), words)
        for number, block in team.until_stopped(pending):
            library = libraries[number]
            size = protocol.cut_leads(library.reads, codes, readers[number](block, codes))
            start, read = 0, (number << _LIBRARY_BITS) + int(library.reads.first_reads[block])
            while True:
                start, read = record(CodedBlock(codes, size, library.sample), start, read, chunk)
                if start >= size:
                    break
                chunk.flush()
            advance(1 / len(blocks))
        chunk.flush()

    with writing_partitions(folder, partitions, CACHED_DISK) as writer:
        team.run(work)
    return PartitionReader.of(Checkpoint(folder))
