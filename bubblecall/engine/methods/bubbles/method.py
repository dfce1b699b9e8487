"""`--method bubbles`, from the graph to the variant table."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import fields
from pathlib import Path

import numpy as np

from bubblecall.engine.graph import contigs
from bubblecall.engine.graph.stage import ReadyGraph
from bubblecall.engine.lowlevel.arrays import Bools
from bubblecall.engine.methods.bubbles.evidence.stage import crowded_paths, load_evidence, map_samples
from bubblecall.engine.methods.bubbles.finder import find_bubbles, limits_of
from bubblecall.engine.methods.bubbles.flanks import Flanker
from bubblecall.engine.methods.caller import Genotyped
from bubblecall.engine.methods.path_pairs.pairs import PathPairs, low_complexity_pairs
from bubblecall.engine.methods.path_pairs.tabulate import BYTES_PER_COPY, PairSupport, tabulate
from bubblecall.engine.model.report import Notice
from bubblecall.engine.model.table import VariantTable
from bubblecall.engine.outputs.fasta import write_fasta
from bubblecall.engine.runtime.checkpoints import temporary_folder
from bubblecall.engine.runtime.run import Run

_PREFIX = "bubble_"


class BubbleCaller:
    def __init__(self, run: Run, graph: ReadyGraph) -> None:
        self._run, self._graph = run, graph
        self._found = run.method_checkpoint("bubbles")

    def find_variants(self) -> None:
        run = self._run
        with run.monitor.stage("variants") as stage:
            stage.resumed = self._found.exists()
            if stage.resumed:
                return
            bubbles, bounded = find_bubbles(self._graph.load(run), limits_of(run.parameters), run.budget, stage.advance)
            if run.parameters.drop_low_complexity:
                bubbles = bubbles.take(np.flatnonzero(~low_complexity_pairs(bubbles)))
            run.budget.require(_table_bytes(run, bubbles), "the variant table")
            arrays = {field.name: getattr(bubbles, field.name) for field in fields(bubbles)}
            self._found.save(bounded=np.array([bounded]), **arrays)

    def gather_evidence(self, samples: Sequence[int]) -> None:
        with self._run.monitor.stage("evidence") as stage:
            map_samples(self._run, self._bubbles(), samples, stage)

    def genotype(self, min_counts: list[int], folder: Path, advance: Callable[[float], None]) -> Genotyped:
        run, bubbles = self._run, self._bubbles()
        mapped, shape = load_evidence(run, 2 * len(bubbles)), (len(bubbles), 2, len(run.read_sets))
        coherent = (mapped.least_span >= np.array(min_counts, np.int64)).reshape(shape)
        evidence = PairSupport(mapped.depth.reshape(shape), mapped.quality.reshape(shape), coherent)
        kept: Bools = (coherent.sum(axis=2).min(axis=1) > 0) | (not run.read_sets)
        run.budget.require(contigs.BYTES_PER_UNITIG * self._graph.description.unitigs * run.parameters.contigs, "-T")
        flanker = Flanker.of(self._graph.load(run), contigs=run.parameters.contigs)

        def table_of(chosen: Bools, first_number: int, into: Path) -> VariantTable:
            numbers = np.flatnonzero(chosen)
            header = run.table_header(_PREFIX)
            return tabulate(
                header, bubbles.take(numbers), evidence.take(numbers, run.columns), flanker, first_number, into
            )

        with temporary_folder(run.scratch.folder) as scratch:
            write_fasta(table_of(~kept, 1 + int(kept.sum()), scratch), folder / "incoherent.fa")
        advance(float(np.mean(~kept)) if len(kept) else 0)
        counts = {
            "bubbles": int(kept.sum()),
            "incoherent_bubbles": int((~kept).sum()),
            "bounded_searches": int(self._found.array("bounded")[0]),
            "crowded_paths": crowded_paths(run),
        }
        return Genotyped(
            table_of(kept, 1, folder / "table"), counts, list(_work_bound_notices(counts)), ["incoherent.fa"]
        )

    def _bubbles(self) -> PathPairs:
        return PathPairs(*(self._found.array(field.name) for field in fields(PathPairs)))


def _work_bound_notices(counts: dict[str, int]) -> Iterator[Notice]:
    if crowded := counts["crowded_paths"]:
        message = (
            f"{crowded:,} paths share sequence with so many others that reads were not looked up there, "
            "so their counts may be low. A lower branching (-b) or a higher minimum coverage (-c) gives fewer."
        )
        yield Notice(code="crowded_paths", message=message)
    if bounded := counts["bounded_searches"]:
        message = (
            f"{bounded:,} searches in tangled parts of the graph were stopped at their work bound. "
            "Variants there, long indels above all, may be missing; others are not affected."
        )
        yield Notice(code="bounded_searches", message=message)


def _table_bytes(run: Run, bubbles: PathPairs) -> int:
    return len(bubbles) * (BYTES_PER_COPY * run.table_header(_PREFIX).width * len(run.read_sets) + 400)
