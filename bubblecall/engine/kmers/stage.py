"""The k-mers stage. Bins are counted in a few *shares*, each a checkpoint that any worker can make."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from bubblecall.engine.kmers.count_table import SPECTRUM_SIZE, Rule
from bubblecall.engine.kmers.counter import Counter, CounterSize, SuperKmers
from bubblecall.engine.kmers.junctions import Router, glue_bytes, junction_partition_bits
from bubblecall.engine.kmers.superkmers import layout_of, superkmers_checkpoint
from bubblecall.engine.kmers.thresholds import choose_rule, threshold_ploidies
from bubblecall.engine.lowlevel.arrays import U64
from bubblecall.engine.lowlevel.npy import save_arrays
from bubblecall.engine.reads.stage import stored_reads
from bubblecall.engine.runtime import partitioning
from bubblecall.engine.runtime.checkpoints import Checkpoint
from bubblecall.engine.runtime.monitor import Stage
from bubblecall.engine.runtime.partitioning import partition_ranges
from bubblecall.engine.runtime.read_ahead import fetching_partitions
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.spill import PartitionReader, writing_partitions
from bubblecall.engine.runtime.threads import Team


def shares(run: Run) -> range:
    return range(partitioning.count_shares(run.input_bytes))


def counting_facts(run: Run) -> dict[str, object]:
    """The parameters that decide which k-mers are solid. An option goes by its flag, less the first dash."""
    return {
        "k": run.parameters.kmer_size,
        "c": [each.min_count for each in run.graph_sets],
        "C": run.parameters.max_count,
        "pooling": _pooled(run),
        "-ploidy": threshold_ploidies(run),
    }


def counting_checkpoint(run: Run, name: str) -> Checkpoint:
    files = [[item.key for item in each.inputs] for each in run.graph_sets]
    return run.checkpoint(name, files, counting_facts(run), layout_of(run))


def share_checkpoint(run: Run, share: int) -> Checkpoint:
    return counting_checkpoint(run, f"solid-{share}")


def superkmers(run: Run) -> SuperKmers:
    samples = [
        [PartitionReader.of(superkmers_checkpoint(run, item)) for item in each.inputs] for each in run.graph_sets
    ]
    return SuperKmers(layout_of(run), samples)


def solidity_rule(run: Run) -> Rule:
    checkpoint = counting_checkpoint(run, "thresholds")
    if not checkpoint.exists():
        bases = [sum(file.report.bases for file in stored_reads(run, each)) for each in run.graph_sets]
        rule = choose_rule(run, superkmers(run), bases, pooled=_pooled(run))
        checkpoint.save(min_counts=rule.min_counts, min_total=np.array([rule.min_total]))
    return Rule(checkpoint.array("min_counts"), run.parameters.max_count, int(checkpoint.array("min_total")[0]))


def count_shares(run: Run, wanted: Sequence[int], stage: Stage) -> None:
    """Leave each share's solid k-mers, routed to their junctions' partitions, and its spectra."""
    pending = [share for share in wanted if not share_checkpoint(run, share).exists()]
    stage.resumed = not pending
    if not pending:
        return
    rule, source, room_for_graph = solidity_rule(run), superkmers(run), run.budget.spare()
    layout = layout_of(run)
    width, lock = layout.partitions // len(shares(run)), threading.Lock()

    @contextmanager
    def job(share: int) -> Iterator[Callable[[Counter], None]]:
        tasks = partition_ranges(source.sizes, size.records, range(share * width, (share + 1) * width))
        remaining, files_for, boundaries = iter(range(len(tasks))), fetcher.for_tasks(tasks), np.zeros(1, np.int64)
        spectra = np.zeros((len(source.samples), SPECTRUM_SIZE), np.int64)

        def work(counter: Counter) -> None:
            router = Router(layout, size.chunk_bytes, writer, boundaries)
            for task in team.until_stopped(remaining):
                for solid in counter.solid_kmers(tasks[task], source.through(files_for(task))):
                    router.add(solid)
                stage.advance(1 / len(tasks) / len(pending))
            router.flush()
            with lock:
                np.add(spectra, counter.take_spectra(), out=spectra)

        with share_checkpoint(run, share).draft() as draft:
            with writing_partitions(draft, 1 << junction_partition_bits(layout), run.disk) as writer:
                yield work
            save_arrays(draft, spectra=spectra, boundaries=boundaries)
        # Shares are even samples of the k-mers, so the first one tells whether the graph will fit.
        run.budget.require(glue_bytes(int(boundaries[0]) * len(shares(run))), "building the graph", room_for_graph)

    with fetching_partitions(run.disk, source.files, run.budget, min(run.budget.threads, len(pending))) as fetcher:
        size = CounterSize.within(run.budget, source)
        team = Team(size.threads)
        team.share(map(job, pending), lambda: Counter(source, rule, size))


def solid_kmers(run: Run) -> Iterator[U64]:
    """The k-mers themselves, in batches, instead of the stage's checkpoints."""
    rule, source = solidity_rule(run), superkmers(run)
    size = CounterSize.within(run.budget, source)

    def count(partitions: range, counter: Counter) -> list[U64]:
        return [solid[:, :-1].copy() for solid in counter.solid_kmers(partitions)]

    tasks = partition_ranges(source.sizes, size.records)
    for batches in Team(size.threads).map(count, tasks, lambda: Counter(source, rule, size)):
        yield from batches


def _pooled(run: Run) -> bool:
    return run.parameters.method != "bubbles" and sum(each.min_count == "auto" for each in run.graph_sets) > 1
