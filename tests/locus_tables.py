"""Variant tables of RAD loci, and their haplotypes worked out slowly."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from tests.simulate import genome
from tests.tables import Site, build_table, random_alleles

GAP = "N" * 10


def locus_table(sequences, sites, *, depths=None, paralogs=(), read_positions=None, **options):
    """`depths` has a row per locus. A site's core and flanks stop at a gap, as the engine's do."""
    for site in sites:
        sequence = sequences[site.sequence]
        start = sequence.rfind("N", 0, site.position) + 1
        stop = (sequence + "N").index("N", site.position)
        site.core = max(start, site.position - 30), min(stop, site.position + len(site.alleles[0]) + 30)
        site.flanks = site.core[0] - start, stop - site.core[1]
    table = build_table(sequences, sites, method="haplotypes", **options)
    return replace(
        table,
        header=replace(table.header, sequence_prefix="locus_"),
        locus_depth=np.array(depths or [[20] * len(table.header.samples)] * len(sequences), np.uint16),
        locus_paralogy=np.array([0.5 if locus in paralogs else 0.4 for locus in range(len(sequences))], np.float32),
        read_position=np.array(read_positions or [site.position + 1 for site in sites], np.int32),
    )


def random_loci(rng, ploidies, count=40, **options):
    """The table, and the sequences and sites that it is made of. Every seventh locus is a paralog."""
    sequences = [genome(rng, 100) + GAP + genome(rng, 100) for _ in range(count)]
    depths = [[rng.choice([0, 3, 12, 25, 40]) for _ in ploidies] for _ in sequences]
    paralogs, sites = range(3, count, 7), []
    for locus, sequence in enumerate(sequences):
        positions = sorted(rng.sample([*range(0, 85, 14), *range(110, 195, 14)], rng.choice([0, 1, 2, 4, 7])))
        first_of_set = {}
        for position in positions:
            alleles = random_alleles(rng, sequence, position, rng.random() < 0.2)
            genotypes, phase_sets = [], []
            for sample, ploidy in enumerate(ploidies):
                called = depths[locus][sample] and rng.random() < 0.9
                copies = [str(rng.randrange(len(alleles))) if called else "." for _ in range(ploidy or 2)]
                phased = ploidy and len(set(copies)) > 1 and rng.random() < 0.8
                genotypes.append("|".join(copies) if phased else "/".join(sorted(copies)))
                phase_sets.append(first_of_set.setdefault((sample, rng.random() < 0.7), position + 1) if phased else 0)
            filters = 1 if locus in paralogs else rng.choice([0] * 6 + [4])
            sites.append(Site(locus, position, alleles, genotypes, phase_set=phase_sets, filters=filters, qual=50))
    table = locus_table(sequences, sites, depths=depths, paralogs=paralogs, ploidies=list(ploidies), **options)
    return table, sequences, sites


def known_copies(sites, sample):
    """For each passing site of one locus, the allele of each copy; None where the call or the phase is not known."""
    calls = [re.split("[/|]", site.genotypes[sample]) for site in sites]
    sets = [(0, site.phase_set[sample]) if site.phase_set[sample] else (1, n) for n, site in enumerate(sites)]
    sizes = Counter(each for each, call in zip(sets, calls, strict=True) if len(set(call)) > 1)
    largest = max(sorted(sizes), key=sizes.get, default=None)
    return [
        [None if copy == "." or (len(set(call)) > 1 and each != largest) else site.alleles[int(copy)] for copy in call]
        for site, call, each in zip(sites, calls, sets, strict=True)
    ]
