import random

from bubblecall.analysis.browsing.detail import detail_at
from bubblecall.analysis.browsing.spelling import allele_labels, bracketed
from tests.results import save_results
from tests.simulate import genome, other_base, reverse_complement
from tests.tables import Site, build_table

GENOME = genome(random.Random(4), 900)


def snp(sequences, number, position, genotypes, **options):
    base = sequences[number][position]
    return Site(number, position, (base, other_base(random, base)), genotypes, **options)


def test_calls_and_likelihoods_follow_each_samples_ploidy(tmp_path):
    site = snp([GENOME], 0, 100, ["1|0", "1", "0/1", "./."], phase_set=[101, 0, 0, 0])
    site.depth, site.likelihoods = (
        [(9, 11), (0, 7), (30, 10), (0, 0)],
        [(200, 8, 170), (150, 30, 5), (0, 0, 0), (5, 5, 5)],
    )
    variant = detail_at(save_results(build_table([GENOME], [site], ploidies=[2, 1, 0, 2]), tmp_path), 0)
    assert [call["genotype"] for call in variant.calls] == ["1|0", "1", None, "./."]
    assert [call["frequencies"] for call in variant.calls] == [None, None, [0.75, 0.25], None]
    assert [e.likelihoods for e in variant.evidence] == [{"0/0": 192, "0/1": 0, "1/1": 162}, {"0": 145, "1": 0}, {}, {}]
    assert variant.left_flank + variant.alleles[0] + variant.right_flank == GENOME


def test_neighbours_on_one_contig_say_who_links_them(tmp_path):
    sites = [
        snp([GENOME], 0, at, ["0|1", "0/1"], phase_set=[phase, 0]) for at, phase in ((100, 101), (140, 101), (700, 701))
    ]
    variant = detail_at(save_results(build_table([GENOME], sites), tmp_path), 1)
    assert [(n.id, n.distance, n.phased_in) for n in variant.neighbours] == [("1", -40, ["S1"]), ("3", 560, [])]


def test_bubbles_that_share_a_flank_are_neighbours_on_either_strand(tmp_path):
    # SNPs at 200, 450 and 600. Each bubble's sequence stops short of the next SNP.
    sequences = [GENOME[:450], GENOME[201:600], reverse_complement(GENOME[451:])]
    sites = [snp(sequences, number, at, ["0/1"]) for number, at in enumerate((200, 450 - 201, 899 - 600))]
    variant = detail_at(save_results(build_table(sequences, sites), tmp_path), 1)
    assert [(n.id, n.distance) for n in variant.neighbours] == [("1", -250), ("3", 150)]


def test_spelling():
    assert bracketed("AC", ["A", "G"], "TT") == "AC[A/G]TT"
    assert bracketed("AC", ["AGG", "A"], "TT") == "ACA[GG/-]TT"
    assert allele_labels(["A", "ACCCC", "ATTTT"], longest=3) == ["-", "4bp", "4bp'"]


def test_a_polyploid_has_a_likelihood_for_each_dosage(tmp_path):
    site = snp([GENOME], 0, 100, ["0/0/1", "0/1", "././."], likelihoods=[(90, 5, 25, 300), (50, 4, 60), (0,) * 4])
    variant = detail_at(save_results(build_table([GENOME], [site], ploidies=[3, 2, 3]), tmp_path), 0)
    assert [call["genotype"] for call in variant.calls] == ["0/0/1", "0/1", "././."]
    assert [(each.likelihoods, each.dosages) for each in variant.evidence] == [
        ({"0/0/0": 85, "0/0/1": 0, "0/1/1": 20, "1/1/1": 295}, None),
        ({"0/0": 46, "0/1": 0, "1/1": 56}, None),
        ({}, None),
    ]
    assert (variant.minor_frequency, variant.call_rate) == (0.4, 0.6667)
