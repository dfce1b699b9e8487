"""What the pipeline asks of a calling method."""

from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

from bubblecall.engine.graph.stage import ReadyGraph
from bubblecall.engine.run import Run
from bubblecall.engine.table import VariantTable


class Caller(Protocol):
    """Steps are taken in this order. The first two leave checkpoints, and skip what has one."""

    def find(self) -> None:
        """The `variants` stage: whatever is done for all samples together."""

    def weigh(self, samples: Sequence[int]) -> None:
        """The `evidence` stage for some of `run.read_sets`. Other processes may be doing the rest."""

    def tabulate(self, min_counts: list[int], folder: Path) -> tuple[VariantTable, list[str]]:
        """The table, and the names of any further files written to `folder`. Adds to `run.counts` and `run.notices`.

        `min_counts` are those of `run.read_sets`. Large columns may be mapped from `folder / "table"`.
        """


def caller_for(run: Run, graph: ReadyGraph | None) -> Caller:
    """Only the chosen method is imported."""
    if run.parameters.method == "ebwt":
        from bubblecall.engine.ebwt.method import EbwtCaller

        return EbwtCaller(run)
    assert graph
    if run.parameters.method == "haplotypes":
        from bubblecall.engine.haplotypes.method import HaplotypeCaller

        return HaplotypeCaller(run, graph)
    from bubblecall.engine.bubbles.method import BubbleCaller

    return BubbleCaller(run, graph)


def uses_graph(run: Run) -> bool:
    return run.parameters.method != "ebwt"
