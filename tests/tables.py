"""Variant tables from plain descriptions, for testing whatever reads one."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bubblecall.engine.lowlevel.arrays import starts_of
from bubblecall.engine.model.table import MISSING, NO_COPY, TableHeader, VariantTable
from tests.simulate import genome, other_base


@dataclass
class Site:
    """Lists hold an item per sample. What is left None is filled in plausibly."""

    sequence: int
    position: int
    alleles: tuple  # ("A", "G"); the first is the sequence's own
    genotypes: list  # "0/1", "1|0", "./.", "0/0/0/1", "1" or "."; a pool's is only used to make up depths
    depth: list | None = None  # a tuple of reads per allele
    quality: list | None = None  # likewise
    likelihoods: list | None = None  # a tuple in VCF order; a haploid's and a pool's are as a diploid's
    dosage: list | None = None  # a tuple of copies per allele; give it for every site or for none
    genotype_quality: list | None = None
    phase_set: list | None = None
    number: int | None = None  # give close SNPs the same one
    phi: float = 1.0
    qual: float = math.nan
    filters: int = 0
    low_complexity: bool = False
    core: tuple | None = None
    flanks: tuple | None = None
    unitig_lengths: tuple | None = None
    contig_lengths: tuple = (MISSING, MISSING)


def build_table(sequences, sites, *, samples=None, ploidies=None, method="bubbles", genotyped=True, k=31, flank=1000):
    """`sites` must be sorted by sequence and position."""
    samples = samples or [f"S{i + 1}" for i in range(len(sites[0].genotypes) if sites else 2)]
    ploidies = ploidies or [2] * len(samples)
    numbers = [site.number or i + 1 for i, site in enumerate(sites)]
    bubbles = {}
    for number, site in zip(numbers, sites, strict=True):
        assert sequences[site.sequence].startswith(site.alleles[0], site.position)
        bubbles.setdefault(number, []).append(site)
    rows = [
        _row(sequences[site.sequence], site, bubbles[number], ploidies, genotyped, k, flank)
        for number, site in zip(numbers, sites, strict=True)
    ]

    def column(name, dtype, *shape):
        return np.array([row[name] for row in rows], dtype).reshape(-1, *shape)

    def stacked(name, dtype):
        return np.array([item for row in rows for item in zip(*row[name], strict=True)], dtype).reshape(
            -1, len(samples)
        )

    alleles = [allele for site in sites for allele in site.alleles]
    table = VariantTable(
        TableHeader(method, k, samples, ploidies, genotyped, "bubble_" if method == "bubbles" else "contig_"),
        sequence_text=np.frombuffer("".join(sequences).encode(), np.uint8),
        sequence_starts=starts_of([len(sequence) for sequence in sequences]),
        number=np.array(numbers, np.int32),
        **{name: column(name, np.int32) for name in ("sequence", "position", "part")},
        **{name: column(name, np.float32) for name in ("phi", "qual")},
        **{name: column(name, np.int32, 2) for name in ("core", "flanks", "unitig_lengths", "contig_lengths")},
        filters=column("filters", np.uint16),
        low_complexity=column("low_complexity", bool),
        first_allele=starts_of([len(site.alleles) for site in sites]),
        first_likelihood=starts_of([len(row["likelihoods"][0]) for row in rows]),
        genotypes=column("genotypes", np.int8, len(samples), max(2, *ploidies)),
        genotype_quality=column("genotype_quality", np.uint8, len(samples)),
        phase_set=column("phase_set", np.int32, len(samples)),
        allele_text=np.frombuffer("".join(alleles).encode(), np.uint8),
        allele_starts=starts_of([len(allele) for allele in alleles]),
        repeat=np.array([repeat for row in rows for repeat in row["repeat"]], np.int32),
        depth=stacked("depth", np.int32),
        quality=stacked("quality", np.uint8),
        likelihoods=stacked("likelihoods", np.int32),
    )
    return replace(table, dosage=stacked("dosage", np.float16)) if sites and sites[0].dosage else table


def vcf_order(ploidy, alleles):
    """The genotypes, by the recursion in the VCF specification."""
    if not ploidy:
        return [()]
    return [(*rest, last) for last in range(alleles) for rest in vcf_order(ploidy - 1, last + 1)]


def read_cost(genotype, depth):
    """Phred: a read costs 3 for each halving of its allele's share, and 20 if the genotype lacks it."""
    shares = [genotype.count(allele) / len(genotype) for allele in range(len(depth))]
    return round(
        sum(reads * (-3 * math.log2(share) if share else 20) for reads, share in zip(depth, shares, strict=True))
    )


def _row(sequence, site, bubble, ploidies, genotyped, k, flank):
    alleles = range(len(site.alleles))
    called = [[MISSING if a == "." else int(a) for a in g.replace("|", "/").split("/")] for g in site.genotypes]
    depth = site.depth or [[20 * genotype.count(a) // len(genotype) for a in alleles] for genotype in called]
    repeat = [_slide(sequence, site, allele) for allele in site.alleles]
    is_indel = len({len(allele) for allele in site.alleles}) > 1
    start = bubble[0].position - k + 1 + (is_indel and 1 + max(repeat))
    stop = bubble[-1].position + len(bubble[-1].alleles[0]) + k - 1
    core = site.core or (max(0, min(start, site.position)), min(stop, len(sequence)))
    flanks = site.flanks or (min(flank, core[0]), min(flank, len(sequence) - core[1]))
    width = max(2, *ploidies)
    likelihoods = site.likelihoods or [
        [5 + read_cost(genotype, reads) for genotype in vcf_order(max(ploidy, 2), len(alleles))]
        for reads, ploidy in zip(depth, ploidies, strict=True)
    ]
    rows = len(vcf_order(width, len(alleles)))
    return vars(site) | {
        "part": next(i for i, other in enumerate(bubble, 1) if other is site) if len(bubble) > 1 else 0,
        "core": core,
        "flanks": flanks,
        "unitig_lengths": site.unitig_lengths or flanks,
        "genotypes": [
            [*genotype[: ploidy * genotyped], *[NO_COPY] * width][:width]
            for genotype, ploidy in zip(called, ploidies, strict=True)
        ],
        "genotype_quality": site.genotype_quality or [0 if MISSING in genotype else 60 for genotype in called],
        "phase_set": site.phase_set or [0] * len(called),
        "repeat": repeat,
        "depth": depth,
        "quality": site.quality or [[34 if reads else 0 for reads in sample] for sample in depth],
        "likelihoods": [[*own, *[0] * (rows - len(own))] for own in likelihoods],
    }


def _slide(sequence, site, allele):
    if len(allele) == len(site.alleles[0]):
        return 0
    rest = sequence[site.position + len(site.alleles[0]) :][:200]
    shorter, longer = sorted([site.alleles[0] + rest, allele + rest], key=len)
    return next((i for i, base in enumerate(shorter) if base != longer[i]), len(shorter)) - 1


def random_sites(rng, sequences, ploidies, *, spacing=150, multiallelic=0.1):
    """SNPs and left-aligned indels of every kind, about `spacing` apart."""
    sites = []
    for number, sequence in enumerate(sequences):
        for position in range(70, len(sequence) - 90, spacing):
            alleles = random_alleles(rng, sequence, position, rng.random() < multiallelic)
            genotypes = [
                "/".join(sorted(str(rng.randrange(len(alleles))) for _ in range(ploidy or 2))) for ploidy in ploidies
            ]
            genotypes = [g.translate(str.maketrans("012", "...")) if rng.random() < 0.05 else g for g in genotypes]
            depth = [tuple(g.count(str(a)) * rng.randint(15, 60) for a in range(len(alleles))) for g in genotypes]
            phi, qual = rng.choice([1, rng.random()]), rng.uniform(1, 900)
            filters = rng.choice([0] * 12 + [1, 2, 6])
            sites.append(Site(number, position, alleles, genotypes, depth, phi=phi, qual=qual, filters=filters))
    return sites


def with_dosages(sites):
    """Each allele's dosage is the copies that the genotype has of it."""
    for site in sites:
        numbers = [str(allele) for allele in range(len(site.alleles))]
        site.dosage = [tuple(math.nan if "." in g else g.count(n) for n in numbers) for g in site.genotypes]
    return sites


def random_alleles(rng, sequence, position, multiallelic):
    base, size = sequence[position], rng.choice([1, 1, 2, 5, 12])
    kind = rng.choice(["snp"] * 6 + ["insertion", "deletion"])
    if kind == "insertion":
        alleles = [base, base + genome(rng, size - 1) + other_base(rng, base)]
    elif kind == "deletion" and sequence[position + size] != base:
        alleles = [sequence[position : position + size + 1], base]
    else:
        alleles = [base, other_base(rng, base)]
    if multiallelic:
        alleles.append(rng.choice([b for b in "ACGT" if b not in (base, alleles[1])]) + alleles[0][1:])
    return tuple(alleles)


def random_table(rng, *, sequences=3, length=2000, ploidies=(2, 2), spacing=150, **options):
    """A table as the haplotypes method gives: long contigs with many sites."""
    contigs = [genome(rng, length) for _ in range(sequences)]
    sites = random_sites(rng, contigs, ploidies, spacing=spacing)
    return build_table(contigs, sites, ploidies=list(ploidies), **{"method": "haplotypes", "flank": 50} | options)
