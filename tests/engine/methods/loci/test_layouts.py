"""Every way in which RAD reads lie on their loci gives one contig each, and the samples' own haplotypes."""

import random

import pytest

from tests import simulate
from tests.engine.methods.haplotypes.calling import passing, warnings_of, with_snps
from tests.engine.methods.loci.digests import MSPI, PSTI, Study, call_inserts, call_reads, fragment, snp_alleles
from tests.engine.reads.libraries import sequenced
from tests.engine.running import cut_work_finely, results_of
from tests.simulate import reverse_complement

BARCODES = ["ACGA", "TTCAC", "GATCCT", "CCATAGT", "GGTACTAA", "CTAGC"]


def single_digest(rng, count=80, length=100, last=80, **options):
    return Study.of(rng, [snp_alleles(rng, fragment(rng, length), range(5, last, 3)) for _ in range(count)], **options)


def double_digest(rng, sizes, places):
    fragments = [fragment(rng, rng.randint(*sizes), MSPI) for _ in range(80)]
    return Study.of(rng, [snp_alleles(rng, each, places(len(each))) for each in fragments])


def test_single_reads_are_called_from_the_cut_site_to_their_last_base(tmp_path):
    rng = random.Random(1)
    fragments = [fragment(rng, 100) for _ in range(80)]
    study = Study.of(rng, [[each, with_snps(each, [5, 50]), with_snps(each, [99])] for each in fragments])
    report, sites = call_reads(tmp_path, study.molecules())
    assert (report.library.kind, report.library.recognised, report.counts["loci"]) == ("rad", True, 80)
    assert [(site.bases, site.enzymes) for site in report.library.cut_sites] == [(PSTI, ["PstI"])]
    last = [site for site in sites if site.position == 99]
    assert len(last) >= 78
    # After a repeat, the last base may as well have slipped.
    assert len(passing(last)) >= 0.95 * len(last)
    assert len(study.missed(tmp_path, sites)) <= 6 * (len(last) - len(passing(last)))
    assert warnings_of(report) == {}


def test_overlapping_mates_give_the_whole_fragment_with_its_indels(tmp_path):
    rng = random.Random(2)
    fragments = [fragment(rng, rng.randint(130, 170), MSPI) for _ in range(80)]
    loci = [
        [each, with_snps(each, [20, len(each) - 10]), each[:at] + each[at + rng.randint(1, 6) :]]
        for each, at in zip(fragments, rng.choices(range(30, 105), k=80), strict=True)
    ]
    study = Study.of(rng, loci)
    report, sites = call_inserts(tmp_path, study.molecules())
    assert [site.bases for site in report.library.cut_sites] == [PSTI, MSPI]
    assert report.counts["loci"] == 80
    assert study.missed(tmp_path, sites) == []


def test_mates_with_a_gap_between_are_one_locus_and_phased_across_it(tmp_path):
    study = double_digest(random.Random(3), (260, 400), lambda size: [20, 60, size - 70, size - 20])
    report, sites = call_inserts(tmp_path, study.molecules())
    assert report.counts["loci"] == 80
    assert study.missed(tmp_path, sites, lambda each: each[:100] + "N" * 10 + each[-100:]) == []


@pytest.mark.parametrize("inner", [150, 300])
def test_a_second_site_that_is_not_always_cut_gives_the_longer_locus(tmp_path, inner):
    rng = random.Random(13)
    fragments = [fragment(rng, inner, MSPI) + fragment(rng, 45, MSPI)[5:] for _ in range(60)]
    study = Study.of(rng, [[each, with_snps(each, [30, inner + 20])] for each in fragments])
    libraries = [[each[:inner] if rng.random() < 0.55 else each for each in own] for own in study.molecules((12, 16))]
    report, sites = call_inserts(tmp_path, libraries)
    assert report.counts["loci"] == 60
    assert len(passing(sites)) == 120


@pytest.mark.parametrize("barcoded", [False, True])
def test_what_mates_read_beyond_a_short_fragment_is_no_part_of_its_locus(tmp_path, barcoded):
    study = double_digest(random.Random(4), (70, 110), lambda size: range(8, size - 8, 3))
    ends = zip(BARCODES, BARCODES[::-1], strict=True) if barcoded else [("", "")] * 6
    libraries = [
        [first + each + reverse_complement(second) for each in own]
        for own, (first, second) in zip(study.molecules(), ends, strict=True)
    ]
    assert study.missed(tmp_path, call_inserts(tmp_path, libraries)[1]) == []


def test_barcodes_left_in_split_reads_are_cut_off(tmp_path):
    study = single_digest(random.Random(5), length=92)
    reads = [[barcode + each for each in own] for barcode, own in zip(BARCODES, study.molecules(), strict=True)]
    report, sites = call_reads(tmp_path, reads)
    assert report.library.lead_bases == 8
    assert study.missed(tmp_path, sites) == []


def test_the_adapter_after_a_nearly_read_long_fragment_is_no_allele_of_the_uncut_one(tmp_path):
    rng = random.Random(6)
    fragments = [fragment(rng, rng.randint(98, 99), PSTI) for _ in range(60)]
    uncut = [each + "G" + simulate.genome(rng, 40) + reverse_complement(PSTI) for each in fragments]
    study = Study.of(rng, [[each] for each in fragments + uncut], samples=3)
    reads = [[rng.choice(sequenced(each)) for each in own] for own in study.molecules()]
    report, sites = call_reads(tmp_path, reads)
    assert report.counts["loci"] == 60
    assert sites == []


def test_a_fragment_that_is_read_from_either_end_is_one_locus(tmp_path):
    rng = random.Random(7)
    fragments = [fragment(rng, rng.randint(110, 160), PSTI) for _ in range(80)]
    study = Study.of(rng, [[each, with_snps(each, [len(each) // 2])] for each in fragments])
    reads = [[rng.choice(sequenced(each)) for each in own] for own in study.molecules((16, 24))]
    report, sites = call_reads(tmp_path, reads)
    assert report.counts["loci"] == 80
    assert study.missed(tmp_path, sites) == []


def test_reads_of_mixed_lengths_share_their_loci(tmp_path):
    study = single_digest(random.Random(8), length=120, last=55)
    lengths = [lambda: 120, lambda: 120, lambda: 75, lambda: 75, *[lambda: study.rng.randint(60, 120)] * 2]
    reads = [[each[: length()] for each in own] for length, own in zip(lengths, study.molecules(), strict=True)]
    report, sites = call_reads(tmp_path, reads)
    assert report.counts["loci"] == 80
    # A locus ends where too few of its reads go on.
    assert len(study.missed(tmp_path, sites)) <= 2 * 6
    assert len(passing(sites)) == pytest.approx(study.variable_bases(), abs=1)


@pytest.mark.parametrize("samples", [1, 5])
def test_tags_of_36_bases_on_either_strand(tmp_path, samples):
    rng = random.Random(9)
    tags = [simulate.genome(rng, 36) for _ in range(150)]
    genotypes = [[each, with_snps(each, [4 + i % 28]) if i < 56 else each] for i, each in enumerate(tags)]
    study = Study(rng, [genotypes]) if samples == 1 else Study.of(rng, genotypes, samples)
    reads = [[rng.choice([each, reverse_complement(each)]) for each in own] for own in study.molecules((10, 16))]
    report, sites = call_reads(tmp_path, reads)
    assert (report.library.kind, report.counts["loci"]) == ("rad", 150)
    assert study.missed(tmp_path, sites) == []


@pytest.mark.parametrize("either_mate", [False, True])
def test_sheared_mates_make_a_long_contig_and_their_duplicates_count_once(tmp_path, either_mate):
    rng = random.Random(10)
    fragments = [fragment(rng, 450) for _ in range(50)]
    study = Study.of(rng, [[each, with_snps(each, [40, 220, 280])] for each in fragments])
    libraries = [[each[: rng.randint(170, 450)] for each in own] for own in study.molecules((25, 30))]
    turns = [str, reverse_complement] if either_mate else [str]
    libraries = [[rng.choice(turns)(each) for each in own] for own in libraries]
    report, sites = call_inserts(tmp_path, [own + own[: len(own) // 2] for own in libraries])
    assert (report.library.sheared, report.counts["loci"]) == (True, 50)
    assert all(0.33 <= sample.duplicate_share <= 0.42 for sample in report.samples)
    assert sorted(site.position for site in passing(sites)) == [40] * 50 + [220] * 50 + [280] * 50
    assert min(len(site.contig) for site in sites) > 400


@pytest.mark.parametrize("ploidy", [1, 4])
def test_other_ploidies_get_their_haplotypes(tmp_path, ploidy):
    study = single_digest(random.Random(11), samples=8, ploidy=ploidy)
    report, sites = call_reads(tmp_path, study.molecules((22, 26)), ploidy=ploidy)
    assert report.counts["loci"] == 80
    assert study.missed(tmp_path, sites) == []


def test_threads_do_not_change_the_results(tmp_path, monkeypatch):
    libraries = double_digest(random.Random(12), (120, 300), lambda size: range(8, size - 8)).molecules((1, 9))
    assert len(passing(call_inserts(tmp_path / "one", libraries, threads=1)[1])) > 200
    cut_work_finely(monkeypatch)
    call_inserts(tmp_path / "many", libraries, threads=4)
    assert results_of(tmp_path / "one/out") == results_of(tmp_path / "many/out")
