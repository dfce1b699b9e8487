"""Variants planted in a genome. The order of the random draws fixes a set's bytes."""

import random
import re
from dataclasses import dataclass
from pathlib import Path

from benchmarks.datasets.recipes import Recipe
from benchmarks.datasets.sequencing import sequence_samples
from benchmarks.datasets.truth import TrueVariant, write_reference, write_truth
from bubblecall.engine.model.parameters import MAX_PLOIDY

_TRANSITION = {"A": "G", "G": "A", "C": "T", "T": "C"}
MARGIN = 500  # reads thin out towards the genome's ends


@dataclass(frozen=True)
class Planted:
    position: int
    ref: str
    alt: str
    carriers: frozenset[int]  # haplotypes, numbered through all samples


def build_planted(recipe: Recipe, folder: Path, seed: int) -> list[Path]:
    genome = recipe.genome()[recipe.start : recipe.start + recipe.length]
    variants = draw_variants(genome, recipe, random.Random(seed))
    write_reference(folder, genome)
    write_truth(folder, [as_truth(variant, recipe.samples, recipe.ploidy) for variant in variants])

    def haplotypes_of(sample: int) -> list[str]:
        return [haplotype(genome, variants, sample * recipe.ploidy + copy) for copy in range(recipe.ploidy)]

    return sequence_samples(folder, recipe.samples, haplotypes_of, recipe.sequencing, seed)


def draw_variants(genome: str, recipe: Recipe, rng: random.Random) -> list[Planted]:
    """Sites that do not overlap. One in ten lies within 30 bases of the one drawn before it."""
    drawn, position = [], MARGIN
    for _ in range(int(len(genome) * recipe.sites_per_kb / 1000)):
        clustered = rng.random() < 0.1 and position < len(genome) - MARGIN - 100
        position = position + rng.randint(1, 30) if clustered else rng.randrange(MARGIN, len(genome) - MARGIN)
        carriers = _draw_carriers(recipe, rng)
        drawn.append(Planted(*draw_alleles(genome, position, rng), carriers))
    return without_overlaps(drawn)


def without_overlaps(drawn: list[Planted]) -> list[Planted]:
    """In order of position. Of two that overlap, the first is kept."""
    kept, free_from = [], 0
    for variant in sorted(drawn, key=lambda variant: variant.position):
        if variant.position >= free_from:
            kept.append(variant)
            free_from = variant.position + len(variant.ref)
    return kept


def _draw_carriers(recipe: Recipe, rng: random.Random) -> frozenset[int]:
    """n carriers with weight 1/n. Pools are populations that evolved apart, so a variant belongs to one of them."""
    haplotypes = range(recipe.samples * recipe.ploidy)
    if recipe.pooled:
        haplotypes = haplotypes[rng.randrange(recipe.samples) * recipe.ploidy :][: recipe.ploidy]
    counts = range(1, len(haplotypes))
    return frozenset(rng.sample(haplotypes, rng.choices(counts, [1 / n for n in counts])[0]))


def draw_alleles(genome: str, position: int, rng: random.Random) -> tuple[int, str, str]:
    """90 % SNPs, two thirds of them transitions; 10 % indels, a third of them in a homopolymer."""
    if rng.random() >= 0.1:
        base = genome[position]
        transversions = [other for other in "ACGT" if other not in (base, _TRANSITION[base])]
        return position, base, _TRANSITION[base] if rng.random() < 2 / 3 else rng.choice(transversions)
    size = min(1 + int(rng.expovariate(0.3)), 40)
    inserted = "".join(rng.choices("ACGT", k=size))
    run = re.search(r"(.)\1{3,}", genome[position : position + 200])
    if run and rng.random() < 1 / 3:
        position, size, inserted = position + run.start() - 1, 1, run[1]
    anchor = genome[position]
    if rng.random() < 0.5:
        return position, anchor, anchor + inserted
    return position, genome[position : position + size + 1], anchor


def haplotype(genome: str, variants: list[Planted], number: int) -> str:
    parts, done = [], 0
    for variant in variants:
        if number in variant.carriers:
            parts += [genome[done : variant.position], variant.alt]
            done = variant.position + len(variant.ref)
    return "".join([*parts, genome[done:]])


def as_truth(variant: Planted, samples: int, ploidy: int) -> TrueVariant:
    copies = [0] * samples
    for carrier in variant.carriers:
        copies[carrier // ploidy] += 1
    site = variant.position, variant.ref, variant.alt
    if ploidy > MAX_PLOIDY:
        return TrueVariant(*site, frequencies=tuple(count / ploidy for count in copies))
    return TrueVariant(*site, tuple(max(ploidy, 2) * count // ploidy for count in copies))
