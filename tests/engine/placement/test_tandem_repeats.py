import random

import pytest

from tests.simulate import genome, other_base, reverse_complement, with_variants
from tests.tables import Site, build_table

UNITS = [1, 2, 3, 4, 5, 6, 7, 9, 12, 17, 25, 40]
FLANK = 250


def locus(rng, size):
    """A unit that is no repeat itself, and flanks that do not continue it."""
    while (2 * (unit := genome(rng, size))).find(unit, 1) < size:
        pass
    return genome(rng, FLANK - 1) + other_base(rng, unit[-1]), unit, other_base(rng, unit[0]) + genome(rng, FLANK - 1)


def spelled(record, bases):
    """Each haploid sample's sequence, by this record alone."""
    return [with_variants(bases, [(record.start, record.ref, call.alleles[0])]) for call in record.samples.values()]


def length_site(number, contig, start, unit, counts):
    """For a repeat from `start`, which has `counts[0]` units in the contig. A haploid sample has each allele."""
    alleles = tuple(contig[start - 1] + unit * (count - min(counts)) for count in counts)
    return Site(number, start - 1, alleles, [str(allele % len(counts)) for allele in range(3)])


def on_strand(bases, reverse):
    return reverse_complement(bases) if reverse else bases


def with_a_difference(rng, flank):
    """Shared by all samples, some way from the repeat at the flank's start."""
    at = rng.randrange(15, 45)
    new = rng.choice([flank[at], other_base(rng, flank[at]), "", flank[at] + genome(rng, 3)])
    return flank[:at] + new + flank[at + 1 :]


@pytest.mark.parametrize("with_flanks", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_every_length_of_a_repeat_is_spelled_on_the_genome(place, seed, with_flanks):
    rng, sequences, sites, contigs, expected = random.Random(seed), [], [], {}, []
    for number, size in enumerate(UNITS * 8):
        (left, unit, right), reverse = locus(rng, size), rng.random() < 0.5
        usual = rng.randint(2, max(4, 150 // size))
        lengths = range(max(1, usual - 4), usual + 5)
        counts = rng.sample(lengths, rng.choice([2, 3]))
        own_left, own_right = with_a_difference(rng, left[::-1])[::-1], with_a_difference(rng, right)
        sequences.append(own_left + unit * counts[0] + own_right)
        sites.append(length_site(number, sequences[-1], len(own_left), unit, counts))
        contigs[f"chr{number}"] = on_strand(left + unit * rng.choice(lengths) + right, reverse)
        expected.append([on_strand(left + unit * counts[i % len(counts)] + right, reverse) for i in range(3)])
    records = place(build_table(sequences, sites, ploidies=[1] * 3, method="haplotypes"), contigs, with_flanks)
    for (name, bases), haplotypes, record in zip(contigs.items(), expected, records, strict=True):
        assert (record.chrom, record.pos, list(record.filter)) == (name, FLANK, ["PASS"])
        assert spelled(record, bases) == haplotypes


@pytest.mark.parametrize("seed", range(3))
def test_a_snp_inside_a_repeat_of_another_length_keeps_its_haplotype(place, seed):
    """The contig has the SNP and one length, and the other sample has neither."""
    rng, sequences, sites, contigs, expected = random.Random(seed), [], [], {}, []
    for number, size in enumerate(UNITS[:8] * 6):
        (left, unit, right), reverse = locus(rng, size), rng.random() < 0.5
        usual = rng.randint(14, 20)
        counts = rng.sample(range(usual - 2, usual + 3), 2)
        pure, at = left + unit * counts[0] + right, FLANK + rng.randrange(5 * size, (counts[0] - 5) * size)
        sequences.append(pure[:at] + other_base(rng, pure[at]) + pure[at + 1 :])
        sites.append(length_site(number, pure, FLANK, unit, counts))
        sites.append(Site(number, at, (sequences[-1][at], pure[at]), ["0", "1", "0"]))
        contigs[f"chr{number}"] = on_strand(left + unit * usual + right, reverse)
        expected.append([on_strand(each, reverse) for each in (sequences[-1], left + unit * counts[1] + right)])
    records = place(build_table(sequences, sites, ploidies=[1] * 3, method="haplotypes"), contigs)
    for (name, bases), haplotypes in zip(contigs.items(), expected, strict=True):
        own = [record for record in records if record.chrom == name and list(record.filter) == ["PASS"]]
        for sample, haplotype in enumerate(haplotypes):
            changes = [(record.start, record.ref, record.samples[sample].alleles[0]) for record in own]
            assert with_variants(bases, changes) == haplotype


@pytest.mark.parametrize(
    ("own", "genomes", "placed"), [(200, 130, True), (20, 150, True), (20, 900, False), (400, 380, False)]
)
def test_an_indel_is_placed_only_if_both_ends_of_its_repeat_are_found(place, own, genomes, placed):
    left, unit, right = locus(random.Random(2), 2)
    contig, bases = left + unit * own + right, left + unit * genomes + right
    table = build_table([contig], [length_site(0, contig, FLANK, unit, [own, own + 1])], ploidies=[1] * 3)
    [record] = place(table, {"chr1": bases})
    assert (record.chrom == "chr1") == placed
    assert spelled(record, bases if placed else contig)[:2] == [contig, left + unit * (own + 1) + right]


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("both_vary", [False, True])
def test_two_repeats_side_by_side_each_keep_their_own_change(place, both_vary, reverse):
    left, _, right = locus(random.Random(1), 4)

    def bases(first, second):
        return left + "C" + "GATA" * first + "GAT" + "GATA" * second + "C" + right

    contig, genome_bases = bases(6, 11), on_strand(bases(5, 10), reverse)
    start = FLANK + 1 + 6 * 4 + 3
    sites = [length_site(0, contig, FLANK + 1, "GATA", [6, 4])] * both_vary
    sites.append(length_site(0, contig, start, "GATA", [11, 9]))
    records = place(build_table([contig], sites, ploidies=[1] * 3), {"chr1": genome_bases})
    expected = [[bases(6, 10), bases(4, 10)]] * both_vary + [[bases(5, 11), bases(5, 9)]]
    found = [spelled(record, genome_bases)[:2] for record in sorted(records, key=lambda record: record.id)]
    assert found == [[on_strand(each, reverse) for each in pair] for pair in expected]
