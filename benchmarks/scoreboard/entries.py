"""The sets on the scoreboard, how each is called, and its floor."""

from dataclasses import dataclass

from benchmarks.rivals import Rival
from benchmarks.scoreboard.floors import (
    Floor,
    exactly_the_truth,
    holds_f1,
    keeps_up_with_mapping,
    least_f1,
    least_found,
    least_scores,
    no_call,
    none_off_genome,
)
from bubblecall.engine.model.parameters import Ploidy


@dataclass(frozen=True)
class Entry:
    name: str
    floor: Floor | None = None
    ploidy: Ploidy = 2  # as every caller is told
    seed: int = 1
    supplied: bool = False  # real reads, from the user's folder
    has_truth: bool = True
    amplicons: bool = False
    rad: bool = False
    shallow: bool = False
    large: bool = False  # so run only when it is named

    @property
    def title(self) -> str:
        return self.name if self.seed == 1 else f"{self.name}-seed{self.seed}"

    @property
    def rivals(self) -> list[Rival]:
        return ["loci" if self.rad else "assembly", "mapping"]


ENTRIES = [
    Entry("novaseq2", least_f1(99.0, 94.0)),
    *(Entry("outbreak8", keeps_up_with_mapping, 1, seed) for seed in (1, 2, 3)),
    Entry("diverse4", least_scores(97.5, 92, precision=99, genotypes=99.3)),
    Entry("diverse4-3pc", least_f1(94.0)),
    Entry("single10x", least_scores(86, 76, precision=98, genotypes=99.5)),
    Entry("shallow48", least_scores(87, 83, precision=98.5, genotypes=90), shallow=True),
    Entry("tetraploid6", least_scores(96, 90, precision=98.5, genotypes=96), 4),
    Entry("ddrad24", least_scores(95.5, 85, precision=98), rad=True),
    Entry("gbs24", least_scores(93, 78, precision=98), rad=True),
    Entry("gbs200", rad=True, large=True),
    Entry("rad12-sheared", rad=True),
    Entry("gbs-apeki", rad=True),
    Entry("radinitio-ddrad", rad=True),
    Entry("radinitio-sdrad", rad=True),
    Entry("rose-gbs", least_f1(70.0), 4, supplied=True, rad=True),
    Entry("hg002-illumina", least_found(77, 8, most_false=1), supplied=True),
    Entry("hg002-10x", least_f1(85.0), supplied=True),
    Entry("gm12878-rna", least_f1(55.0), supplied=True),
    Entry("sars2-controls", exactly_the_truth, 1, supplied=True, amplicons=True),
    Entry("sars2-untrimmed", none_off_genome, 1, supplied=True, has_truth=False, amplicons=True),
    # These scores were reached with the default ploidy, in the haploid sets too.
    Entry("ecoli2", holds_f1(99.0, 98.8)),
    Entry("ecoli2", holds_f1(99.0, 98.8), seed=2),
    Entry("human2", holds_f1(99.4, 98.9)),
    Entry("human1", holds_f1(98.2, 97.6)),
    Entry("human1", holds_f1(98.5, 98.5), seed=2),
    Entry("cohort30", holds_f1(99.5, 99.1)),
    Entry("human2-low", holds_f1(95.3, 93.7)),
    Entry("human2-low", holds_f1(96.0, 94.0), seed=2),
    Entry("human2-x10", least_f1(99.2), large=True),
    Entry("human2-haploid", holds_f1(99.5, 99.0)),
    Entry("reads125", holds_f1(99.9, 99.7)),
    Entry("reads150", holds_f1(99.8, 99.5)),
    Entry("at-rich", holds_f1(98.8, 98.4)),
    Entry("diploids20", holds_f1(99.5, 99.6)),
    Entry("pools8", holds_f1(99.7, 100.0), "pool"),
    Entry("s-aureus", least_f1(96.0, 75.0)),
    Entry("bee-viruses", holds_f1(89.2), "pool"),
    Entry("twins", no_call),
    Entry("twins-human", no_call),
]
