"""`--method haplotypes`, from the graph to the variant table."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from bubblecall.engine.graph.stage import ReadyGraph
from bubblecall.engine.methods.caller import Genotyped
from bubblecall.engine.methods.haplotypes.assembly.assemble import assemble
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.calling.calls import Calls
from bubblecall.engine.methods.haplotypes.calling.stage import call_backbone
from bubblecall.engine.methods.haplotypes.diagnoses import diagnose
from bubblecall.engine.methods.haplotypes.finishing.finish import finish
from bubblecall.engine.methods.haplotypes.judging import judge
from bubblecall.engine.methods.haplotypes.mapping.index import BackboneIndex, index_backbone
from bubblecall.engine.methods.haplotypes.mapping.stage import (
    insertions_checkpoint,
    map_insertions,
    map_samples,
    mapping_figures,
)
from bubblecall.engine.methods.haplotypes.tabulate import tabulate
from bubblecall.engine.model.table import MISSING
from bubblecall.engine.reads.stage import stored_reads
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.samples.checks import shallow_samples

_LEAST_SHALLOW_QUALITY = 10  # four reads that agree


class HaplotypeCaller:
    def __init__(self, run: Run, graph: ReadyGraph) -> None:
        self._run, self._graph = run, graph
        self._assembled = run.method_checkpoint("backbone")
        self._index: BackboneIndex | None = None  # made for the insertions, and kept for the samples

    def find_variants(self) -> None:
        with self._run.monitor.stage("variants") as stage:
            stage.resumed = self._assembled.exists() and insertions_checkpoint(self._run).exists()
            if not stage.resumed:
                run, spectra = self._run, self._graph.stored.spectra()
                draft = assemble(run, self._graph.load(run), spectra, lambda share: stage.advance(share / 2))
                backbone, insertions = finish(run, draft, lambda share: stage.advance(share / 2)), draft.insertions
                del draft
                map_insertions(self._run, backbone, lambda: self._indexed(backbone), insertions)
                self._assembled.save(**backbone._asdict())

    def gather_evidence(self, samples: Sequence[int]) -> None:
        with self._run.monitor.stage("evidence") as stage:
            map_samples(self._run, self._indexed, samples, stage)
            self._index = None

    def genotype(self, min_counts: list[int], folder: Path, advance: Callable[[float], None]) -> Genotyped:
        run, backbone = self._run, self._backbone()
        called = call_backbone(run, backbone, advance)
        qual, filters = judge(called, backbone)
        calls = called.calls.of_first(run.columns)
        _withhold_guesses(run, calls)
        counts = {"contigs": len(backbone.starts), "backbone_bases": backbone.own_length}
        table = tabulate(run.table_header("contig_"), backbone, calls, qual, filters, folder / "table")
        mapping = [mapping_figures(run, number, called.duplicate_shares[number]) for number in range(run.columns)]
        return Genotyped(table, counts, diagnose(run, backbone, called, filters, mapping), mapping=mapping)

    def _backbone(self) -> Backbone:
        self._run.budget.require((self._assembled.folder / "bases.npy").stat().st_size, "loading the backbone")
        return Backbone(*map(self._assembled.array, Backbone._fields))

    def _indexed(self, backbone: Backbone | None = None) -> BackboneIndex:
        self._index = self._index or index_backbone(self._run, backbone or self._backbone())
        return self._index


def _withhold_guesses(run: Run, calls: Calls) -> None:
    """In a sample far shallower than the others, a read or two would pass for a genotype beside their sure ones."""
    sets = run.read_sets[: run.columns]
    reports = [[file.report for file in stored_reads(run, each)] for each in sets]
    for sample in shallow_samples([each.sample for each in sets], reports)[0]:
        unsure = calls.genotype_quality[:, sample] < _LEAST_SHALLOW_QUALITY
        calls.genotypes[unsure, sample] = np.minimum(calls.genotypes[unsure, sample], MISSING)
        calls.genotype_quality[unsure, sample] = calls.phase_position[unsure, sample] = 0
