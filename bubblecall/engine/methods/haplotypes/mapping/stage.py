"""The evidence stage: each sample's reads, aligned and spilled by region."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8
from bubblecall.engine.lowlevel.npy import save_arrays
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.mapping.index import BackboneIndex
from bubblecall.engine.methods.haplotypes.mapping.molecules import (
    FIGURES,
    INSERTS,
    MAPPED_READS,
    PLACED_READS,
    READS,
    Molecule,
)
from bubblecall.engine.methods.haplotypes.mapping.recall import SLOTS, Memory
from bubblecall.engine.methods.haplotypes.mapping.recording import Output, map_molecules
from bubblecall.engine.methods.haplotypes.mapping.records import record_words
from bubblecall.engine.methods.haplotypes.regions import region_count
from bubblecall.engine.methods.haplotypes.segments import MAX_SEGMENT, Block, cut_segments
from bubblecall.engine.model.report import MappingFigures
from bubblecall.engine.reads.kinds.protocol import Protocol
from bubblecall.engine.reads.stage import stored_reads
from bubblecall.engine.runtime.checkpoints import Checkpoint
from bubblecall.engine.runtime.disk import CACHED_DISK, Disk
from bubblecall.engine.runtime.memory import MIB
from bubblecall.engine.runtime.monitor import Stage
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.spill import Chunk, PartitionWriter, writing_partitions
from bubblecall.engine.runtime.stored_reads import SPARE_CODES, BlockQueue, buffer_size
from bubblecall.engine.runtime.threads import Team

_LEAST_PAIRED_SHARE = 0.02
_PURPOSE = "mapping reads"


def alignments_checkpoint(run: Run, sample: int) -> Checkpoint:
    return run.method_checkpoint(f"alignments-{sample}")


def insertions_checkpoint(run: Run) -> Checkpoint:
    return run.method_checkpoint("alignments-insertions")


def map_insertions(run: Run, backbone: Backbone, indexed: Callable[[], BackboneIndex], codes: U8) -> None:
    """Align the assembly's long insertions as if they were a sample's reads, twice each so that they recur."""
    block, words = Block.allocate(len(codes)), record_words(MAX_SEGMENT)
    block.codes[:] = codes
    segments = cut_segments(block, len(codes) - SPARE_CODES, False)
    with _writing_alignments(insertions_checkpoint(run), region_count(len(backbone.bases)), words, CACHED_DISK) as (
        writer,
        _,
    ):
        if segments:
            index, chunk = indexed(), Chunk(writer, 1024, words)
            for _ in range(2):
                _map_block(index, Molecule.allocate(), block, segments, chunk)
            chunk.flush()


@contextmanager
def _writing_alignments(
    checkpoint: Checkpoint, regions: int, words: int, disk: Disk
) -> Iterator[tuple[PartitionWriter, list[I64]]]:
    """Each thread adds its figures to the list."""
    with checkpoint.draft() as draft, writing_partitions(draft, regions, disk) as writer:
        figures = [np.zeros(FIGURES, np.int64)]
        yield writer, figures
        save_arrays(draft, words=np.array([words]), figures=np.sum(figures, axis=0))


def map_samples(
    run: Run, protocol: Protocol, indexed: Callable[[], BackboneIndex], samples: Sequence[int], stage: Stage
) -> None:
    """Leave a checkpoint for each of these samples."""
    pending = [sample for sample in samples if not alignments_checkpoint(run, sample).exists()]
    stage.resumed = not pending
    if not pending:
        return
    index, files = indexed(), {each: stored_reads(run, run.read_sets[each]) for each in pending}
    code_bytes, regions = max(map(buffer_size, files.values())), region_count(len(index.bases))
    slots = SLOTS * protocol.has_loci
    thread_bytes = 3 * code_bytes + Memory.nbytes(slots)
    team = Team(run.budget.workers(thread_bytes + 2 * MIB, _PURPOSE))
    chunk_bytes = min(max(regions << 14, 2 * MIB), (run.budget.spare() // team.size - thread_bytes) // 2)
    bases = max(sum(file.report.bases for each in files.values() for file in each), 1)

    @contextmanager
    def job(sample: int) -> Iterator[Callable[[tuple[Block, Memory]], None]]:
        weight = sum(file.report.bases for file in files[sample]) / bases
        blocks = max(sum(map(len, files[sample])), 1)
        queues = [
            (file, BlockQueue([file], run.disk, lambda _: stage.advance(weight / blocks))) for file in files[sample]
        ]
        words = record_words(min(max(file.report.longest_read for file in files[sample]), MAX_SEGMENT))

        assembly = run.read_sets[sample].sample.assembly

        def work(buffers: tuple[Block, Memory]) -> None:
            block, memory = buffers
            molecule, chunk = Molecule.allocate(memory), Chunk(writer, chunk_bytes // (8 * words), words)
            for file, queue in queues:
                for size in team.until_stopped(queue.read_into(block.codes)):
                    kept = size if assembly else protocol.cut_leads(file, block.codes, size)
                    _map_block(index, molecule, block, cut_segments(block, kept, assembly), chunk)
            chunk.flush()
            figures.append(molecule.figures)

        with _writing_alignments(alignments_checkpoint(run, sample), regions, words, run.disk) as (writer, figures):
            yield work

    team.share(map(job, pending), lambda: (Block.allocate(code_bytes), Memory.allocate(slots)))


def mapping_figures(run: Run, sample: int, duplicate_share: float | None) -> MappingFigures:
    figures = alignments_checkpoint(run, sample).array("figures")
    reads, pairs = int(figures[READS]), np.cumsum(figures[INSERTS + 1 :])
    # A few reads that fold back on themselves make no library of pairs.
    has_pairs = pairs[-1] > _LEAST_PAIRED_SHARE * reads
    return MappingFigures(
        mapped_share=round(int(figures[MAPPED_READS]) / reads, 4) if reads else None,
        duplicate_share=None if duplicate_share is None else round(duplicate_share, 4),
        insert_size=1 + int(np.searchsorted(pairs, pairs[-1] / 2)) if has_pairs else None,
    )


def placed_share(run: Run, sample: int) -> float:
    """Of a sample's mapped reads, those that fit one place best, and so count in its depth."""
    figures = alignments_checkpoint(run, sample).array("figures")
    return max(int(figures[PLACED_READS]), 1) / max(int(figures[MAPPED_READS]), 1)


def _map_block(index: BackboneIndex, molecule: Molecule, block: Block, segments: int, chunk: Chunk) -> None:
    segment, output = 0, Output(chunk.records, chunk.records.view(np.uint8), chunk.partitions)
    while True:
        segment, chunk.filled = map_molecules(index, molecule, block, segment, segments, output, chunk.filled)
        if segment == segments:
            return
        chunk.flush()
