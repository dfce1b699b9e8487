import gzip
import itertools
import random
import statistics
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.datasets.genealogy import Tree, evolve
from benchmarks.datasets.library import TRUSEQ, Library, draw_molecules
from benchmarks.datasets.repeats import tandem_repeats
from benchmarks.datasets.studies import Study, build_study
from benchmarks.datasets.truth import read_truth
from benchmarks.datasets.two_colour import HARD_CONTEXTS, write_pairs
from tests.simulate import genome, reverse_complement, with_variants
from tests.tools import program

GENOME = genome(random.Random(1), 6000)
FOREIGN = genome(random.Random(2), 6000)
PURE = Library(duplicates=0, pcr_errors=0, slippage=0, fold_backs=0, poly_g=0, cross_talk=0, foreign=0, depth_spread=0)


def molecules(source, pairs=4000, **effects):
    return draw_molecules(source, pairs, replace(PURE, **effects), np.random.default_rng(1))


def read_fastq(path):
    lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    return list(zip(lines[1::4], lines[3::4], strict=True))


def sequenced(folder, inserts, seed=1, **effects):
    paths = [folder / "1.fq.gz", folder / "2.fq.gz"]
    write_pairs(inserts, paths, replace(PURE, **effects), np.random.default_rng(seed))
    return [read_fastq(path) for path in paths]


def consensus(reads):
    return "".join(Counter(column).most_common(1)[0][0] for column in zip(*(bases for bases, _ in reads), strict=True))


def holding(sequences, text):
    return sum(text in each or reverse_complement(text) in each for each in sequences)


def study_reads(folder, ploidy, **effects):
    program("bwa")
    library = replace(PURE, depth=60, **effects)
    build_study(Study(lambda: GENOME, 0, len(GENOME), 3, ploidy, 0.004, 1000, library, lambda: FOREIGN), folder, 1)
    return [[bases for mate in "12" for bases, _ in read_fastq(folder / f"S0{n}_R{mate}.fq.gz")] for n in "123"]


def around(site):
    """The two alleles with 15 bases on each side."""
    left, right = GENOME[site.position - 15 : site.position], GENOME[site.position + len(site.ref) :][:15]
    return [left + allele + right for allele in (site.ref, site.alt)]


def isolated(truth):
    return [site for site in truth if sum(abs(site.position - other.position) < 50 for other in truth) == 1]


def test_repeats_are_found_whole_and_under_their_shortest_unit():
    bases = "GC" + "A" * 12 + "TA" * 5 + "CC" + "GAT" * 4 + "C" + "CAGT" * 5 + "T" * 5
    assert tandem_repeats(bases) == [(2, 1, 12), (13, 2, 5), (39, 4, 5)]


def test_two_haplotypes_are_one_apart_on_average():
    rng = random.Random(1)
    trees = [Tree(6, rng).branches for _ in range(2000)]
    apart = [sum(length for below, length in tree.items() if len(below & {0, 1}) == 1) for tree in trees]
    assert statistics.mean(apart) == pytest.approx(1, abs=0.07)


@pytest.mark.parametrize(("linkage", "one_tree"), [(None, True), (200, False)])
def test_only_a_clonal_population_fits_one_tree(linkage, one_tree):
    clades = {variant.carriers for variant in evolve(GENOME, 8, 0.02, linkage, random.Random(1))}
    assert all(a <= b or b <= a or not a & b for a, b in itertools.combinations(clades, 2)) == one_tree


def test_repeats_gain_and_lose_whole_units():
    bases = "".join(GENOME[at : at + 98] + "TT" + "CA" * 12 for at in range(0, 6000, 100))
    variants = evolve(bases, 4, 0.002, 500, random.Random(1))
    with_variants(bases, [(v.position, v.ref, v.alt) for v in variants])
    changes = Counter(len(v.alt) - len(v.ref) for v in variants if v.position % 124 == 99)
    assert {-2, 2} <= set(changes) <= {-6, -4, -2, 2, 4, 6}
    assert changes.total() == pytest.approx(52 * 0.26, abs=6)  # of the repeats clear of the margins


@pytest.mark.parametrize("ploidy", [1, 2])
def test_the_reads_show_the_truths_genotypes(tmp_path, ploidy):
    samples = study_reads(tmp_path, ploidy)
    sites = isolated(read_truth(tmp_path))
    assert len(sites) > 5
    assert len(samples[0]) * 150 / len(GENOME) == pytest.approx(60, rel=0.01)
    for site in sites:
        for reads, dosage in zip(samples, site.dosages, strict=True):
            assert [holding(reads, allele) > 4 for allele in around(site)] == [dosage < 2, dosage > 0]


def test_stray_reads_come_from_the_next_sample_and_the_contaminant(tmp_path):
    reads = study_reads(tmp_path, 1, cross_talk=0.2, foreign=0.1)[0]
    assert sum(holding([FOREIGN], read[:20]) for read in reads) / len(reads) == pytest.approx(0.1 / 1.3, abs=0.01)
    sites = [site for site in isolated(read_truth(tmp_path)) if site.dosages[0] != site.dosages[1]]
    own, stray = (sum(holding(reads, around(site)[site.dosages[n] // 2]) for site in sites) for n in (0, 1))
    assert stray / own == pytest.approx(0.2, abs=0.06)


def test_molecules_come_from_both_strands_and_avoid_extreme_gc():
    at_rich = genome(random.Random(3), 6000, [9, 1, 1, 9])
    drawn = molecules(GENOME + at_rich)
    assert sum(holding([GENOME + at_rich], each) for each in drawn) == 4000
    assert sum(each in GENOME + at_rich for each in drawn) == pytest.approx(2000, abs=100)
    assert statistics.mean(map(len, drawn)) == pytest.approx(330, abs=10)
    balanced, poor = (sum(holding([half], each) for each in drawn) for half in (GENOME, at_rich))
    assert poor / balanced == pytest.approx(0.22, abs=0.05)


def test_pcr_miscopies_and_folds_back():
    assert sum(not holding([GENOME], each) for each in molecules(GENOME, pcr_errors=3e-4)) == pytest.approx(396, abs=60)
    folded = [each for each in molecules(GENOME, fold_backs=0.1) if not holding([GENOME], each)]
    assert len(folded) == pytest.approx(400, abs=60)
    assert all(reverse_complement(each[-20:]) in each for each in folded)


def test_long_repeats_slip_more_and_mostly_shrink():
    def shares(copies):
        left, right = GENOME[:500] + "TT", "TT" + GENOME[500:1000]
        drawn = molecules(left + "CA" * copies + right, slippage=0.002)
        counts = [holding(drawn, left[-12:] + "CA" * (copies + change) + right[:12]) for change in (-1, 0, 1)]
        return [count / sum(counts) for count in counts]

    assert shares(20) == pytest.approx([0.26, 0.65, 0.09], abs=0.04)
    assert shares(5)[1] > 0.98


def test_the_share_of_duplicates(tmp_path):
    inserts = molecules(genome(random.Random(4), 500_000), duplicates=0.25)
    first, second = sequenced(tmp_path, inserts, duplicates=0.25)
    assert len(first) == len(second) == pytest.approx(4000, rel=0.03)
    # Misreading makes a few duplicates look distinct.
    distinct = {(one[:10], other[:10]) for (one, _), (other, _) in zip(first, second, strict=True)}
    assert 1 - len(distinct) / len(first) == pytest.approx(0.24, abs=0.025)


def test_short_inserts_read_into_the_adapter_and_the_samples_own_index(tmp_path):
    insert, indexes = GENOME[:50], set()
    for seed in (1, 2):
        mates = sequenced(tmp_path, [insert] * 30, seed)
        for reads, strand, adapter in zip(mates, [insert, reverse_complement(insert)], TRUSEQ, strict=True):
            assert consensus(reads).startswith(strand + adapter)
            assert consensus(reads).endswith("G" * 10)
            indexes.add(consensus(reads)[len(strand + adapter) :][:8])
    assert len(indexes) == 4


def test_only_second_mates_go_dark(tmp_path):
    mates = sequenced(tmp_path, [GENOME[:300]] * 2000, poly_g=0.1)
    dark = [sum(bases.endswith("G" * 8) and quality.endswith("F" * 8) for bases, quality in reads) for reads in mates]
    assert dark == [0, pytest.approx(190, abs=40)]


def test_qualities_are_honest(tmp_path):
    insert = genome(random.Random(5), 150, [1, 1, 0, 1])  # without G there is no hard context
    seen = Counter(
        (ord(symbol) - 33, base == true)
        for bases, quality in sequenced(tmp_path, [insert] * 4000)[0]
        for base, symbol, true in zip(bases, quality, insert, strict=True)
    )
    for quality in (11, 25, 37):
        wrong = seen[quality, False] / (seen[quality, False] + seen[quality, True])
        assert wrong == pytest.approx(10 ** (-quality / 10), rel=0.3)


@pytest.mark.parametrize(("context", "misread"), HARD_CONTEXTS.items())
def test_a_hard_context_is_misread_on_one_strand(tmp_path, context, misread):
    first, second = sequenced(tmp_path, [GENOME[:70] + context + GENOME[70:144]] * 1000)
    assert sum(bases[75] == misread for bases, _ in first) == pytest.approx(105, abs=30)
    assert sum(reverse_complement(bases)[75] != context[-1] for bases, _ in second) < 10
