"""`--method bubbles`, from the graph to the variant table."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path

import numpy as np

from bubblecall.engine.arrays import Bools
from bubblecall.engine.bubbles.flanks import Flanker
from bubblecall.engine.bubbles.paths import Bubbles, find_bubbles, limits_of
from bubblecall.engine.bubbles.sites import BubblePaths, simple_bubbles
from bubblecall.engine.bubbles.tabulate import BYTES_PER_CELL, BubbleEvidence, tabulate
from bubblecall.engine.evidence.stage import crowded_paths, gather_evidence, map_samples
from bubblecall.engine.graph import contigs
from bubblecall.engine.graph.stage import ReadyGraph
from bubblecall.engine.outputs.fasta import write_fasta
from bubblecall.engine.report import Notice
from bubblecall.engine.run import Run
from bubblecall.engine.runtime.checkpoints import temporary_folder
from bubblecall.engine.table import VariantTable


class BubbleCaller:
    def __init__(self, run: Run, graph: ReadyGraph) -> None:
        self._run, self._graph = run, graph
        self._found = run.method_checkpoint("bubbles")

    def find(self) -> None:
        run = self._run
        with run.monitor.stage("variants") as stage:
            stage.resumed = self._found.exists()
            if stage.resumed:
                return
            bubbles, bounded = find_bubbles(self._graph.load(run), limits_of(run.parameters), run.budget, stage.advance)
            if run.parameters.drop_low_complexity:
                bubbles = bubbles.take(np.flatnonzero(~simple_bubbles(bubbles)))
            run.budget.require(_table_bytes(run, bubbles), "the variant table")
            arrays = {field.name: getattr(bubbles, field.name) for field in fields(bubbles)}
            self._found.save(bounded=np.array([bounded]), **arrays)

    def weigh(self, samples: Sequence[int]) -> None:
        with self._run.monitor.stage("evidence") as stage:
            map_samples(self._run, BubblePaths(self._bubbles(), self._run.parameters.kmer_size), samples, stage)

    def tabulate(self, min_counts: list[int], folder: Path) -> tuple[VariantTable, list[str]]:
        run, bubbles = self._run, self._bubbles()
        mapped, shape = gather_evidence(run, 2 * len(bubbles)), (len(bubbles), 2, len(run.read_sets))
        coherent = (mapped.least_span >= np.array(min_counts, np.int64)).reshape(shape)
        evidence = BubbleEvidence(mapped.depth.reshape(shape), mapped.quality.reshape(shape), coherent)
        kept: Bools = (coherent.sum(axis=2).min(axis=1) > 0) | (not run.read_sets)
        run.budget.require(contigs.BYTES_PER_UNITIG * self._graph.description.unitigs * run.parameters.contigs, "-T")
        flanker = Flanker.of(self._graph.load(run), contigs=run.parameters.contigs)

        def table_of(chosen: Bools, first_number: int, into: Path) -> VariantTable:
            numbers = np.flatnonzero(chosen)
            header = run.table_header("bubble_")
            return tabulate(
                header, bubbles.take(numbers), evidence.take(numbers, run.columns), flanker, first_number, into
            )

        with temporary_folder(run.scratch.folder) as scratch:
            write_fasta(table_of(~kept, 1 + int(kept.sum()), scratch), folder / "incoherent.fa")
        self._report(int(kept.sum()), int((~kept).sum()))
        return table_of(kept, 1, folder / "table"), ["incoherent.fa"]

    def _bubbles(self) -> Bubbles:
        return Bubbles(*(self._found.array(field.name) for field in fields(Bubbles)))

    def _report(self, coherent: int, incoherent: int) -> None:
        bounded = int(self._found.array("bounded")[0])
        self._run.counts |= {"bubbles": coherent, "incoherent_bubbles": incoherent, "bounded_searches": bounded}
        self._run.counts["crowded_paths"] = crowded = crowded_paths(self._run)
        if crowded:
            message = (
                f"{crowded:,} paths share sequence with so many others that reads were not looked up there, "
                "so their counts may be low. A lower branching (-b) or a higher minimum coverage (-c) gives fewer."
            )
            self._run.notices.append(Notice(code="crowded_paths", message=message))
        if bounded:
            message = (
                f"{bounded:,} searches in tangled parts of the graph were stopped at their work bound. "
                "Variants there, long indels above all, may be missing; others are not affected."
            )
            self._run.notices.append(Notice(code="bounded_searches", message=message))


def _table_bytes(run: Run, bubbles: Bubbles) -> int:
    return len(bubbles) * (BYTES_PER_CELL * len(run.read_sets) + 400)
