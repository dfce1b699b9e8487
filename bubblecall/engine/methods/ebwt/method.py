"""`--method ebwt`, from the stored reads to the variant table."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.lowlevel.npy import save_arrays
from bubblecall.engine.methods.caller import Genotyped
from bubblecall.engine.methods.ebwt.calls import CALL
from bubblecall.engine.methods.ebwt.clusters import usual_sizes
from bubblecall.engine.methods.ebwt.filters import doubts
from bubblecall.engine.methods.ebwt.rules import Samples
from bubblecall.engine.methods.ebwt.scan import CallWriter, Scan, least_bytes, scan
from bubblecall.engine.methods.ebwt.sites import BYTES_PER_CALL, SiteSequences, merge_calls
from bubblecall.engine.methods.ebwt.support import BYTES_PER_ALLELE, BYTES_PER_READ, count_support
from bubblecall.engine.methods.ebwt.text import Blocks, load_text
from bubblecall.engine.methods.path_pairs.pairs import low_complexity_pairs
from bubblecall.engine.methods.path_pairs.tabulate import BYTES_PER_COPY, PairSupport, tabulate
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.report import Notice
from bubblecall.engine.reads.stage import stored_reads
from bubblecall.engine.runtime.checkpoints import Checkpoint
from bubblecall.engine.runtime.disk import CACHED_DISK
from bubblecall.engine.runtime.memory import return_freed_memory
from bubblecall.engine.runtime.monitor import Stage
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.spill import PartitionReader, writing_partitions
from bubblecall.engine.runtime.threads import Team

_SEARCH_SPAN = (0.45, 0.95)  # of the run, which counts no k-mers
_LOADING_SHARE = 0.05  # of the search's time
_BYTES_PER_SITE = 3000  # at the peak of spelling its sequences
_COUNTS = ("suffixes", "typical_interval", "min_cluster_size", "max_cluster_size", "skipped_intervals", "cluster_calls")


class EbwtCaller:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._found = run.method_checkpoint("clusters")

    def find_variants(self) -> None:
        with self._run.monitor.stage("variants", _SEARCH_SPAN) as stage:
            stage.resumed = self._found.exists()
            if not stage.resumed:
                self._check_read_length()
                with self._found.draft() as draft:
                    self._merge(self._scan(draft, stage), draft)

    def gather_evidence(self, samples: Sequence[int]) -> None:
        with self._run.monitor.stage("evidence") as stage:
            pending = [sample for sample in samples if not self._support(sample).exists()]
            stage.resumed = not pending
            if not pending:
                return
            blocks, listed = self._blocks, PartitionReader.of(self._found)
            site_alleles, alleles = self._found.array("site_alleles"), 2 * len(self._found.array("sites"))

            def count(sample: int, codes: U8) -> None:
                self._support(sample).save(support=count_support(blocks, listed, site_alleles, alleles, sample, codes))
                stage.advance(1 / len(pending))

            each = 2 * blocks.buffer_size + BYTES_PER_READ * int(listed.sizes().max()) + BYTES_PER_ALLELE * alleles
            team = Team(self._run.budget.workers(each, "counting the supporting reads"))
            team.map(count, pending, lambda: np.empty(blocks.buffer_size, np.uint8))

    def genotype(self, min_counts: list[int], folder: Path, advance: Callable[[float], None]) -> Genotyped:
        run, sites, context = self._run, self._found.array("sites"), self._run.parameters.context_length
        samples, header = len(run.read_sets), replace(run.table_header("site_"), kmer_size=context + 1)
        run.budget.require(
            len(sites) * (BYTES_PER_COPY * header.width * samples + _BYTES_PER_SITE), "the variant table"
        )
        support = np.stack([self._support(sample).array("support") for sample in range(samples)], axis=-1)
        depth, quality = support.reshape(2, len(sites), 2, samples)
        evidence = PairSupport(depth, quality.astype(np.uint8), depth >= np.array(min_counts))
        wanted = evidence.coherent.sum(axis=2).min(axis=1) > 0
        if run.parameters.drop_low_complexity:
            wanted &= ~low_complexity_pairs(SiteSequences(sites, context).pairs())
        advance(0.5)
        kept, counts = np.flatnonzero(wanted), dict(zip(_COUNTS, self._found.array("counts").tolist(), strict=True))
        sequences = SiteSequences(sites[kept], context)
        table = tabulate(header, sequences.pairs(), evidence.take(kept, run.columns), sequences, 1, folder / "table")
        typical = counts["typical_interval"] if run.parameters.cluster_tails else None
        table = replace(table, filters=doubts(sequences.sites, depth[kept], self._samples, typical))
        return Genotyped(table, counts, _work_bound_notices(counts["skipped_intervals"]))

    @cached_property
    def _blocks(self) -> Blocks:
        return Blocks.of([stored_reads(self._run, each) for each in self._run.read_sets])

    @cached_property
    def _samples(self) -> Samples:
        return Samples.of(self._run, self._blocks.sample_starts)

    def _check_read_length(self) -> None:
        files = (file for each in self._run.read_sets for file in stored_reads(self._run, each))
        parameters, longest = self._run.parameters, max(file.report.longest_read for file in files)
        if longest < (needed := parameters.context_length + 1 + parameters.min_shared_context):
            raise InputError(
                f"the ebwt method needs reads of at least {needed} bases, and the longest has {longest}; "
                "lower the context length and the least shared context, or choose another method"
            )

    def _support(self, sample: int) -> Checkpoint:
        return self._run.method_checkpoint(f"support-{sample}")

    def _scan(self, draft: Path, stage: Stage) -> Scan:
        parameters, budget, blocks, samples = self._run.parameters, self._run.budget, self._blocks, self._samples
        budget.require(least_bytes(blocks.words), "holding the reads for the eBWT")
        team = Team(max(1, min(budget.threads, (budget.spare() - 16 * blocks.words) // blocks.buffer_size)))
        text = load_text(blocks, parameters.min_base_quality, team, lambda x: stage.advance(x * _LOADING_SHARE))
        with (
            CACHED_DISK.appending(draft / "calls") as calls,
            writing_partitions(draft, len(samples.min_counts), CACHED_DISK) as reads,
        ):
            writer = CallWriter(calls, reads, samples.starts)
            return scan(text, samples, parameters, writer, budget, lambda x: stage.advance(x * (1 - _LOADING_SHARE)))

    def _merge(self, scanned: Scan, draft: Path) -> None:
        parameters, path = self._run.parameters, draft / "calls"
        return_freed_memory()
        self._run.budget.require(path.stat().st_size // CALL.itemsize * BYTES_PER_CALL, "merging the calls")
        calls = np.fromfile(path, CALL)
        path.unlink()
        smallest = max(scanned.rules.least_branch, int(self._samples.min_letters.min()))
        usual = usual_sizes(scanned.cluster_sizes, smallest, parameters.cluster_tails)
        sites, site_alleles = merge_calls(calls, usual)
        counts = [scanned.suffixes, scanned.typical_interval, usual.start, usual[-1], scanned.skipped_intervals]
        save_arrays(draft, sites=sites, site_alleles=site_alleles, counts=np.array([*counts, len(calls)]))


def _work_bound_notices(skipped: int) -> list[Notice]:
    message = (
        f"{skipped:,} contexts, such as runs of one base, were too common to sort. "
        "Variants inside those repeats may be missing; others are not affected."
    )
    return [Notice(code="skipped_contexts", message=message)] if skipped else []
