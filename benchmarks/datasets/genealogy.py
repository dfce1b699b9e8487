"""Variants that arose on coalescent trees, so that diversity varies along the genome and nearby sites are linked."""

import bisect
import random
from collections.abc import Iterator

from benchmarks.datasets.planted import MARGIN, Planted, draw_alleles, without_overlaps
from benchmarks.datasets.repeats import Repeat, tandem_repeats

_LONGEST_MUTABLE_REPEAT = 50  # bases; reads can span these with room to anchor


class Tree:
    """Kingman's coalescent. Lengths are scaled so that the path between two haplotypes averages 1."""

    def __init__(self, haplotypes: int, rng: random.Random) -> None:
        self.branches: dict[frozenset[int], float] = {}  # the haplotypes below each, and its length
        began = {frozenset([number]): 0.0 for number in range(haplotypes)}
        age = 0.0
        for lineages in range(haplotypes, 1, -1):
            age += rng.expovariate(lineages * (lineages - 1))
            ancestor = frozenset[int]()
            for _ in range(2):
                child = rng.choice(list(began))
                self.branches[child] = age - began.pop(child)
                ancestor |= child
            began[ancestor] = age

    @property
    def length(self) -> float:
        return sum(self.branches.values())

    def draw_carriers(self, rng: random.Random) -> frozenset[int]:
        return rng.choices(list(self.branches), list(self.branches.values()))[0]


def evolve(genome: str, haplotypes: int, diversity: float, linkage: int | None, rng: random.Random) -> list[Planted]:
    """`diversity` is the point mutations per base between two haplotypes. Changes of repeat length come on top.

    `linkage` is the mean length of a stretch with one tree, or None where nothing recombines.
    """
    repeats = [repeat for repeat in tandem_repeats(genome) if repeat.stop - repeat.start <= _LONGEST_MUTABLE_REPEAT]
    drawn = []
    for start, stop in _linked_stretches(len(genome), linkage, rng):
        tree = Tree(haplotypes, rng)
        rate = diversity * tree.length
        position = start + rng.expovariate(rate)
        while position < stop:
            drawn.append(Planted(*draw_alleles(genome, int(position), rng), tree.draw_carriers(rng)))
            position += rng.expovariate(rate)
        for repeat in repeats[bisect.bisect(repeats, (start,)) : bisect.bisect(repeats, (stop,))]:
            if rng.random() < min(rate * repeat.copies**2, 1) / 2:
                drawn.append(Planted(*_draw_length_change(genome, repeat, rng), tree.draw_carriers(rng)))
    return without_overlaps(drawn)


def _linked_stretches(length: int, linkage: int | None, rng: random.Random) -> Iterator[tuple[int, int]]:
    start, end = MARGIN, length - MARGIN
    while start < end:
        stop = end if linkage is None else min(end, start + 1 + int(rng.expovariate(1 / linkage)))
        yield start, stop
        start = stop


def _draw_length_change(genome: str, repeat: Repeat, rng: random.Random) -> tuple[int, str, str]:
    """A gain or a loss of one to three units."""
    anchor, units = repeat.start - 1, rng.choice([1, 1, 1, 2, 3])
    short, long = genome[anchor], genome[anchor : repeat.start + units * repeat.unit]
    ref, alt = rng.choice([(long, short), (short, long)])
    return anchor, ref, alt
