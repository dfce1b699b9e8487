"""Sets as a facility delivers them: a population with a genealogy, in untrimmed libraries that are not quite pure."""

import random
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.datasets.genealogy import evolve
from benchmarks.datasets.genomes import h_pylori, human_20, s_aureus
from benchmarks.datasets.layout import mate_paths, write_sample_list
from benchmarks.datasets.library import NEXTERA, Library, draw_molecules
from benchmarks.datasets.planted import as_truth, haplotype
from benchmarks.datasets.truth import write_reference, write_truth
from benchmarks.datasets.two_colour import write_pairs


@dataclass(frozen=True)
class Study:
    genome: Callable[[], str]
    start: int
    length: int
    samples: int
    ploidy: int
    diversity: float  # point mutations per base between two haplotypes
    linkage: int | None  # mean bases that share a tree; None in a clonal population
    library: Library = field(default_factory=Library)
    contaminant: Callable[[], str] = h_pylori


_SHORT_INSERTS = Library(insert_mean=240, insert_deviation=120, adapters=NEXTERA)
STUDIES = {
    "novaseq2": Study(human_20, 32_000_000, 3_000_000, 2, 2, 0.001, 10_000),
    "outbreak8": Study(partial(s_aureus, "COL"), 0, 2_809_422, 8, 1, 0.00001, None, _SHORT_INSERTS),
    "diverse4": Study(human_20, 40_000_000, 1_000_000, 4, 2, 0.02, 500),
    "diverse4-3pc": Study(human_20, 40_000_000, 1_000_000, 4, 2, 0.03, 500),
    "single10x": Study(human_20, 44_000_000, 2_000_000, 1, 2, 0.003, 1_000, Library(depth=10)),
    "shallow48": Study(human_20, 20_000_000, 500_000, 48, 2, 0.003, 1_000, Library(depth=3)),
    "tetraploid6": Study(human_20, 10_000_000, 500_000, 6, 4, 0.005, 1_000, Library(depth=60)),
}


def build_study(study: Study, folder: Path, seed: int) -> list[Path]:
    """Returns each sample's file of files."""
    genome, contaminant = study.genome()[study.start : study.start + study.length], study.contaminant()
    library, haplotypes = study.library, study.samples * study.ploidy
    variants = evolve(genome, haplotypes, study.diversity, study.linkage, random.Random(seed))
    write_reference(folder, genome)
    write_truth(folder, [as_truth(variant, study.samples, study.ploidy) for variant in variants])

    def sequence(sample: int) -> Path:
        rng = np.random.default_rng([seed, sample])
        depth = library.depth * rng.lognormal(-(library.depth_spread**2) / 2, library.depth_spread)
        pairs = depth * len(genome) / (2 * library.read_length)
        own = range(sample * study.ploidy, (sample + 1) * study.ploidy)
        sources = [(haplotype(genome, variants, number), 1 / study.ploidy) for number in own]
        sources += [(haplotype(genome, variants, own.stop % haplotypes), library.cross_talk)]
        sources += [(contaminant, library.foreign)]
        molecules = [each for source, share in sources for each in draw_molecules(source, pairs * share, library, rng)]
        mates = mate_paths(folder, sample)
        write_pairs(molecules, mates, library, rng)
        return write_sample_list(folder, sample, mates)

    return [sequence(sample) for sample in range(study.samples)]
