"""`--method haplotypes`, from the graph to the variant table."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from bubblecall.engine.graph.stage import ReadyGraph
from bubblecall.engine.methods.caller import Genotyped
from bubblecall.engine.methods.haplotypes.assembly.assemble import assemble
from bubblecall.engine.methods.haplotypes.backbone_caller import BackboneCaller
from bubblecall.engine.methods.haplotypes.calling.stage import call_backbone
from bubblecall.engine.methods.haplotypes.finishing.finish import finish
from bubblecall.engine.methods.haplotypes.genomes import describe_genomes
from bubblecall.engine.methods.haplotypes.judging import is_plain, judge
from bubblecall.engine.methods.haplotypes.mapping.stage import insertions_checkpoint, map_insertions, placed_share
from bubblecall.engine.reads.kinds.protocol import Protocol
from bubblecall.engine.runtime.run import Run


class HaplotypeCaller(BackboneCaller):
    def __init__(self, run: Run, protocol: Protocol, graph: ReadyGraph) -> None:
        super().__init__(run, protocol)
        self._graph = graph

    def find_variants(self) -> None:
        with self._run.monitor.stage("variants") as stage:
            stage.resumed = self._stored.exists() and insertions_checkpoint(self._run).exists()
            if not stage.resumed:
                run, spectra = self._run, self._graph.stored.spectra()
                draft = assemble(run, self._graph.load(run), spectra, lambda share: stage.advance(share / 2))
                backbone, insertions = finish(run, draft, lambda share: stage.advance(share / 2)), draft.insertions
                del draft
                map_insertions(self._run, backbone, lambda: self._indexed(backbone), insertions)
                self._stored.save(**backbone._asdict())

    def genotype(self, min_counts: list[int], folder: Path, advance: Callable[[float], None]) -> Genotyped:
        run, backbone = self._run, self._backbone()
        called = call_backbone(run, self._protocol, backbone, None, advance)
        qual, filters = judge(called, backbone)
        counts = {"contigs": len(backbone.starts), "backbone_bases": backbone.own_length}
        table = self._tabulate(backbone, called.calls, (qual, filters), folder)
        placed = [placed_share(run, number) for number in range(run.columns)]
        genomes = describe_genomes(called, partial(is_plain, backbone), table.header.ploidies, placed)
        notices, figures = self._findings(backbone, called, filters, genomes)
        return Genotyped(table, counts, notices, figures=figures)
