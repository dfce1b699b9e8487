"""`--method haplotypes`, from the graph to the variant table."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bubblecall.engine.arrays import U16
from bubblecall.engine.graph.stage import ReadyGraph
from bubblecall.engine.haplotypes.assembly.assemble import assemble
from bubblecall.engine.haplotypes.backbone import STRETCH_BITS, Backbone
from bubblecall.engine.haplotypes.calling.calls import Calls
from bubblecall.engine.haplotypes.calling.region import call_region
from bubblecall.engine.haplotypes.calling.weighing import SampleAlignments, Scales
from bubblecall.engine.haplotypes.mapping.mapper import Target
from bubblecall.engine.haplotypes.mapping.stage import (
    alignments_checkpoint,
    index_backbone,
    insertions_checkpoint,
    map_insertions,
    map_samples,
)
from bubblecall.engine.haplotypes.regions import region_count
from bubblecall.engine.haplotypes.tabulate import tabulate
from bubblecall.engine.ingest import stored_reads
from bubblecall.engine.kmers.spectrum import has_one_depth
from bubblecall.engine.reads.checks import shallow_samples
from bubblecall.engine.report import Notice
from bubblecall.engine.run import Run
from bubblecall.engine.runtime.read_ahead import PartitionFetcher
from bubblecall.engine.runtime.threads import Team
from bubblecall.engine.statistics.confidence import Terrain, confidence
from bubblecall.engine.statistics.depth import explain_depth
from bubblecall.engine.table import MISSING, Filter, VariantTable

_LEAST_SHALLOW_QUALITY = 10  # four reads that agree
_MANY_SITES = 30
_PURPOSE = "calling variants"


class HaplotypeCaller:
    def __init__(self, run: Run, graph: ReadyGraph) -> None:
        self._run, self._graph = run, graph
        self._assembled = run.method_checkpoint("backbone")
        self._target: Target | None = None  # made for the insertions, and kept for the samples

    def find(self) -> None:
        with self._run.monitor.stage("variants") as stage:
            stage.resumed = self._assembled.exists() and insertions_checkpoint(self._run).exists()
            if not stage.resumed:
                backbone, insertions = assemble(
                    self._run, self._graph.load(self._run), self._graph.stored.spectra(), stage.advance
                )
                map_insertions(self._run, backbone, lambda: self._indexed(backbone), insertions)
                self._assembled.save(**backbone._asdict())

    def weigh(self, samples: Sequence[int]) -> None:
        with self._run.monitor.stage("evidence") as stage:
            map_samples(self._run, self._indexed, samples, stage)
            self._target = None

    def tabulate(self, min_counts: list[int], folder: Path) -> tuple[VariantTable, list[str]]:
        run, backbone = self._run, self._backbone()
        calls = self._call(backbone)
        sampled = calls.sampled_depths if has_one_depth(self._graph.stored.spectra()) else calls.sampled_depths[:0]
        likelihoods = calls.explanations + explain_depth(calls.pooled_depth, calls.rarer_share, sampled)
        repetitive_bases = min(int(backbone.repetitive.sum()) << STRETCH_BITS, backbone.own_length)
        terrain = Terrain(backbone.repetitive[calls.position >> STRETCH_BITS], backbone.own_length, repetitive_bases)
        qual, filters = confidence(likelihoods, calls.position, terrain)
        _withhold_guesses(run, calls)
        run.notices += _mixture_hint(filters)
        run.counts |= {"contigs": len(backbone.starts), "backbone_bases": backbone.own_length}
        return tabulate(run.table_header("contig_"), backbone, calls, qual, filters, folder / "table"), []

    def _backbone(self) -> Backbone:
        self._run.budget.require((self._assembled.folder / "bases.npy").stat().st_size, "loading the backbone")
        return Backbone(*map(self._assembled.array, Backbone._fields))

    def _indexed(self, backbone: Backbone | None = None) -> Target:
        self._target = self._target or index_backbone(self._run, backbone or self._backbone())
        return self._target

    def _call(self, backbone: Backbone) -> Calls:
        run, samples = self._run, [self._alignments(number) for number in range(len(self._run.read_sets))]
        insertions = SampleAlignments.of(insertions_checkpoint(run), 0, assembly=True)
        with PartitionFetcher.within(run.disk, [sample.reader for sample in samples], run.budget) as fetcher:
            # Half of what is spare stays for the calls, whose number is not yet known.
            team = Team(run.budget.workers(2 * Scales.nbytes(len(backbone.bases)), _PURPOSE))
            room, held = run.budget.spare() - team.size * Scales.nbytes(len(backbone.bases)), 0
            regions = range(region_count(len(backbone.bases)))
            readers_for = fetcher.for_tasks([range(region, region + 1) for region in regions])

            def call(region: int, scales: Scales) -> Calls:
                nonlocal held
                near = [replace(each, reader=reader) for each, reader in zip(samples, readers_for(region), strict=True)]
                own, weighed = range(region * scales.size, (region + 1) * scales.size), scales.weigh(region, near)
                calls = call_region(weighed, own, backbone, samples, run.columns, run.parameters.max_indel)
                held += 3 * calls.nbytes  # joined, and then tabulated
                run.budget.require(held, _PURPOSE, room)
                return calls

            return Calls.joined(team.map(call, regions, lambda: Scales(backbone.bases, insertions)))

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
