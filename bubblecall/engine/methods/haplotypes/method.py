"""`--method haplotypes`, from the graph to the variant table."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bubblecall.engine.graph.stage import ReadyGraph
from bubblecall.engine.kmers.spectrum import has_one_depth
from bubblecall.engine.lowlevel.arrays import U16
from bubblecall.engine.methods.caller import Genotyped
from bubblecall.engine.methods.haplotypes.assembly.assemble import assemble
from bubblecall.engine.methods.haplotypes.backbone import STRETCH_BITS, Backbone
from bubblecall.engine.methods.haplotypes.calling.allele_counter import AlleleCounter, SampleAlignments
from bubblecall.engine.methods.haplotypes.calling.calls import Calls
from bubblecall.engine.methods.haplotypes.calling.region import call_region
from bubblecall.engine.methods.haplotypes.mapping.mapper import BackboneIndex
from bubblecall.engine.methods.haplotypes.mapping.stage import (
    alignments_checkpoint,
    index_backbone,
    insertions_checkpoint,
    map_insertions,
    map_samples,
)
from bubblecall.engine.methods.haplotypes.regions import region_count
from bubblecall.engine.methods.haplotypes.tabulate import tabulate
from bubblecall.engine.model.report import Notice
from bubblecall.engine.model.table import MISSING, Filter
from bubblecall.engine.reads.stage import stored_reads
from bubblecall.engine.runtime.read_ahead import fetching_partitions
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.threads import Team
from bubblecall.engine.samples.checks import shallow_samples
from bubblecall.engine.statistics.confidence import RepeatMask, confidence
from bubblecall.engine.statistics.depth import explain_depth

_LEAST_SHALLOW_QUALITY = 10  # four reads that agree
_MANY_SITES = 30
_PURPOSE = "calling variants"


class HaplotypeCaller:
    def __init__(self, run: Run, graph: ReadyGraph) -> None:
        self._run, self._graph = run, graph
        self._assembled = run.method_checkpoint("backbone")
        self._index: BackboneIndex | None = None  # made for the insertions, and kept for the samples

    def find_variants(self) -> None:
        with self._run.monitor.stage("variants") as stage:
            stage.resumed = self._assembled.exists() and insertions_checkpoint(self._run).exists()
            if not stage.resumed:
                backbone, insertions = assemble(
                    self._run, self._graph.load(self._run), self._graph.stored.spectra(), stage.advance
                )
                map_insertions(self._run, backbone, lambda: self._indexed(backbone), insertions)
                self._assembled.save(**backbone._asdict())

    def gather_evidence(self, samples: Sequence[int]) -> None:
        with self._run.monitor.stage("evidence") as stage:
            map_samples(self._run, self._indexed, samples, stage)
            self._index = None

    def genotype(self, min_counts: list[int], folder: Path, advance: Callable[[float], None]) -> Genotyped:
        run, backbone = self._run, self._backbone()
        calls = self._call(backbone, advance)
        sampled = calls.sampled_depths if has_one_depth(self._graph.stored.spectra()) else calls.sampled_depths[:0]
        likelihoods = calls.explanations + explain_depth(calls.pooled_depth, calls.rarer_share, sampled)
        repetitive_bases = min(int(backbone.repetitive.sum()) << STRETCH_BITS, backbone.own_length)
        mask = RepeatMask(backbone.repetitive[calls.position >> STRETCH_BITS], backbone.own_length, repetitive_bases)
        qual, filters = confidence(likelihoods, calls.position, mask)
        _withhold_guesses(run, calls)
        counts = {"contigs": len(backbone.starts), "backbone_bases": backbone.own_length}
        table = tabulate(run.table_header("contig_"), backbone, calls, qual, filters, folder / "table")
        return Genotyped(table, counts, _mixture_hint(filters))

    def _backbone(self) -> Backbone:
        self._run.budget.require((self._assembled.folder / "bases.npy").stat().st_size, "loading the backbone")
        return Backbone(*map(self._assembled.array, Backbone._fields))

    def _indexed(self, backbone: Backbone | None = None) -> BackboneIndex:
        self._index = self._index or index_backbone(self._run, backbone or self._backbone())
        return self._index

    def _call(self, backbone: Backbone, advance: Callable[[float], None]) -> Calls:
        run, samples = self._run, [self._alignments(number) for number in range(len(self._run.read_sets))]
        insertions = SampleAlignments.of(insertions_checkpoint(run), 0, assembly=True)
        with fetching_partitions(run.disk, [sample.reader for sample in samples], run.budget) as fetcher:
            # Half of what is spare stays for the calls, whose number is not yet known.
            team = Team(run.budget.workers(2 * AlleleCounter.nbytes(len(backbone.bases)), _PURPOSE))
            room, held = run.budget.spare() - team.size * AlleleCounter.nbytes(len(backbone.bases)), 0
            regions = range(region_count(len(backbone.bases)))
            readers_for = fetcher.for_tasks([range(region, region + 1) for region in regions])

            def call(region: int, counter: AlleleCounter) -> Calls:
                nonlocal held
                near = [replace(each, reader=reader) for each, reader in zip(samples, readers_for(region), strict=True)]
                own, counted = range(region * counter.size, (region + 1) * counter.size), counter.count(region, near)
                calls = call_region(counted, own, backbone, samples, run.columns, run.parameters.max_indel)
                held += 3 * calls.nbytes  # joined, and then tabulated
                run.budget.require(held, _PURPOSE, room)
                advance(1 / len(regions))
                return calls

            return Calls.joined(team.map(call, regions, lambda: AlleleCounter(backbone.bases, insertions)))

    def _alignments(self, number: int) -> SampleAlignments:
        sample = self._run.read_sets[number].sample
        checkpoint = alignments_checkpoint(self._run, number)
        return SampleAlignments.of(checkpoint, self._run.copies(sample), assembly=sample.assembly)


def _withhold_guesses(run: Run, calls: Calls) -> None:
    """In a sample far shallower than the others, a read or two would pass for a genotype beside their sure ones."""
    sets = run.read_sets[: run.columns]
    reports = [[file.report for file in stored_reads(run, each)] for each in sets]
    for sample in shallow_samples([each.sample for each in sets], reports)[0]:
        unsure = calls.genotype_quality[:, sample] < _LEAST_SHALLOW_QUALITY
        calls.genotypes[unsure, sample] = np.minimum(calls.genotypes[unsure, sample], MISSING)
        calls.genotype_quality[unsure, sample] = calls.phase_position[unsure, sample] = 0


def _mixture_hint(filters: U16) -> list[Notice]:
    minor, passed = int((filters == Filter.LOW_SUPPORT).sum()), int((filters == 0).sum())
    if minor < max(_MANY_SITES, passed):
        return []
    message = (
        f"{minor:,} sites have an allele in too small a share of the reads for an individual, and only {passed:,} "
        "passed. If the samples are mixtures, such as pools or virus populations, set the ploidy to pool."
    )
    return [Notice(code="looks_like_pool", message=message)]
