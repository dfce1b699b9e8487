"""A small study with a known answer: six diploids in three clades, and one allele that follows a trait instead."""

import random

from tests.simulate import genome, other_base, reads, with_variants, write_fastq

CLADES = {"alpine": ["alpine_a", "alpine_b"], "coast": ["coast_a", "coast_b"], "plain": ["plain_a", "plain_b"]}
SAMPLES = [name for clade in CLADES.values() for name in clade]
RESISTANT = [clade[0] for clade in CLADES.values()]

_rng = random.Random(11)
GENOME = genome(_rng, 9000)


def _snp(position):
    return position, GENOME[position], other_base(_rng, GENOME[position])


TRAIT = _snp(4400)
_positions = [position for position in range(400, 8700, 200) if position != TRAIT[0]]
INDELS = [(position, GENOME[position : position + 4], GENOME[position]) for position in _positions[-3:]]
SNPS = [TRAIT, *map(_snp, _positions[:-3])]
# For each variant, the copies that each carrier has. Most are fixed in one clade; the rest are one sample's own.
COPIES = {TRAIT: dict.fromkeys(RESISTANT, 2)} | {
    variant: dict.fromkeys(list(CLADES.values())[n % 3], 2) if n % 7 < 5 else {SAMPLES[n % 6]: 1}
    for n, variant in enumerate(SNPS[1:] + INDELS)
}


def write_reads(folder):
    """A FASTQ file for each sample."""
    rng, paths = random.Random(12), []
    for name in SAMPLES:
        carried = [[variant for variant, copies in COPIES.items() if copies.get(name, 0) > copy] for copy in (0, 1)]
        haplotypes = [with_variants(GENOME, variants) for variants in carried]
        paths.append(write_fastq(folder / f"{name}.fastq", reads(rng, haplotypes, depth=44, error_rate=0.001)))
    return paths


def around(variant, reach=30):
    """The genome's own bases around a variant."""
    return GENOME[variant[0] - reach : variant[0] + reach + 1]
