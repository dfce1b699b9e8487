import csv
import random

import pytest

from bubblecall.engine.model.table import Filter
from tests.simulate import genome, other_base, reverse_complement, with_errors, with_variants
from tests.tables import Site, build_table, random_sites, read_cost, vcf_order, with_dosages

RNG = random.Random(1)
LEFT, RIGHT, ELSEWHERE = (genome(RNG, 300) for _ in range(3))


def snp(alleles="AG", genotypes=("0/0", "0/1", "1/1"), **details):
    return build_table([LEFT + alleles[0] + RIGHT], [Site(0, 300, alleles, list(genotypes), **details)])


def column(record, key):
    return [call[key] for call in record.samples.values()]


def haplotypes(sequence, position, alleles, genotypes):
    """What the samples' genotypes spell, which no choice of coordinates may change."""
    spelled = [with_variants(sequence, [(position, alleles[0], allele)]) for allele in alleles]
    return [sorted(spelled[int(copy)] for copy in genotype if copy not in (None, ".")) for genotype in genotypes]


@pytest.mark.parametrize("with_flanks", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_sites_spell_the_same_haplotypes_on_either_strand_and_allele(place, seed, with_flanks):
    rng = random.Random(seed)
    sequences = [genome(rng, 200, rng.choice([None, (8, 1, 1, 3)])) for _ in range(60)]
    sites = random_sites(rng, sequences, [2, 1, 2], multiallelic=0.3)
    contigs = {}
    for site, sequence in zip(sites, sequences, strict=True):
        bases = with_variants(sequence, [(site.position, site.alleles[0], rng.choice(site.alleles))])
        contigs[f"chr{site.sequence}"] = reverse_complement(bases) if site.sequence % 2 else bases
    records = place(build_table(sequences, sites, ploidies=[2, 1, 2]), contigs, with_flanks)
    for site, record in zip(sites, records, strict=True):
        assert (record.chrom, record.info["Sd"]) == (f"chr{site.sequence}", -1 if site.sequence % 2 else 1)
        assert len(record.alleles) == len(site.alleles)
        genotypes = [genotype.split("/") for genotype in site.genotypes]
        expected = haplotypes(sequences[site.sequence], site.position, site.alleles, genotypes)
        if site.sequence % 2:
            expected = [sorted(map(reverse_complement, pair)) for pair in expected]
        assert haplotypes(contigs[record.chrom], record.start, record.alleles, column(record, "GT")) == expected
        for call in record.samples.values():
            if None not in call["GT"]:
                assert {allele for allele, reads in enumerate(call["AD"]) if reads} == set(call["GT"])
                high, low = max(call["GT"]), min(call["GT"])
                assert call["PL"][high * (high + 1) // 2 + low if len(call["GT"]) == 2 else high] == 0


@pytest.mark.parametrize("in_genome", "ACGT")
def test_polyploids_are_renumbered_whichever_allele_the_genome_has(place, in_genome):
    genotypes, ploidies = ["0/0/1/2", "0/2", "1", "1/2/2", "0/0/0/0/0/1/1/2", "./././."], [4, 2, 1, 3, 8, 4]
    [site] = with_dosages([Site(0, 300, "AGT", genotypes)])
    table = build_table([LEFT + "A" + RIGHT], [site], ploidies=ploidies)
    [record] = place(table, {"chr1": LEFT + in_genome + RIGHT})
    *calls, missing = record.samples.values()
    assert (record.ref, missing["GT"], set(missing["DS"])) == (in_genome, (None,) * 4, {None})
    for call, genotype in zip(calls, genotypes, strict=False):
        copies = sorted(record.alleles.index("AGT"[int(copy)]) for copy in genotype.split("/"))
        assert list(call["GT"]) == copies
        assert list(call["DS"]) == [copies.count(alt) for alt in range(1, len(record.alleles))]
        costs = [read_cost(each, call["AD"]) for each in vcf_order(len(copies), len(record.alleles))]
        # Those that hold an allele which no read has are worked out from the others, and rounded twice.
        assert list(call["PL"]) == pytest.approx([cost - min(costs) for cost in costs], abs=int(in_genome == "C"))


def test_the_genome_may_have_the_other_allele(place):
    [record] = place(snp(filters=Filter.LOW_QUAL), {"chr1": ELSEWHERE + (LEFT + "G" + RIGHT).lower()})
    assert (record.chrom, record.pos, record.id, record.alleles) == ("chr1", 601, "1", ("G", "A"))
    assert (list(record.filter), record.info["Genome"], record.info["AC"]) == (["LOW_QUAL"], "G", (3,))
    assert column(record, "GT") == [(1, 1), (0, 1), (0, 0)]
    assert column(record, "AD") == [(0, 20), (10, 10), (20, 0)]


@pytest.mark.parametrize(("base", "ref"), [("C", "C"), ("N", "N"), ("R", "N")])
def test_an_allele_that_no_sample_has_is_ref_beside_two_alts(place, base, ref):
    [record] = place(snp(), {"chr1": LEFT + base + RIGHT})
    assert record.alleles == (ref, "A", "G")
    assert column(record, "GT") == [(1, 1), (1, 2), (2, 2)]
    assert column(record, "AD") == [(0, 20, 0), (0, 10, 10), (0, 0, 20)]
    assert column(record, "PL")[0] == (400, 60, 0, 400, 60, 400)


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize(("copies", "alts"), [(4, 1), (5, 1), (3, 2), (7, 2)])
def test_an_indel_in_a_repeat_of_any_length(place, copies, alts, reverse):
    def spelled(count):
        bases = LEFT + "G" + "CA" * count + "T" + RIGHT
        return reverse_complement(bases) if reverse else bases

    table = build_table([LEFT + "G" + "CA" * 4 + "T" + RIGHT], [Site(0, 300, ("G", "GCA"), ["0/0", "1/1"])])
    [record] = place(table, {"chr1": spelled(copies)})
    assert (record.pos, len(record.alts)) == (301, alts)
    found = haplotypes(spelled(copies), record.start, record.alleles, column(record, "GT"))
    assert found == [[spelled(4)] * 2, [spelled(5)] * 2]


def test_a_variant_between_copies_of_a_repeat_fits_both(place):
    copy, table = LEFT[-40:] + "G" + RIGHT[:40], snp(genotypes=["0/1"] * 3, filters=Filter.PARALOG)
    contigs = {"a;b": ELSEWHERE + reverse_complement(copy), "chr2": LEFT + "A" + RIGHT, "-x": copy + ELSEWHERE[::-1]}
    [record] = place(table, contigs)
    assert (record.chrom, record.pos, list(record.filter)) == ("chr2", 301, ["PARALOG", "MULTIPLE"])
    assert record.info["XA"] == ("a%3Bb_-341", "-x_41")
    for table, with_flanks in [(snp(), False), (snp(genotypes=["0/1"] * 3), True)]:
        [record] = place(table, contigs, with_flanks)
        assert (record.chrom, list(record.filter), "XA" in record.info) == ("chr2", ["PASS"], False)


def test_copies_that_hold_all_the_contig_are_multiple(place):
    [record] = place(snp(), {"-x": LEFT + "G" + RIGHT, "y": ELSEWHERE + reverse_complement(LEFT + "A" + RIGHT)})
    assert (record.chrom, record.pos, list(record.filter), record.info["XA"]) == ("-x", 301, ["MULTIPLE"], ("y_-601",))
    assert "\t'-x\t301\t" in (place.folder / "variants.tsv").read_text()


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize(("size", "copies"), [(300, 3), (6000, 3), (300, 700)])
def test_unique_flanks_place_a_site_in_a_dispersed_repeat(place, size, copies, reverse):
    """A difference of the contig's own makes another copy the better fit near the site."""
    rng = random.Random(size)
    repeat, middle = genome(rng, size), size // 2
    changed = with_variants(repeat, [(middle + 9, repeat[middle + 9], other_base(rng, repeat[middle + 9]))])
    left, right = genome(rng, 2000), genome(rng, 2000)
    alleles = (repeat[middle], other_base(rng, repeat[middle]))
    table = build_table([left + changed + right], [Site(0, 2000 + middle, alleles, ["0/0", "0/1"])])
    others = genome(rng, 4000) + "".join(changed + genome(rng, size) for _ in range(copies - 1))
    own = reverse_complement(left + repeat + right) if reverse else left + repeat + right
    [record] = place(table, {"others": others, "own": own})
    assert (record.chrom, record.start, list(record.filter)) == ("own", 2000 + middle - reverse, ["PASS"])


def test_a_contig_that_joins_two_loci_leaves_only_the_repeat_between_them_open(place):
    rng = random.Random(3)
    a, b, c, d, repeat = (genome(rng, 1500) for _ in range(5))
    contig = a + repeat + d
    sites = [Site(0, at, (contig[at], other_base(rng, contig[at])), ["0/0", "0/1"]) for at in (1400, 1540, 2000, 3100)]
    records = place(build_table([contig], sites), {"x": a + repeat + b, "y": c + repeat + d})
    found = {record.id: (record.start, "MULTIPLE" if "XA" in record.info else record.chrom) for record in records}
    assert found == {"1": (1400, "x"), "2": (1540, "x"), "3": (2000, "MULTIPLE"), "4": (3100, "y")}


def test_a_circular_genome_is_placed_across_its_origin(place):
    circle = LEFT + RIGHT + ELSEWHERE
    contig = circle[450:] + circle[:450]
    sites = [Site(0, at, (contig[at], other_base(RNG, contig[at])), ["0/1"]) for at in (430, 449, 450, 470)]
    records = place(build_table([contig], sites), {"plasmid": circle})
    assert [(record.id, record.start) for record in records] == [("3", 0), ("4", 20), ("1", 880), ("2", 899)]


def test_unplaced_sites_come_last_on_sequences_named_unlike_the_genomes(place):
    sites = [
        Site(0, 150, (ELSEWHERE[150], "ACGT".replace(ELSEWHERE[150], "")[0]), ["0/1"]),
        Site(1, 300, "AG", ["0/1"]),
    ]
    table = build_table([ELSEWHERE, LEFT + "A" + RIGHT], sites, method="haplotypes")
    records = place(table, {"contig_1": LEFT + "A" + RIGHT})
    assert [(r.id, r.chrom, r.pos) for r in records] == [("2", "contig_1", 301), ("1", "unplaced_contig_1", 151)]
    with (place.folder / "variants.tsv").open() as tsv:
        rows = [(row["contig"], row["strand"]) for row in csv.DictReader(tsv, delimiter="\t")]
    assert rows == [("contig_1", "forward"), ("unplaced_contig_1", ".")]


@pytest.mark.parametrize("with_flanks", [False, True])
def test_split_and_clipped_alignments(place, with_flanks):
    table = snp()

    def found(contigs):
        [record] = place(table, contigs, with_flanks)
        return record.chrom, record.pos

    assert found({"a": LEFT + "A" + RIGHT[:2], "b": RIGHT[2:]}) == ("a", 301)
    assert found({"a": LEFT, "b": "G" + RIGHT}) == ("b", 1)
    assert found({"a": LEFT, "b": RIGHT}) == ("bubble_1", 301)
    assert found({"a": LEFT[:-3] + RIGHT[3:]}) == ("bubble_1", 301)
    assert found({"a": LEFT[:-12] + ELSEWHERE, "b": ELSEWHERE[::-1] + LEFT[-12:] + "A" + RIGHT}) == ("b", 313)


@pytest.mark.parametrize("with_flanks", [False, True])
def test_a_related_species(place, with_flanks):
    rng = random.Random(5)
    sequence = genome(rng, 15_000)
    sites = [Site(0, at, (sequence[at], other_base(rng, sequence[at])), ["0/1"]) for at in range(100, 14_900, 150)]
    table, relative = build_table([sequence], sites, method="haplotypes"), with_errors(rng, sequence, 0.08)
    records = place(table, {"chr1": relative}, with_flanks)
    assert [(record.chrom, record.start) for record in records] == [("chr1", site.position) for site in sites]
    assert any(len(record.alts) == 2 for record in records)


def test_phase_survives_on_the_reverse_strand(place):
    sites = [Site(0, at, "AG", [gt], phase_set=[first]) for at, gt, first in [(300, "0|1", 301), (311, "1|0", 301)]]
    table = build_table([LEFT + "A" + ELSEWHERE[:10] + "A" + RIGHT], sites, method="haplotypes")
    records = place(table, {"chr1": reverse_complement(LEFT + "G" + ELSEWHERE[:10] + "A" + RIGHT)})
    calls = [record.samples[0] for record in records]
    assert [(call.alleles, call.phased, call["PS"]) for call in calls] == [(("C", "T"), True, 1), (("T", "C"), True, 1)]


def test_no_sites(place):
    assert place(build_table([], []), {"chr1": LEFT}) == []
