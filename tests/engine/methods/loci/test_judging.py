"""What looks like an allele at a RAD locus and is none, beside what is one and hardly looks it."""

import random

import pytest

from tests import simulate
from tests.engine.methods.haplotypes.calling import passing, snp, with_snps
from tests.engine.methods.loci.digests import Study, call_reads, fragment, snp_alleles


def plain_loci(rng, count=120):
    return [snp_alleles(rng, fragment(rng, 100), range(5, 80, 3)) for _ in range(count)]


def at_loci(sites, sequences, start=80):
    """By the bases that hold no variant."""
    ends = {each[start : start + 12] for each in sequences}
    return [site for site in sites if site.contig[start : start + 12] in ends]


def test_close_paralogs_are_doubted_as_whole_loci(tmp_path):
    rng = random.Random(1)
    loci, copies = plain_loci(rng), [fragment(rng, 100) for _ in range(12)]
    paralogs = [[each, with_snps(each, [30])] for each in copies] + [[with_snps(each, [60])] for each in copies]
    study = Study.of(rng, loci + paralogs, samples=12)
    report, sites = call_reads(tmp_path, study.molecules())
    assert [site.filter for site in at_loci(sites, copies) if site.position in (30, 60)] == ["PARALOG"] * 24
    assert report.counts["paralogous_loci"] == 12
    assert Study(rng, [own[:120] for own in study.genotypes]).missed(tmp_path, sites) == []


def test_further_paralogs_get_loci_and_alleles_of_their_own(tmp_path):
    rng = random.Random(2)
    firsts = [fragment(rng, 100) for _ in range(12)]
    copies = firsts + [with_snps(each, [12, 35, 58, 71, 85]) for each in firsts]
    study = Study.of(rng, plain_loci(rng) + [[each, with_snps(each, [20 + i])] for i, each in enumerate(copies)], 12)
    report, sites = call_reads(tmp_path, study.molecules())
    assert (report.counts["loci"], report.counts["paralogous_loci"]) == (144, 0)
    assert study.missed(tmp_path, sites) == []


def test_depths_a_hundredfold_apart_and_dropped_alleles_make_no_paralogs(tmp_path):
    rng = random.Random(3)
    study, depths = Study.of(rng, plain_loci(rng), samples=12), [4 * 100 ** rng.random() ** 2 for _ in range(120)]
    reads = [
        [
            each
            for locus, depth in zip(own, depths, strict=True)
            for each in locus[rng.random() < 0.15 :]
            for _ in range(round(rng.gauss(depth, depth**0.5)))
        ]
        for own in study.genotypes
    ]
    report, sites = call_reads(tmp_path, reads)
    assert (report.counts["loci"], report.counts["paralogous_loci"]) == (120, 0)
    planted = study.variable_bases()
    assert 0.99 * planted <= len(passing(sites)) <= 1.01 * planted


def test_the_copies_of_an_error_are_told_from_an_allele_of_one_sample(tmp_path):
    rng = random.Random(4)
    study = Study.of(rng, plain_loci(rng, 300), samples=10)
    for locus in range(100):
        own = study.genotypes[locus % 10][locus]
        own[0] = with_snps(own[0], [81])
    reads = []
    for own in study.genotypes:
        reads.append([])
        for each in (each for locus in own for each in rng.choices(locus, k=12)):
            reads[-1].append(with_snps(each, [rng.choice([6, 21, 45, 63])]) if rng.random() < 0.01 else each)
            while rng.random() < 0.35:
                reads[-1].append(reads[-1][-1])
    sites = call_reads(tmp_path, reads)[1]
    errors = [site for site in sites if site.position in (6, 21, 45, 63)]
    assert len(errors) > 60
    assert len(passing(errors)) <= 0.1 * len(errors)
    assert sum(site.position == 81 for site in passing(sites)) >= 90


def test_a_third_allele_needs_more_reads_than_the_copies_of_an_error_have(tmp_path):
    rng = random.Random(10)
    fragments = [fragment(rng, 100) for _ in range(80)]
    reads = Study.of(rng, [[each, with_snps(each, [50])] for each in fragments], 10).molecules((3, 5))
    thirds = [simulate.with_variants(each, [snp(each, 50, 2)]) for each in fragments]
    reads[0] += thirds[:10] * 3 + thirds[10:20] * 8
    sites = call_reads(tmp_path, reads, error_rate=0)[1]
    assert [len(site.alleles) for site in at_loci(sites, fragments[:10])] == [2] * 10
    assert [len(site.alleles) for site in at_loci(sites, fragments[10:20])] == [3] * 10


def test_an_indel_near_the_end_of_the_reads_passes_for_no_snps(tmp_path):
    rng = random.Random(5)
    fragments = [fragment(rng, 110) for _ in range(40)]
    shifted = [[each[:100], (each[: 95 + i % 3] + each[96 + i % 3 :])[:100]] for i, each in enumerate(fragments)]
    inner = [[each, each[:50] + each[52:] + "AC"] for each in (fragment(rng, 100) for _ in range(40))]
    sites = call_reads(tmp_path, Study.of(rng, plain_loci(rng) + shifted + inner).molecules())[1]
    snps = [site for site in at_loci(sites, fragments) if site.info["Ty"] == "SNP"]
    assert len(snps) > 40
    # One that changes a single base cannot be told from a SNP.
    assert [site for site in passing(snps) if sum(other.contig == site.contig for other in snps) > 1] == []


def test_a_few_reads_of_a_distant_paralog_give_no_calls(tmp_path):
    rng = random.Random(6)
    loci = plain_loci(rng, 200)
    reads = Study.of(rng, loci, samples=10).molecules((2, 4))
    for number, alleles in enumerate(loci[:20]):
        reads[number % 10] += [with_snps(alleles[0], range(6, 78, 6))] * 2
    sites = call_reads(tmp_path, reads, error_rate=0)[1]
    strays = [site for site in sites if site.position % 3 == 0]
    assert len(strays) > 100
    assert passing(strays) == []


def test_a_diverse_species_keeps_its_far_alleles(tmp_path):
    rng = random.Random(7)
    fragments = [fragment(rng, 100) for _ in range(100)]
    loci = [[each, with_snps(each, rng.sample(range(6, 84, 2), rng.randint(2, 9)))] for each in fragments]
    study = Study.of(rng, loci, samples=10)
    report, sites = call_reads(tmp_path, study.molecules())
    assert report.counts["loci"] == 100
    assert study.missed(tmp_path, sites) == []


@pytest.mark.parametrize("samples", [12, 64])
def test_a_study_with_a_read_or_two_per_sample_and_qualities_that_claim_too_much(tmp_path, samples):
    rng = random.Random(11)
    study = Study.of(rng, plain_loci(rng, 200), samples)
    reads = [[each for locus in own for each in rng.choices(locus, k=rng.randint(0, 3))] for own in study.genotypes]
    report, sites = call_reads(tmp_path, reads)
    assert report.counts["loci"] == 200
    true = sum(site.position in range(5, 80, 3) for site in passing(sites))
    assert true >= 0.93 * study.variable_bases()
    assert true >= 0.98 * len(passing(sites))


def test_recombined_alleles_are_one_locus(tmp_path):
    rng = random.Random(9)
    fragments = [fragment(rng, 100) for _ in range(80)]
    study = Study.of(rng, [[with_snps(each, at) for at in ([], [20], [70], [20, 70])] for each in fragments], 10)
    report, sites = call_reads(tmp_path, study.molecules())
    assert report.counts["loci"] == 80
    assert study.missed(tmp_path, sites) == []


def test_an_error_in_the_cut_site_gives_no_call(tmp_path):
    rng = random.Random(8)
    reads = Study.of(rng, [[fragment(rng, 100)] for _ in range(80)]).molecules()
    reads[0] = [simulate.with_variants(each, [(3, "A", "G")]) if rng.random() < 0.5 else each for each in reads[0]]
    assert call_reads(tmp_path, reads, error_rate=0)[1] == []
