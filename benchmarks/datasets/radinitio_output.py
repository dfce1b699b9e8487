"""RADinitio's output folder as a set: its reads unchanged, its VCF as the truth, and the sites its reads reach.

The reads do not hold all of the VCF. Version 1.2.3 puts no variant into the loci on the reverse strand, nor beyond a
lost second cut site, and it writes records that overlap. So reads count only if their template agrees with the VCF.
"""

import bisect
import gzip
import re
import shutil
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pysam
from numpy.typing import NDArray

from benchmarks.datasets.layout import mate_paths, write_sample_list
from benchmarks.datasets.library import reverse_complement
from benchmarks.datasets.planted import Planted, as_truth, haplotype
from benchmarks.datasets.reach import out_of_reach
from benchmarks.datasets.truth import write_optional, write_reference, write_truth

_PLOIDY = 2
_LOCUS_LENGTH = 1000  # RADinitio's; a haplotype that lacks the second cut site can be read this far
_READ_PART = 500  # of a template; inserts are shorter
_SEED = 16  # bases that place a read within its locus


class _Locus(NamedTuple):
    start: int
    bases: str  # of the genome's forward strand
    backwards: bool
    variants: list[Planted]  # at their positions in `bases`


def import_simulation(output: Path, genome: str, folder: Path) -> list[Path]:
    """Returns each sample's file of files."""
    samples, variants = _read_variants(output / "ref_loci_vars" / "ri_master.vcf.gz")
    loci = _read_loci(output / "ref_loci_vars" / "reference_rad_loci.fa.gz", genome, variants)
    positions, lists, covered = [variant.position for variant in variants], [], []
    for number, sample in enumerate(samples):
        mates = mate_paths(folder, number)
        for mate, path in enumerate(mates, 1):
            shutil.copyfile(output / "rad_reads" / f"{sample}.{mate}.fq.gz", path)
        faithful = _faithful_templates(output / "rad_alleles" / f"{sample}.alleles.fa.gz", loci, number)
        covered.append(_covered(mates, loci, faithful, len(genome))[:, positions])
        lists.append(write_sample_list(folder, number, mates))
    carried = np.array([[number in v.carriers for v in variants] for number in range(len(samples) * _PLOIDY)])
    write_reference(folder, genome)
    write_truth(folder, [as_truth(variant, len(samples), _PLOIDY) for variant in variants])
    unreached = {positions[site] for site in np.flatnonzero(out_of_reach(np.vstack(covered), carried))}
    write_optional(folder, sorted(unreached | _overlapping(variants)))
    return lists


def _read_variants(vcf: Path) -> tuple[list[str], list[Planted]]:
    """The samples, and a variant for each ALT. Genotypes are phased, in the order of the alleles in reads' names."""
    with gzip.open(vcf, "rt") as lines:
        header, *records = (line.split() for line in lines if not line.startswith("##"))
    variants = []
    for _, position, _, ref, alts, _, _, _, _, *genotypes in records:
        alleles = [int(allele) for genotype in genotypes for allele in genotype.split("|")]
        for number, alt in enumerate(alts.split(","), 1):
            carriers = frozenset(haplotype for haplotype, allele in enumerate(alleles) if allele == number)
            variants.append(Planted(int(position) - 1, ref, alt, carriers))
    return header[9:], variants


def _overlapping(variants: list[Planted]) -> set[int]:
    """The positions of records that share a base, whose genotypes contradict each other."""
    positions, furthest = set(), None
    for variant in variants:
        if furthest and variant.position < furthest.position + len(furthest.ref):
            positions |= {furthest.position, variant.position}
        furthest = max(furthest or variant, variant, key=lambda each: each.position + len(each.ref))
    return positions


def _read_loci(fasta: Path, genome: str, variants: list[Planted]) -> dict[str, _Locus]:
    with gzip.open(fasta, "rt") as file:
        headers = re.findall(r">(\S+) ref_pos=\S+:(\d+)-(\d+)", file.read())
    loci = {}
    for name, first, last in headers:
        backwards = name.endswith("n")
        start = max(0, int(last) - _LOCUS_LENGTH) if backwards else int(first) - 1
        stop = start + _LOCUS_LENGTH
        low, high = (bisect.bisect_left(variants, edge, key=lambda v: v.position) for edge in (start, stop))
        inside = [replace(variant, position=variant.position - start) for variant in variants[low:high]]
        loci[name] = _Locus(start, genome[start:stop], backwards, inside)
    return loci


def _origin_of(name: str) -> tuple[str, int]:
    """The locus of a read or a template, and which of its sample's haplotypes it is from."""
    locus, _, allele, *_ = name.split(":")
    return locus, int(allele.removeprefix("a")) - 1


def _faithful_templates(fasta: Path, loci: dict[str, _Locus], sample: int) -> set[tuple[str, int]]:
    faithful = set()
    with pysam.FastxFile(str(fasta)) as templates:
        for template in templates:
            name, copy = _origin_of(template.name or "")
            locus, bases = loci[name], (template.sequence or "")[:_READ_PART]
            forwards = reverse_complement(bases) if locus.backwards else bases
            if forwards in haplotype(locus.bases, locus.variants, sample * _PLOIDY + copy):
                faithful.add((name, copy))
    return faithful


def _covered(
    mates: list[Path], loci: dict[str, _Locus], faithful: set[tuple[str, int]], length: int
) -> NDArray[np.bool_]:
    """For each of a sample's haplotypes, the positions of the genome that it has a read over."""
    covered = np.zeros((_PLOIDY, length), bool)
    for is_second, path in enumerate(mates):
        with pysam.FastxFile(str(path)) as reads:
            for read in reads:
                name, copy = _origin_of(read.name or "")
                if (name, copy) not in faithful:
                    continue
                locus, bases = loci[name], read.sequence or ""
                start, stop = _span(reverse_complement(bases) if locus.backwards != is_second else bases, locus.bases)
                covered[copy, max(0, locus.start + start) : locus.start + stop] = True
    return covered


def _span(read: str, locus: str) -> tuple[int, int]:
    """Each end is placed by the nearest seed that the locus holds once, so that indels between them do not matter."""
    offsets = [*range(0, len(read) - _SEED, _SEED // 2), len(read) - _SEED]
    first, last = (_read_start(read, locus, order) for order in (offsets, offsets[::-1]))
    return (0, 0) if first is None or last is None else (first, last + len(read))


def _read_start(read: str, locus: str, offsets: list[int]) -> int | None:
    for offset in offsets:
        seed = read[offset : offset + _SEED]
        if (at := locus.find(seed)) >= 0 and locus.find(seed, at + 1) < 0:
            return at - offset
    return None
