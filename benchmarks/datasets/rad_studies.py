"""Studies of restriction digests. A variant in a cut site drops or moves the loci of the haplotypes that carry it."""

import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.datasets.digest import (
    APE_KI,
    MSP_I,
    PST_I,
    SBF_I,
    Digest,
    DoubleDigest,
    Fragments,
    ShearedDigest,
    SingleDigest,
)
from benchmarks.datasets.genealogy import evolve
from benchmarks.datasets.genomes import human_20
from benchmarks.datasets.layout import mate_paths, write_barcodes, write_sample_list
from benchmarks.datasets.library import TRUSEQ, Library, amplify, reverse_complement
from benchmarks.datasets.planted import MARGIN, Planted, as_truth, haplotype
from benchmarks.datasets.reach import expected_depth, out_of_reach
from benchmarks.datasets.truth import write_optional, write_reference, write_truth
from benchmarks.datasets.two_colour import write_pairs

_PLOIDY = 2
_LINKAGE = 1000  # mean bases that share a tree
_LOCUS_FLANK = 40
_BARCODE_LENGTHS = range(4, 9)
_LEAST_READS = 1  # that a haplotype of an average sample is expected to give, for a site to be covered in it


@dataclass(frozen=True)
class RadStudy:
    genome: Callable[[], str]
    start: int
    length: int
    samples: int  # diploid
    diversity: float
    digest: Digest
    library: Library  # its depth is per locus; its inserts, fold-backs and foreign reads do not apply
    paired: bool = True
    barcoded: bool = False  # each read starts with its sample's barcode
    locus_spread: float = 0  # the deviation of the loci's log depths, which all samples share
    condensed: bool = True  # to the loci and their flanks, since the rest gives no reads


_RAD = Library(depth=20, depth_spread=0.5, duplicates=0.25)
_DDRAD = RadStudy(human_20, 35_000_000, 20_000_000, 24, 0.005, DoubleDigest(PST_I, MSP_I), _RAD)
_GBS = replace(_DDRAD, library=replace(_RAD, depth=8, read_length=100), paired=False)
_GBS_ADAPTERS = ("AGATCGGAAGAGCGGTTCAGCAGGAATGCCGAG", TRUSEQ[1])
RAD_STUDIES = {
    "ddrad24": _DDRAD,
    "gbs24": _GBS,
    "gbs200": replace(_GBS, samples=200),
    "rad12-sheared": RadStudy(human_20, 35_000_000, 18_000_000, 12, 0.005, ShearedDigest(SBF_I), _RAD),
    "gbs-apeki": RadStudy(
        human_20,
        5_000_000,
        2_500_000,
        16,
        0.01,
        SingleDigest(APE_KI, (60, 400), uncut=0.1),
        replace(_RAD, depth=15, depth_spread=0.65, read_length=100, adapters=_GBS_ADAPTERS),
        paired=False,
        barcoded=True,
        locus_spread=1.17,  # 95 % of the loci lie within a hundredfold
        condensed=False,  # joins would make fragments short enough to be read
    ),
}


class _Haplotype:
    def __init__(
        self, genome: str, variants: list[Planted], number: int, digest: Digest, end_bias: NDArray[np.float64]
    ) -> None:
        """`end_bias` multiplies the yield of a fragment that ends at each position of the genome."""
        self.bases = haplotype(genome, variants, number)
        self.carried = np.array([number in variant.carriers for variant in variants], bool)
        growth = np.cumsum([0, *(len(v.alt) - len(v.ref) if number in v.carriers else 0 for v in variants)])
        self.sites = np.array([variant.position for variant in variants], np.int64) + growth[:-1]
        starts, stops, backwards, yields = digest.fragments(self.bases)
        for ends in (starts, stops):
            yields = yields * end_bias.take(ends - growth[np.searchsorted(self.sites, ends)], mode="clip")
        self.fragments = Fragments(starts, stops, backwards, yields)

    def molecules(self, depth: float, library: Library, rng: np.random.Generator) -> list[str]:
        """Each is on the strand of its first read."""
        counts = rng.poisson(depth * (1 - library.duplicates) * self.fragments.yields)
        drawn = np.repeat(np.arange(len(counts)), counts)
        copied = amplify(self.bases, self.fragments.starts[drawn], self.fragments.stops[drawn], library, rng)
        strands = zip(copied, self.fragments.backwards[drawn], strict=True)
        return [reverse_complement(molecule) if backwards else molecule for molecule, backwards in strands]


def build_rad_study(study: RadStudy, folder: Path, seed: int) -> list[Path]:
    """Returns each sample's file of files."""
    genome, library = study.genome()[study.start : study.start + study.length], study.library
    if study.condensed:
        genome = _condense(genome, study.digest)
    haplotypes, planner = study.samples * _PLOIDY, random.Random(seed)
    variants = evolve(genome, haplotypes, study.diversity, _LINKAGE, planner)
    barcodes = _draw_barcodes(study.samples, planner) if study.barcoded else [""] * study.samples
    per_end = study.locus_spread / 2**0.5
    end_bias = np.random.default_rng(planner.getrandbits(64)).lognormal(-(per_end**2) / 2, per_end, len(genome))
    lists, covered, carried = [], [], []
    for sample, barcode in enumerate(barcodes):
        rng = np.random.default_rng([seed, sample])
        depth = library.depth * rng.lognormal(-(library.depth_spread**2) / 2, library.depth_spread)
        *own, stray = (
            _Haplotype(genome, variants, (sample * _PLOIDY + copy) % haplotypes, study.digest, end_bias)
            for copy in range(_PLOIDY + 1)
        )
        molecules = stray.molecules(depth * library.cross_talk, library, rng)
        for each in own:
            molecules += each.molecules(depth / _PLOIDY, library, rng)
            share = expected_depth(each.fragments, each.sites, library.read_length - len(barcode), study.paired)
            covered.append(share * library.depth / _PLOIDY >= _LEAST_READS)
            carried.append(each.carried)
        mates = mate_paths(folder, sample)[: 1 + study.paired]
        write_pairs([barcode + molecule for molecule in molecules], mates, library, rng)
        lists.append(write_sample_list(folder, sample, mates))
    write_reference(folder, genome)
    write_truth(folder, [as_truth(variant, study.samples, _PLOIDY) for variant in variants])
    unreached = np.flatnonzero(out_of_reach(np.array(covered), np.array(carried)))
    write_optional(folder, [variants[site].position for site in unreached])
    if study.barcoded:
        write_barcodes(folder, barcodes)
    return lists


def _condense(genome: str, digest: Digest) -> str:
    """The ends stay, since no variant arises there."""
    fragments, edges = digest.fragments(genome), np.zeros(len(genome) + 1, np.int32)
    np.add.at(edges, (fragments.starts - _LOCUS_FLANK).clip(min=0), 1)
    np.add.at(edges, (fragments.stops + _LOCUS_FLANK).clip(max=len(genome)), -1)
    kept = np.cumsum(edges[:-1]) > 0
    kept[:MARGIN] = kept[-MARGIN:] = True
    return np.frombuffer(genome.encode(), np.uint8)[kept].tobytes().decode()


def _draw_barcodes(samples: int, rng: random.Random) -> list[str]:
    """The lengths take turns. None begins another."""
    barcodes: list[str] = []
    while len(barcodes) < samples:
        new = "".join(rng.choices("ACGT", k=_BARCODE_LENGTHS[len(barcodes) % len(_BARCODE_LENGTHS)]))
        if not any(new.startswith(other) or other.startswith(new) for other in barcodes):
            barcodes.append(new)
    return barcodes
