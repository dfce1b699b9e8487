import csv
import random
import re
import subprocess

import pysam
import pytest

from bubblecall.engine import ReadFile
from bubblecall.engine.model.placement import Placement
from bubblecall.engine.model.table import Filter
from bubblecall.engine.outputs.results import positioned_files, write_chunks
from bubblecall.engine.placement.locate import locate
from bubblecall.engine.placement.reference import open_reference
from tests.simulate import genome, other_base, reverse_complement, with_errors, with_variants
from tests.tables import Site, build_table, random_sites
from tests.tools import program

RNG = random.Random(1)
LEFT, RIGHT, ELSEWHERE = (genome(RNG, 300) for _ in range(3))


@pytest.fixture
def place(tmp_path):
    """Place a table, have bcftools check REF and left alignment, and return the records."""

    def run(table, contigs, with_flanks=False):
        fasta = "".join(f">{name}\n{bases}\n" for name, bases in contigs.items())
        (tmp_path / "genome.fa").write_text(fasta)
        with open_reference(ReadFile(path=tmp_path / "genome.fa"), tmp_path / "cache") as reference:
            placement = locate(table, reference, with_flanks=with_flanks, threads=2, on_progress=lambda _: None)
        folder = tmp_path / f"run{len(list(tmp_path.iterdir()))}"
        folder.mkdir()
        placement.save(folder)
        for name, chunks in positioned_files(table, Placement.open(folder)).items():
            write_chunks(folder / name, chunks)
        (folder / "all.fa").write_text(fasta + (folder / "contigs.fa").read_text())
        command = [program("bcftools"), "norm", "-c", "e", "-f", "all.fa", "variants.vcf"]
        checked = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
        assert re.fullmatch(rf"Lines +total/[a-z/_]+:\t{len(table)}(/0)+\n", checked.stderr)
        run.folder = folder
        with pysam.VariantFile(folder / "variants.vcf") as vcf:
            return list(vcf)

    return run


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


def test_copies_of_a_repeat_are_multiple_until_flanks_tell_them_apart(place):
    copy = LEFT[-40:] + "G" + RIGHT[:40]
    contigs = {"a;b": ELSEWHERE + reverse_complement(copy), "chr2": LEFT + "A" + RIGHT, "-x": copy + ELSEWHERE[::-1]}
    [record] = place(snp(filters=Filter.PARALOG), contigs)
    assert (record.chrom, record.pos, list(record.filter)) == ("a;b", 341, ["PARALOG", "MULTIPLE"])
    assert record.info["XA"] == ("chr2_301", "-x_41")
    [record] = place(snp(), dict(reversed(contigs.items())))
    assert record.info["XA"] == ("chr2_301", "a%3Bb_-341")
    assert "\t'-x\t41\t" in (place.folder / "variants.tsv").read_text()
    [record] = place(snp(), contigs, with_flanks=True)
    assert (record.chrom, list(record.filter), "XA" in record.info) == ("chr2", ["PASS"], False)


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
