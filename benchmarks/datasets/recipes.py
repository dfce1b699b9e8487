"""The sets with planted variants."""

from collections.abc import Callable
from dataclasses import dataclass, field

from benchmarks.datasets.genomes import e_coli, homopolymers, human_20, microsatellites, s_aureus
from benchmarks.datasets.sequencing import Sequencing


@dataclass(frozen=True)
class Recipe:
    genome: Callable[[], str]
    start: int
    length: int
    samples: int
    ploidy: int  # above 2, a sample is a pool of this many haplotypes
    sites_per_kb: float
    sequencing: Sequencing = field(default_factory=Sequencing)

    @property
    def pooled(self) -> bool:
        return self.ploidy > 2


RECIPES = {
    "tiny": Recipe(e_coli, 0, 200_000, 2, 2, 1.5),
    "ecoli2": Recipe(e_coli, 0, 4_639_675, 2, 1, 1.0),
    "cohort30": Recipe(e_coli, 0, 500_000, 30, 1, 15.0),
    "human1": Recipe(human_20, 32_000_000, 5_000_000, 1, 2, 0.8),
    "human2": Recipe(human_20, 32_000_000, 5_000_000, 2, 2, 1.3),
    "human2-low": Recipe(human_20, 32_000_000, 5_000_000, 2, 2, 1.3, Sequencing(depth=12)),
    "human2-haploid": Recipe(human_20, 32_000_000, 5_000_000, 2, 1, 1.3, Sequencing(depth=22)),
    "human2-x10": Recipe(human_20, 5_000_000, 50_000_000, 2, 2, 1.3),
    # Do the results carry over?
    "reads125": Recipe(human_20, 10_000_000, 1_500_000, 2, 2, 1.3, Sequencing(30, 125, "HS25")),
    "reads150": Recipe(human_20, 45_000_000, 1_500_000, 2, 2, 1.3, Sequencing(30, 150, "HSXn")),
    "at-rich": Recipe(s_aureus, 0, 1_500_000, 2, 2, 1.5),
    "diploids20": Recipe(human_20, 20_000_000, 300_000, 20, 2, 5.0, Sequencing(depth=30)),
    "pools8": Recipe(e_coli, 1_000_000, 300_000, 8, 20, 3.0, Sequencing(depth=200)),
    "twins": Recipe(e_coli, 2_000_000, 2_000_000, 2, 1, 0),
    "twins-human": Recipe(human_20, 52_000_000, 2_000_000, 2, 1, 0),
    # Do time and memory stay bounded?
    "samples500": Recipe(e_coli, 0, 10_000, 500, 1, 15.0, Sequencing(depth=20)),
    "homopolymers": Recipe(homopolymers, 0, 1_000_000, 2, 2, 1.0),
    "microsatellites": Recipe(microsatellites, 0, 1_000_000, 2, 2, 1.0),
    "amplicon": Recipe(e_coli, 0, 1_200, 1, 2, 3.0, Sequencing(depth=100_000)),
}
