"""`--method haplotypes`, from the graph to the variant table."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from bubblecall.engine.graph.stage import ReadyGraph
from bubblecall.engine.lowlevel.arrays import F32, U16
from bubblecall.engine.methods.caller import Genotyped
from bubblecall.engine.methods.haplotypes.assembly.assemble import assemble
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.calling.calls import Calls
from bubblecall.engine.methods.haplotypes.calling.stage import call_backbone
from bubblecall.engine.methods.haplotypes.diagnoses import diagnose
from bubblecall.engine.methods.haplotypes.finishing.finish import finish
from bubblecall.engine.methods.haplotypes.genomes import describe_genomes
from bubblecall.engine.methods.haplotypes.genotyping import final_genotypes
from bubblecall.engine.methods.haplotypes.judging import judge
from bubblecall.engine.methods.haplotypes.mapping.index import BackboneIndex, index_backbone
from bubblecall.engine.methods.haplotypes.mapping.stage import (
    insertions_checkpoint,
    map_insertions,
    map_samples,
    mapping_figures,
    placed_share,
)
from bubblecall.engine.methods.haplotypes.tabulate import in_simple_sequence, tabulate
from bubblecall.engine.model.report import SampleFigures
from bubblecall.engine.model.table import VariantTable
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.statistics.genotypes import likelihood_starts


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
        counts = {"contigs": len(backbone.starts), "backbone_bases": backbone.own_length}
        table = self._tabulate(backbone, called.calls, qual, filters, folder / "table")
        columns = range(run.columns)
        mapping = [mapping_figures(run, number, called.duplicate_shares[number]) for number in columns]
        genomes = describe_genomes(backbone, called, table.header.ploidies, [placed_share(run, n) for n in columns])
        figures = [SampleFigures(**dict(one), **dict(its.figures)) for one, its in zip(mapping, genomes, strict=True)]
        return Genotyped(table, counts, diagnose(run, backbone, called, filters, mapping, genomes), figures=figures)

    def _tabulate(self, backbone: Backbone, calls: Calls, qual: F32, filters: U16, folder: Path) -> VariantTable:
        header = self._run.table_header("contig_")
        if self._run.parameters.drop_low_complexity:
            kept = ~in_simple_sequence(backbone, calls, header.kmer_size)
            calls = calls.take(kept, np.diff(likelihood_starts(calls.alleles, header.width)))
            qual, filters = qual[kept], filters[kept]
        return tabulate(header, backbone, calls, final_genotypes(self._run, calls, filters == 0), qual, filters, folder)

    def _backbone(self) -> Backbone:
        self._run.budget.require((self._assembled.folder / "bases.npy").stat().st_size, "loading the backbone")
        return Backbone(*map(self._assembled.array, Backbone._fields))

    def _indexed(self, backbone: Backbone | None = None) -> BackboneIndex:
        self._index = self._index or index_backbone(self._run, backbone or self._backbone())
        return self._index
