"""The evidence stage: each sample's reads on each path. Paths go in batches whose index fits the budget."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, U8, Bools
from bubblecall.engine.methods.bubbles.evidence.index import index_bytes, index_paths
from bubblecall.engine.methods.bubbles.evidence.keys import Keys
from bubblecall.engine.methods.bubbles.evidence.mapper import (
    QUALITY_COUNT,
    QUALITY_SUM,
    READS,
    Mapper,
    Support,
    least_spans,
    map_block,
)
from bubblecall.engine.methods.bubbles.evidence.paths import Paths
from bubblecall.engine.methods.path_pairs.pairs import PathPairs, variant_positions
from bubblecall.engine.reads.stage import stored_reads
from bubblecall.engine.runtime.checkpoints import Checkpoint
from bubblecall.engine.runtime.memory import MIB
from bubblecall.engine.runtime.monitor import Stage
from bubblecall.engine.runtime.partitioning import partition_ranges
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.stored_reads import BlockQueue, buffer_size
from bubblecall.engine.runtime.threads import Team

_MOST_INDEX_BYTES = 2048 * MIB  # unless the user sets a bound; more would save little time
_PURPOSE = "mapping reads"


@dataclass(frozen=True)
class Evidence:
    """Each is (paths, samples)."""

    depth: I32
    quality: U8  # mean, at the variant
    least_span: I32  # reads that span the path's least spanned k-mer


def map_samples(run: Run, bubbles: PathPairs, samples: Sequence[int], stage: Stage) -> None:
    """Leave a checkpoint for each of these samples."""
    pending = [sample for sample in samples if not _checkpoint(run, sample).exists()]
    stage.resumed = not pending
    if not pending:
        return
    if not len(bubbles.lengths):
        for sample in pending:
            _checkpoint(run, sample).save(evidence=np.empty((0, 3), np.int32))
        return
    files = {sample: stored_reads(run, run.read_sets[sample]) for sample in pending}
    code_bytes = max(map(buffer_size, files.values()))
    k, mismatches = run.parameters.kmer_size, run.parameters.max_mismatches
    team = Team(run.budget.workers(2 * code_bytes + 8 * MIB, _PURPOSE))
    batches = _batches(run, bubbles.lengths, team.size, code_bytes)
    reads = max(sum(file.report.reads for each in files.values() for file in each), 1)
    paths_of = partial(Paths.of, bubbles, *variant_positions(bubbles, k))
    keys = Keys.of(map(paths_of, batches), int(bubbles.lengths.sum()), k, mismatches)
    crowded = [keys.crowded_paths(paths_of(batch), team) for batch in batches]
    _crowded_checkpoint(run).save(paths=np.array([sum(each.sum() for each in crowded)]))

    def map_batch(batch: range, its_crowded: Bools) -> None:
        paths = paths_of(batch)
        indexes = index_paths(paths, keys, its_crowded, int(bubbles.lengths.min()), team)

        @contextmanager
        def job(sample: int) -> Iterator[Callable[[Mapper], None]]:
            weight = sum(file.report.reads for file in files[sample]) / reads / len(batches)
            queue = BlockQueue(files[sample], run.disk, lambda share: stage.advance(share * weight))
            support = Support.allocate(paths)

            def work(mapper: Mapper) -> None:
                for size in team.until_stopped(queue.read_into(mapper.codes)):
                    map_block(indexes, paths, mapper, size, support)

            yield work
            _checkpoint(run, sample, batch if len(batches) > 1 else None).save(evidence=_summary(k, paths, support))

        lacking = [sample for sample in pending if not _checkpoint(run, sample, batch).exists()]
        team.share(map(job, lacking), lambda: Mapper.allocate(code_bytes, len(batch)))

    for batch, its_crowded in zip(batches, crowded, strict=True):
        map_batch(batch, its_crowded)
    for sample in pending if len(batches) > 1 else []:
        parts = [_checkpoint(run, sample, batch).array("evidence") for batch in batches]
        _checkpoint(run, sample).save(evidence=np.concatenate(parts))


def load_evidence(run: Run, paths: int) -> Evidence:
    shape = (paths, len(run.read_sets))
    evidence = Evidence(np.empty(shape, np.int32), np.empty(shape, np.uint8), np.empty(shape, np.int32))
    for sample in range(shape[1]):
        columns = _checkpoint(run, sample).array("evidence").T
        evidence.depth[:, sample], evidence.quality[:, sample], evidence.least_span[:, sample] = columns
    return evidence


def crowded_paths(run: Run) -> int:
    """How many paths may have lost reads to the mapper's work bound."""
    checkpoint = _crowded_checkpoint(run)
    return int(checkpoint.array("paths")[0]) if checkpoint.exists() else 0


def _crowded_checkpoint(run: Run) -> Checkpoint:
    return run.method_checkpoint("crowded")


def _checkpoint(run: Run, sample: int, batch: range | None = None) -> Checkpoint:
    return run.method_checkpoint(f"evidence-{sample}", batch and (batch.start, batch.stop))


def _batches(run: Run, lengths: I32, threads: int, code_bytes: int) -> list[range]:
    """Each thread may be at a sample of its own, with its own `Support`."""
    k, mismatches = run.parameters.kmer_size, run.parameters.max_mismatches
    costs = index_bytes(lengths, k, mismatches) + threads * (4 * lengths.astype(np.int64) + 96)
    room = run.budget.spare() - threads * 2 * code_bytes
    return partition_ranges(costs, room if run.request.max_memory else min(room, _MOST_INDEX_BYTES))


def _summary(k: int, paths: Paths, support: Support) -> I32:
    """Rows of depth, quality and least span."""
    least = np.empty(len(support.totals), np.int32)
    least_spans(k, paths, support, least)
    quality = support.totals[:, QUALITY_SUM] // np.maximum(support.totals[:, QUALITY_COUNT], 1)
    return np.column_stack([np.minimum(support.totals[:, READS], 2**31 - 1), quality, least]).astype(np.int32)
