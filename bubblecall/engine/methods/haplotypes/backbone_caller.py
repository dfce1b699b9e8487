"""What follows once there is a backbone, however it was made: mapping the reads, and calling them."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, I64, U16
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.calling.calls import Calls
from bubblecall.engine.methods.haplotypes.calling.stage import Called
from bubblecall.engine.methods.haplotypes.diagnoses import diagnose
from bubblecall.engine.methods.haplotypes.genomes import Genome
from bubblecall.engine.methods.haplotypes.genotyping import final_genotypes
from bubblecall.engine.methods.haplotypes.mapping.index import BackboneIndex, index_backbone
from bubblecall.engine.methods.haplotypes.mapping.stage import map_samples, mapping_figures
from bubblecall.engine.methods.haplotypes.tabulate import in_simple_sequence, tabulate
from bubblecall.engine.model.report import Notice, SampleFigures
from bubblecall.engine.model.table import VariantTable
from bubblecall.engine.reads.kinds.protocol import Protocol
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.statistics.genotypes import likelihood_starts


class BackboneCaller:
    def __init__(self, run: Run, protocol: Protocol) -> None:
        self._run, self._protocol = run, protocol
        self._stored = run.method_checkpoint("backbone")
        self._index: BackboneIndex | None = None  # made for the insertions, and kept for the samples

    def gather_evidence(self, samples: Sequence[int]) -> None:
        with self._run.monitor.stage("evidence") as stage:
            map_samples(self._run, self._protocol, self._indexed, samples, stage)
            self._index = None

    def _backbone(self) -> Backbone:
        self._run.budget.require((self._stored.folder / "bases.npy").stat().st_size, "loading the backbone")
        return Backbone(*map(self._stored.array, Backbone._fields))

    def _indexed(self, backbone: Backbone | None = None) -> BackboneIndex:
        self._index = self._index or index_backbone(
            self._run, backbone or self._backbone(), of_loci=self._protocol.has_loci
        )
        return self._index

    def _tabulate(
        self, backbone: Backbone, calls: Calls, verdicts: tuple[F32, U16], folder: Path, sequences: I64 | None = None
    ) -> VariantTable:
        header, (qual, filters) = self._run.table_header("contig_"), verdicts
        if self._run.parameters.drop_low_complexity:
            kept = ~in_simple_sequence(backbone, calls, header.kmer_size)
            calls = calls.take(kept, np.diff(likelihood_starts(calls.alleles, header.width)))
            qual, filters = qual[kept], filters[kept]
        genotypes = final_genotypes(self._run, calls, filters == 0)
        return tabulate(header, backbone, sequences, calls, genotypes, (qual, filters), folder / "table")

    def _findings(
        self, backbone: Backbone, called: Called, filters: U16, genomes: list[Genome]
    ) -> tuple[list[Notice], list[SampleFigures]]:
        run = self._run
        mapping = [mapping_figures(run, number, called.duplicate_shares[number]) for number in range(run.columns)]
        figures = [SampleFigures(**dict(one), **dict(its.figures)) for one, its in zip(mapping, genomes, strict=True)]
        return diagnose(run, backbone, called, filters, mapping, genomes), figures
