import random
import re

import pytest

from bubblecall.analysis.markers.criteria import MarkerCriteria
from bubblecall.analysis.markers.selection import choose_markers
from tests.results import save_results
from tests.simulate import genome, other_base, reverse_complement
from tests.tables import Site, build_table, random_sites


def smooth_genome(rng, length):
    """No window of 8 holds 5 alike, so no SNP can make it 6."""
    bases = ""
    while len(bases) < length:
        bases += rng.choice([base for base in "ACGT" if bases[-7:].count(base) < 4])
    return bases


GENOME = smooth_genome(random.Random(6), 3000)


def snp(sequences, number, position, genotypes=("0/1", "0/1"), **options):
    base = sequences[number][position]
    return Site(number, position, (base, other_base(random.Random(position), base)), list(genotypes), **options)


def chosen(folder, sequences, sites, **criteria):
    return choose_markers(save_results(build_table(sequences, sites), folder), MarkerCriteria(**criteria))


def test_each_criterion_refuses_its_own_snp(tmp_path):
    sequences = [GENOME[:1490] + "AAACAAGA" + GENOME[1498:]]
    sites = [
        snp(sequences, 0, 40),  # too little flank
        snp(sequences, 0, 200),
        snp(sequences, 0, 400, depth=[(60, 60)] * 2),
        snp(sequences, 0, 600, depth=[(3, 3)] * 2),
        snp(sequences, 0, 800, quality=[(38, 22)] * 2),
        snp(sequences, 0, 1000, filters=1),
        snp(sequences, 0, 1200),
        Site(0, 1225, (GENOME[1225:1228], GENOME[1225]), ["0/1", "0/0"]),
        snp(sequences, 0, 1510),
        snp(sequences, 0, 1800, quality=[(0, 0)] * 2),  # from FASTA reads
        snp(sequences, 0, 2000, ("0/0", "0/0")),
    ]
    found = chosen(tmp_path, sequences, sites, locus_length=100, primers="none")
    assert [marker.id for marker in found.markers] == ["2", "10"]
    assert list(found.remaining.values()) == [8, 6, 5, 4]
    assert found.passed_over == {"Close to another variant": 1, "Close to a homopolymer": 1}
    assert (found.criteria.min_depth, found.criteria.max_depth, found.gave_up) == (10, 30, False)


@pytest.mark.parametrize(
    ("given", "used"), [({"max_depth": 0}, (0, 0)), ({"max_depth": 6}, (2, 6)), ({"min_depth": 50}, (50, 150))]
)
def test_an_open_end_of_the_depth_range_never_crosses_the_other(tmp_path, given, used):
    found = chosen(tmp_path, [GENOME], [snp([GENOME], 0, 300)], **given)
    assert ((found.criteria.min_depth, found.criteria.max_depth), found.markers) == (used, [])


def test_the_best_are_taken_at_most_one_per_locus(tmp_path):
    calls = {300: ("0/1", "0/0"), 700: ("0/1", "0/1"), 1900: ("0/1", "0/0")}
    sites = [snp([GENOME], 0, at, genotypes, phi=1 - at / 2000) for at, genotypes in calls.items()]
    assert [marker.id for marker in chosen(tmp_path / "a", [GENOME], sites).markers] == ["2", "3"]
    assert [marker.id for marker in chosen(tmp_path / "b", [GENOME], sites, prefer="phi", count=1).markers] == ["1"]


def test_bubbles_that_share_a_flank_are_one_locus(tmp_path):
    sequences = [GENOME[:500], reverse_complement(GENOME[301:900]), GENOME[2000:2600]]
    sites = [snp(sequences, number, at) for number, at in enumerate((300, 399, 300))]
    assert [marker.id for marker in chosen(tmp_path, sequences, sites).markers] == ["1", "3"]


def test_a_variant_of_an_overlapping_bubble_is_known_too(tmp_path):
    sequences = [GENOME[:600], reverse_complement(GENOME[250:450])]
    sites = [snp(sequences, 0, 300), snp(sequences, 1, 449 - 350, ("0/1", "0/0"))]
    [marker] = chosen(tmp_path, sequences, sites).markers
    assert marker.sequence == f"{GENOME[200:300]}[{'/'.join(marker.alleles)}]{GENOME[301:350]}N{GENOME[351:401]}"


def test_primers_match_the_genome_flank_their_snp_and_cover_no_variant(tmp_path):
    rng = random.Random(8)
    sequence = genome(rng, 8000)
    sites = random_sites(rng, [sequence], (2, 2, 2), spacing=55)
    variable = {
        at
        for site in sites
        for at in range(site.position + (len(set(map(len, site.alleles))) > 1), site.position + len(site.alleles[0]))
    }
    found = chosen(tmp_path, [sequence], sites, count=15, locus_length=0, min_product=90, max_product=180)
    assert len(found.markers) == 15
    for marker in found.markers:
        position, pair = sites[int(marker.id) - 1].position, marker.primers
        start, stop = sequence.index(pair.forward), sequence.index(reverse_complement(pair.reverse)) + len(pair.reverse)
        assert start + len(pair.forward) < position < stop - len(pair.reverse)
        assert 90 <= stop - start == pair.product_length <= 180
        assert variable.isdisjoint([*range(start, start + len(pair.forward)), *range(stop - len(pair.reverse), stop)])
        assert 57 <= pair.forward_tm <= 63 and 57 <= pair.reverse_tm <= 63
        left, first, _, right = re.fullmatch(r"(\w+)\[(.)/(.)\](\w+)", marker.sequence).groups()
        assert re.fullmatch((left + first + right).replace("N", "."), sequence[max(0, position - 100) : position + 101])


@pytest.mark.parametrize(("primers", "count"), [("required", 0), ("optional", 1)])
def test_a_snp_without_primers_is_kept_only_on_request(tmp_path, primers, count):
    sequences = ["AT" * 50 + GENOME[:21] + "TA" * 50]
    found = chosen(tmp_path, sequences, [snp(sequences, 0, 110)], max_alike=8, primers=primers)
    assert [marker.primers for marker in found.markers] == [None] * count


def test_a_snp_with_one_dosage_in_all_polyploids_is_tried_last(tmp_path):
    calls = {300: ["0/0/1/1", "0/0/1/1", "./././."], 1500: ["0/0/0/0", "0/0/0/1", "0/0/0/0"]}
    calls[2700] = ["0/0/1/1", "0/0/0/1", "0/0/0/0"]
    table = build_table([GENOME], [snp([GENOME], 0, *each) for each in calls.items()], ploidies=[4] * 3)
    found = choose_markers(save_results(table, tmp_path), MarkerCriteria(primers="none")).markers
    assert [(marker.id, marker.minor_frequency) for marker in found] == [("3", 0.25), ("2", 0.0833), ("1", 0.5)]
