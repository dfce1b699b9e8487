"""What the pipeline asks of a calling method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from bubblecall.engine.model.report import Notice, SampleFigures
from bubblecall.engine.model.table import VariantTable


@dataclass(frozen=True)
class Genotyped:
    table: VariantTable
    counts: dict[str, int]  # the method's own, for the report
    notices: list[Notice]
    files: list[str] = field(default_factory=list)  # any that it wrote beside the table
    figures: list[SampleFigures] = field(default_factory=list)  # for each sample that gets a column


class Caller(Protocol):
    """Steps are taken in this order. The first two leave checkpoints, and skip what has one."""

    def find_variants(self) -> None:
        """The `variants` stage: whatever is done for all samples together."""

    def gather_evidence(self, samples: Sequence[int]) -> None:
        """The `evidence` stage for some of `run.read_sets`. Other processes may be doing the rest."""

    def genotype(self, min_counts: list[int], folder: Path, advance: Callable[[float], None]) -> Genotyped:
        """The work of the `genotypes` stage, which keeps `folder` as its checkpoint.

        `min_counts` are those of `run.read_sets`. Large columns may be mapped from `folder / "table"`.
        """
