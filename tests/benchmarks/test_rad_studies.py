import gzip
import random
import re
import statistics
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.datasets import read_files
from benchmarks.datasets.digest import APE_KI, MSP_I, PST_I, SBF_I, DoubleDigest, ShearedDigest, SingleDigest
from benchmarks.datasets.layout import read_barcodes
from benchmarks.datasets.library import TRUSEQ, Library
from benchmarks.datasets.rad_studies import RadStudy, build_rad_study
from benchmarks.datasets.reach import expected_depth, out_of_reach
from benchmarks.datasets.truth import read_truth
from benchmarks.rivals import RivalJob, run_rival
from benchmarks.scoreboard.contests import BuiltContest
from benchmarks.scoring.sites import read_sequences
from tests.simulate import genome, reverse_complement
from tests.tools import program

PURE = Library(depth=40, depth_spread=0, duplicates=0, pcr_errors=0, slippage=0, poly_g=0, cross_talk=0)
DOUBLE, SINGLE, SHEARED = DoubleDigest(PST_I, MSP_I), SingleDigest(APE_KI, (60, 400)), ShearedDigest(SBF_I)


def spaced(*parts):
    """Cut sites as they are given, and for each number as many bases without a site."""
    rng = random.Random(1)
    return "".join(
        part if isinstance(part, str) else re.sub("(?<=[CG])[CG]", "A", "A" + genome(rng, part - 2)) + "A"
        for part in parts
    )


def listed(fragments):
    return sorted(zip(*(column.tolist() for column in fragments), strict=True))


def build(folder, bases, digest, samples=3, diversity=0.01, **options):
    program("bwa")
    study = RadStudy(lambda: bases, 0, len(bases), samples, diversity, digest, PURE, **options)
    (folder / "fof.txt").write_text("".join(f"{sample}\n" for sample in build_rad_study(study, folder, 1)))
    return {
        sample: [read for file in files for read in gzip.decompress(file.read_bytes()).decode().splitlines()[1::4]]
        for sample, files in read_files(folder).items()
    }


DOUBLE_GENOME = spaced(600, *["CTGCAG", 380, "CCGG", 700] * 20)
SINGLE_GENOME = spaced(600, *["GCAGC", 70, "GCTGC", 600, "GCAGC", 380, "GCTGC", 600] * 10)
SHEARED_GENOME = spaced(1200, *["CCTGCAGG", 1500] * 8)


def test_a_double_digest_keeps_fragments_with_both_ends_and_the_right_size():
    bases = spaced(50, "CTGCAG", 312, "CCGG", 300, "CCGG", 200, "CTGCAG", 100, "CCGG", 500, "CTGCAG", 300, "CTGCAG", 9)
    best, short = listed(DOUBLE.fragments(bases))
    assert [best[:3], short[:3]] == [(51, 371, False), (673, 881, True)]
    assert re.fullmatch("TGCAG.*CCG", bases[51:371])
    assert short[3] / best[3] == pytest.approx(0.647, abs=0.001)


def test_a_single_digest_is_read_from_both_ends_and_may_miss_a_site():
    bases = spaced(50, "GCAGC", 20, "GCTGC", 100, "GCAGC", 400, "GCAGC", 50)
    assert listed(SINGLE.fragments(bases)) == [(76, 184, False, 1), (76, 184, True, 1)]
    assert listed(replace(SINGLE, uncut=0.1).fragments(bases))[:2] == [(51, 184, False, 0.1), (51, 184, True, 0.1)]
    assert APE_KI.sites("AGCAGCTGCGGC").tolist() == [1, 4]


def test_sheared_fragments_start_on_each_side_of_a_site_and_pass_no_other():
    starts, stops, backwards, yields = SHEARED.fragments(spaced(1000, "CCTGCAGG", 338, "CCTGCAGG", 1000))
    loci = Counter()
    for end, share in zip(np.where(backwards, stops, starts).tolist(), yields, strict=True):
        loci[end] += share
    assert loci == pytest.approx({1006: 1, 1002: 0.5, 1352: 0.5, 1348: 1}, abs=0.01)


@pytest.mark.parametrize("digest", [DOUBLE, SINGLE, SHEARED])
def test_a_genome_without_sites_has_no_fragments(digest):
    assert not listed(digest.fragments(spaced(1000)))


@pytest.mark.parametrize(("paired", "read"), [(False, [0, 0, 0, 0, 1, 1, 0]), (True, [0, 1, 1, 0, 1, 1, 0])])
def test_reads_reach_as_far_as_their_length(paired, read):
    fragments = DOUBLE.fragments(spaced(49, "CCGG", 292, "CTGCAG", 50))
    depth = expected_depth(fragments, np.array([49, 50, 149, 249, 250, 349, 350]), 100, paired)
    assert depth / fragments.yields[0] == pytest.approx(read)


def test_a_site_needs_half_the_haplotypes_and_both_alleles():
    carried = np.array([[1, 1, 0, 0, 0, 0]] * 4, bool).T
    covered = np.array([[1, 0, 1, 1, 0, 0], [1, 0, 1, 0, 0, 0], [0, 0, 1, 1, 1, 1], [1, 1, 1, 1, 1, 1]], bool).T
    assert out_of_reach(covered, carried).tolist() == [False, True, True, False]
    assert out_of_reach(carried, carried).all()


@pytest.mark.parametrize(
    ("bases", "digest", "options"),
    [
        (DOUBLE_GENOME, DOUBLE, {}),
        (DOUBLE_GENOME, DOUBLE, {"paired": False}),
        (SHEARED_GENOME, SHEARED, {}),
        (SINGLE_GENOME, SINGLE, {"paired": False, "barcoded": True, "condensed": False}),
    ],
    ids=["ddRAD", "single reads", "sheared", "GBS"],
)
def test_the_reads_show_the_sites_within_reach_and_few_others(tmp_path, bases, digest, options):
    reads = " ".join(read for sample in build(tmp_path, bases, digest, **options).values() for read in sample)
    reads += reverse_complement(reads.replace(" ", "A"))
    (reference,), truth = read_sequences(tmp_path / "reference.fa").values(), read_truth(tmp_path)
    seen = {True: [], False: []}
    for site in truth:
        if not site.size and sum(abs(site.position - other.position) < 30 for other in truth) == 1:
            left, right = reference[site.position - 16 : site.position], reference[site.position + 1 :][:16]
            shown = [reads.count(left + base) + reads.count(base + right) > 3 for base in (site.ref, site.alt)]
            seen[site.optional].append(all(shown))
    assert statistics.mean(seen[False]) > 0.9  # some at the edge of reach have few reads
    assert statistics.mean(seen[True]) < 0.15


def test_gbs_reads_run_from_their_barcode_into_the_adapter(tmp_path):
    samples = build(tmp_path, SINGLE_GENOME, SINGLE, 5, 1e-9, paired=False, barcoded=True, condensed=False)
    barcodes = read_barcodes(tmp_path)
    assert sorted(map(len, barcodes.values())) == [4, 5, 6, 7, 8]
    for sample, reads in samples.items():
        assert len(reads) == pytest.approx(40 * 40, rel=0.1)
        short = [read for read in reads if re.match(f"{barcodes[sample]}C[AT]GC.{{70}}GC[AT]G{TRUSEQ[0][:8]}", read)]
        assert len(short) / len(reads) == pytest.approx(0.48, abs=0.05)


def test_a_locus_is_deep_or_shallow_in_all_samples_alike(tmp_path):
    samples = build(tmp_path, DOUBLE_GENOME, DOUBLE, 2, 0.005, paired=False, locus_spread=1.17)
    first, second = (Counter(read[:16] for read in reads) for reads in samples.values())
    tags = [DOUBLE_GENOME[at + 1 :][:16] for at in PST_I.sites(DOUBLE_GENOME)]
    depths = [np.log([counts[tag] for tag in tags if first[tag] and second[tag]]) for counts in (first, second)]
    assert depths[0].std() > 0.7
    assert np.corrcoef(depths)[0, 1] > 0.8


@pytest.mark.parametrize("options", [{}, {"paired": False, "barcoded": True}], ids=["pairs", "barcodes"])
def test_the_rival_finds_the_loci_and_their_snps(tmp_path, options):
    for name in ("fastp", "cd-hit-est", "samtools", "bcftools", "time"):
        program(name)
    build(tmp_path, DOUBLE_GENOME, DOUBLE, 4, 0.005, **options)
    contest, run = BuiltContest(tmp_path), tmp_path / "run"
    run_rival(RivalJob("loci", contest.samples, contest.reference, 2, True, barcodes=contest.barcodes), run, 1)
    assert len(read_sequences(run / "genome.fa")) == pytest.approx(20, abs=2)
    assert contest.score_rival("loci", run).snps.f1 > 90
