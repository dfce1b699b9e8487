import random

import pytest

from benchmarks.datasets.planted import draw_variants, haplotype
from benchmarks.datasets.recipes import Recipe
from benchmarks.datasets.truth import TrueVariant, write_optional, write_reference, write_regions, write_truth
from benchmarks.scoring.bubbles import jaccard, site_bubble
from benchmarks.scoring.calibration import calibration, ranking_power
from benchmarks.scoring.score import score, tally
from benchmarks.scoring.tally import Counts
from bubblecall.engine.outputs.results import write_results
from tests.simulate import genome, other_base, reverse_complement, with_variants
from tests.tables import Site, build_table
from tests.tools import program

GENOME = genome(random.Random(1), 5000)
SNPS = [(at, GENOME[at], other_base(random.Random(at), GENOME[at])) for at in range(200, 2200, 200)]
DELETION = (3000, GENOME[3000:3004], GENOME[3000])
FALSE_SNP = (4000, GENOME[4000], other_base(random.Random(0), GENOME[4000]))


@pytest.fixture
def folder(tmp_path):
    program("bwa")
    write_reference(tmp_path, GENOME)
    write_truth(tmp_path, [TrueVariant(*variant, (0, 1)) for variant in [*SNPS, DELETION]])
    return tmp_path


def calls(folder, variants, genotypes=("0/0", "0/1"), reverse=False):
    """Reversed calls are SNPs only."""
    sites = [Site(0, at, (ref, alt), list(genotypes), qual=5 if at == 4000 else 60) for at, ref, alt in variants]
    if reverse:
        for site in sites:
            site.position, site.alleles = len(GENOME) - 1 - site.position, tuple(map(reverse_complement, site.alleles))
    table = build_table([reverse_complement(GENOME) if reverse else GENOME], sorted(sites, key=lambda s: s.position))
    out = folder / f"calls{len(list(folder.iterdir()))}"
    out.mkdir()
    write_results(table, out)
    return out / "variants.fa"


def test_the_truth_scores_100(folder):
    scores = score(folder, calls(folder, [*SNPS, DELETION]))
    assert [scores[key] for key in ("snp_f1", "indel_f1", "genotypes_right", "false_per_mb")] == [100, 100, 100, 0]


def test_false_repeated_and_missed_calls_and_wrong_genotypes_count(folder):
    found = calls(folder, [*SNPS[:6], SNPS[0], FALSE_SNP], ("0/0", "1/1"), reverse=True)
    scores = score(folder, found, errors=folder / "errors")
    keys = ("snp_precision", "snp_recall", "indel_recall", "genotypes_right", "repeated")
    assert [scores[key] for key in keys] == [75, 60, 0, 50, 1]
    kinds = [line.split("\t")[0] for line in (folder / "errors").read_text().splitlines()]
    assert sorted(kinds) == ["false", *["missed"] * 5, "repeated"]


def test_rare_variants_are_credited_but_not_demanded_and_regions_bound_the_judging(folder):
    write_truth(folder, [TrueVariant(*snp, frequencies=(0, 0.1 if i < 4 else 0.05)) for i, snp in enumerate(SNPS)])
    write_regions(folder, [(0, 3500)])
    scores = score(folder, calls(folder, [*SNPS[1:6], FALSE_SNP]))
    assert [scores[key] for key in ("snp_precision", "snp_recall", "unjudged")] == [100, 75, 1]


def test_sites_out_of_reach_count_neither_way_unless_reported_twice(folder):
    write_optional(folder, [at for at, _, _ in [*SNPS[5:], DELETION]])
    scores = score(folder, calls(folder, [*SNPS[1:8], SNPS[7]]), errors=folder / "errors")
    assert [scores[key] for key in ("snp_precision", "snp_recall", "unjudged", "repeated")] == [80, 80, 3, 1]
    assert sorted(line.split("\t")[0] for line in (folder / "errors").read_text().splitlines()) == [
        "missed",
        "repeated",
    ]


def test_an_indel_matches_anywhere_in_its_repeat_and_nowhere_else(folder):
    bases = GENOME[:999] + "T" + "CA" * 25 + "G" + GENOME[1000:]
    write_reference(folder, bases)
    write_truth(folder, [TrueVariant(999, "TCA", "T", (0, 1))])
    for at, counts in [(1047, Counts(true=1)), (1100, Counts(false=1, missed=1))]:
        deletion = bases[at : at + 3], bases[at]
        assert tally(folder, [site_bubble("", bases, at, deletion[0], deletion)]).indels == counts


def test_jaccard_ignores_the_strand(folder):
    assert jaccard(calls(folder, SNPS[:4]), calls(folder, SNPS[1:5], reverse=True)) == 60


def test_calibration(folder):
    table = calibration(folder, calls(folder, [*SNPS, DELETION, FALSE_SNP]).parent)
    assert "| 3 to 10 | 1 | 32 | 100.00 | 1 | 100.00 |\n| 50 to 100 | 11 | 0.0001 | 0.00 | 11 | 0.00 |" in table
    assert table.endswith("QUAL 1.000, Phi 0.500")
    assert ranking_power([(3, True), (1, True), (1, False), (2, False)]) == 0.625


@pytest.mark.parametrize("ploidy", [2, 20])
def test_planted_variants_are_in_their_carriers_alone(ploidy):
    variants = draw_variants(GENOME, Recipe(str, 0, len(GENOME), 3, ploidy, 20), random.Random(1))
    for number in range(3 * ploidy):
        carried = [(v.position, v.ref, v.alt) for v in variants if number in v.carriers]
        assert haplotype(GENOME, variants, number) == with_variants(GENOME, carried)
    samples = {len({carrier // ploidy for carrier in variant.carriers}) for variant in variants}
    assert samples == ({1} if ploidy > 2 else {1, 2, 3})
