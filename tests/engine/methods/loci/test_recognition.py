import random

import pytest

from bubblecall import engine
from tests import simulate
from tests.engine.methods.haplotypes.calling import call_files, passing, warnings_of, with_snps
from tests.engine.methods.loci.digests import PSTI, Study, call_reads, fragment


def digest(rng, sites=(PSTI,), samples=3, count=80):
    loci = [(rng.choice(sites) + simulate.genome(rng, 100))[:100] for _ in range(count)]
    return Study.of(rng, [[each, with_snps(each, [50])] for each in loci], samples).molecules()


@pytest.mark.parametrize(
    ("sites", "bases", "enzymes"),
    [(["CAGC", "CTGC"], "CWGC", ["ApeKI"]), (["TGCAGG"], "TGCAGG", ["SbfI"]), (["GTTAAC"], "GTTAAC", [])],
)
def test_the_cut_site_is_named(tmp_path, sites, bases, enzymes):
    library = call_reads(tmp_path, digest(random.Random(1), sites))[0].library
    assert library.kind == "rad"
    assert [(site.mate, site.bases, site.enzymes) for site in library.cut_sites] == [(1, bases, enzymes)]


def test_loci_whose_cut_site_was_trimmed_off_are_still_a_digest(tmp_path):
    report, sites = call_reads(tmp_path, digest(random.Random(2), [""], count=900))
    assert (report.library.kind, report.library.cut_sites, report.counts["loci"]) == ("rad", [], 900)
    assert len(passing(sites)) > 850


@pytest.mark.parametrize("lead", ["", "ACGTCA"])
def test_a_shotgun_library_is_none_even_with_a_barcode(tmp_path, lead):
    rng = random.Random(3)
    reads = simulate.reads(rng, [simulate.genome(rng, 5000)], 60)
    report = call_reads(tmp_path, [[lead + each for each in reads]])[0]
    assert report.library.kind == "shotgun"
    assert "loci" not in report.counts


def test_a_few_deep_loci_are_amplicons_unless_the_library_is_given(tmp_path):
    reads = [own * 10 for own in digest(random.Random(4), [""], count=8)]
    assert call_reads(tmp_path / "auto", reads)[0].library.kind == "amplicon"
    report, sites = call_reads(tmp_path / "given", reads, library="rad")
    assert (report.library.kind, report.library.recognised, report.counts["loci"]) == ("rad", False, 8)
    assert [site.position for site in passing(sites)] == [50] * 8


def test_a_digest_is_assembled_if_it_is_said_to_be_shotgun(tmp_path):
    report = call_reads(tmp_path, digest(random.Random(5)), library="shotgun")[0]
    assert (report.library.kind, report.library.recognised) == ("shotgun", False)
    assert "loci" not in report.counts


def test_a_sample_of_another_enzyme_is_named(tmp_path):
    rng = random.Random(6)
    report = call_reads(tmp_path, digest(rng, samples=7, count=150) + digest(rng, ["AATTC"], 1, 150))[0]
    assert "s8 do not start with the others' cut site, TGCAG" in warnings_of(report)["mixed_libraries"]


def test_shotgun_reads_that_are_said_to_be_a_digest_get_a_warning(tmp_path):
    rng = random.Random(7)
    reads = simulate.reads(rng, [simulate.genome(rng, 5000)], 60)
    assert "not_a_digest" in warnings_of(call_reads(tmp_path, [reads], library="rad")[0])


def test_a_lane_that_was_not_split_gets_a_warning(tmp_path):
    barcodes = ["ACGA", "TTCAC", "GATCC", "CCATAG", "GGTACT", "CTAGC"]
    libraries = zip(barcodes, digest(random.Random(8), samples=6), strict=True)
    lane = [barcode + each for barcode, own in libraries for each in own]
    random.Random(1).shuffle(lane)
    assert "s1" in warnings_of(call_reads(tmp_path, [lane])[0])["unsplit_lane"]


def test_a_blank_and_a_failed_sample_do_no_harm(tmp_path):
    rng = random.Random(9)
    reads = digest(rng, samples=5)
    report, sites = call_reads(tmp_path, [*reads, reads[0][:3], [simulate.genome(rng, 100) for _ in range(5)]])
    assert report.counts["loci"] == 80
    assert len(passing(sites)) >= 78


def test_reads_that_never_recur_give_no_loci(tmp_path):
    rng = random.Random(10)
    report, sites = call_reads(tmp_path, [[fragment(rng, 100) for _ in range(300)]], library="rad")
    assert (report.counts["loci"], sites) == (0, [])
    assert warnings_of(report)


def test_long_reads_are_refused_as_a_digest(tmp_path):
    path = simulate.write_fastq(tmp_path / "long.fq", [fragment(random.Random(11), 3000)] * 3)
    with pytest.raises(engine.InputError, match="set the library to auto"):
        call_files(tmp_path, [[path]], library="rad")
