"""Counts of true, false and missed variants, whichever way they were matched."""

from dataclasses import dataclass, field


def percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else 0.0


@dataclass(frozen=True)
class Counts:
    true: int = 0
    false: int = 0
    missed: int = 0
    rare: int = 0  # of the true calls, those too rare in a pool to be demanded

    @property
    def demanded(self) -> int:
        return self.true - self.rare + self.missed

    @property
    def precision(self) -> float:
        return percent(self.true, self.true + self.false)

    @property
    def recall(self) -> float:
        return percent(self.true - self.rare, self.demanded)

    @property
    def f1(self) -> float:
        return 2 * self.precision * self.recall / (self.precision + self.recall) if self.true else 0.0


@dataclass(frozen=True)
class Tally:
    snps: Counts = field(default_factory=Counts)
    indels: Counts = field(default_factory=Counts)
    unjudged: int = 0  # calls where no truth is known, or of sites out of the reads' reach
    off_genome: int = 0  # calls that found no place on the reference
    genotypes: Counts = field(default_factory=Counts)  # at true calls: right, wrong and not called

    @property
    def false(self) -> int:
        return self.snps.false + self.indels.false
