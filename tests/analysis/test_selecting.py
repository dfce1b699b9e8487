"""Filtering, sorting and searching, against plain Python."""

import math
import random
from typing import get_args

import numpy as np
import pytest
from pydantic import ValidationError

from bubblecall.analysis.browsing.detail import detail_at
from bubblecall.analysis.browsing.query import Query, SortKey
from bubblecall.analysis.browsing.selecting import page_of, row_of
from bubblecall.analysis.results import blocks, words
from tests.results import save_results
from tests.simulate import genome, other_base, reverse_complement
from tests.tables import Site, build_table, random_sites

PLOIDIES = [2, 1, 0, 2, 6]


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    rng = random.Random(3)
    sequences = [genome(rng, length) for length in (3000, 400, 9000)]
    sites = [site for site in random_sites(rng, sequences, PLOIDIES, spacing=25) if rng.random() < 0.6]
    for site in sites:
        site.low_complexity = rng.random() < 0.2
        site.quality = [[rng.randint(10, 40) if reads else 0 for reads in sample] for sample in site.depth]
        site.flanks = (rng.randint(0, 30), rng.randint(0, 30))
    table = build_table(sequences, sites, ploidies=PLOIDIES, method="haplotypes")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "BLOCK_CELLS", 1)  # several blocks
        return sequences, sites, save_results(table, tmp_path_factory.mktemp("planted"))


def listed(results, **query):
    return page_of(results, Query(**query), 0, 10_000).items


def ids(results, **query):
    return [variant.id for variant in listed(results, **query)]


def test_measures_agree_with_plain_arithmetic(planted):
    _, sites, results = planted
    assert len(sites) > 256
    for site, variant in zip(sites, listed(results, sort="position"), strict=True):
        alleles, copies, called = range(len(site.alleles)), [0.0] * len(site.alleles), 0
        for ploidy, genotype, depth in zip(PLOIDIES, site.genotypes, site.depth, strict=True):
            called += "." not in genotype
            for allele in alleles:
                copies[allele] += genotype.count(str(allele)) if ploidy else 2 * depth[allele] / max(sum(depth), 1)
        qualities = [
            sum(d[a] * q[a] for d, q in zip(site.depth, site.quality, strict=True)) / reads
            for a in alleles
            if (reads := sum(d[a] for d in site.depth))
        ]
        gaps = [
            max(
                other.position - site.position - len(site.alleles[0]),
                site.position - other.position - len(other.alleles[0]),
            )
            for other in sites
            if other is not site and other.sequence == site.sequence
        ]
        assert variant.alleles == list(site.alleles)
        assert variant.type == ("snp" if max(map(len, site.alleles)) == 1 else "indel")
        assert variant.depth == pytest.approx(sum(map(sum, site.depth)) / len(PLOIDIES), abs=0.01)
        assert variant.call_rate == called / len(PLOIDIES)
        assert variant.minor_frequency == pytest.approx(1 - max(copies) / sum(copies), abs=1e-4)
        assert variant.base_quality == pytest.approx(min(qualities), abs=0.051)
        assert variant.isolated == (min(gaps) >= 31)
        detail = detail_at(results, row_of(results, variant.id))
        assert variant.flank == min(len(detail.left_flank), len(detail.right_flank))


@pytest.mark.parametrize(
    ("query", "keeps"),
    [
        ({"type": "snp"}, lambda v: v.type == "snp"),
        ({"type": "indel", "status": "pass"}, lambda v: v.type == "indel" and not v.filters),
        ({"status": "doubted"}, lambda v: v.filters),
        ({"status": "low_qual"}, lambda v: "LOW_QUAL" in v.filters),
        ({"min_phi": 0.3, "max_phi": 0.9}, lambda v: 0.3 <= v.phi <= 0.9),
        ({"min_qual": 400}, lambda v: v.qual >= 400),
        ({"min_depth": 40, "max_depth": 60}, lambda v: 40 <= v.depth <= 60),
        ({"min_base_quality": 22}, lambda v: v.base_quality >= 22),
        ({"min_call_rate": 1}, lambda v: v.call_rate == 1),
        ({"min_frequency": 0.2, "max_frequency": 0.4}, lambda v: 0.2 <= v.minor_frequency <= 0.4),
        ({"isolation": "isolated"}, lambda v: v.isolated),
        ({"isolation": "clustered"}, lambda v: not v.isolated),
        ({"min_flank": 45}, lambda v: v.flank >= 45),
        ({"complexity": "low"}, lambda v: v.complexity == "low"),
        ({"alleles": "more"}, lambda v: len(v.alleles) > 2),
        ({"region": "contig_2"}, lambda v: v.contig == "contig_2"),
        ({"region": "contig_3:1,021-2046"}, lambda v: v.contig == "contig_3" and 1021 <= v.position <= 2046),
    ],
    ids=lambda value: ",".join(value) if isinstance(value, dict) else "",
)
def test_each_filter_keeps_what_it_says(planted, query, keeps):
    everything = listed(planted[2])
    expected = [variant.id for variant in everything if keeps(variant)]
    assert 0 < len(expected) < len(everything)
    assert ids(planted[2], **query) == expected


def test_rank_puts_passing_calls_first_then_phi_then_qual(planted):
    _, sites, results = planted
    order = sorted(range(len(sites)), key=lambda i: (sites[i].filters != 0, -sites[i].phi, -sites[i].qual))
    assert ids(results) == [str(i + 1) for i in order]


@pytest.mark.parametrize("key", get_args(SortKey))
def test_sorting_either_way(planted, key):
    value = {
        "id": lambda v: int(v.id),
        "position": lambda v: (v.contig, v.position),
        "type": lambda v: v.type != "snp",
        "status": lambda v: bool(v.filters),
        "frequency": lambda v: v.minor_frequency,
        "complexity": lambda v: v.complexity,
    }.get(key, lambda v: getattr(v, key))
    for order in ("asc", "desc"):
        found = listed(planted[2], sort=key, order=order)
        assert len({variant.id for variant in found}) == len(planted[1])
        assert list(map(value, found)) == sorted(map(value, found), reverse=order == "desc")


def test_pages_of_tied_rows_neither_overlap_nor_skip(planted):
    results, query = planted[2], Query(sort="call_rate")
    pages = [page_of(results, query, offset, 40).items for offset in range(0, 400, 40)]
    assert [variant.id for page in pages for variant in page] == ids(results, sort="call_rate")


def test_isolation_is_the_same_when_each_site_has_a_sequence_of_its_own(tmp_path):
    rng = random.Random(4)
    contig = genome(rng, 3000)
    positions = [200, 201, 500, 531, 800, 832, 1100, 1110, 1120, 1500]
    alleles = [(contig[at], other_base(rng, contig[at])) for at in positions]
    on_contig = [Site(0, at, pair, ["0/1"]) for at, pair in zip(positions, alleles, strict=True)]
    turn = [rng.choice([str, reverse_complement]) for _ in positions]
    pieces = [turned(contig[at - 70 : at + 71]) for turned, at in zip(turn, positions, strict=True)]
    apart = [Site(n, 70, tuple(map(turn[n], pair)), ["0/1"]) for n, pair in enumerate(alleles)]
    for table in (build_table([contig], on_contig, method="haplotypes"), build_table(pieces, apart, method="ebwt")):
        assert ids(save_results(table, tmp_path / table.header.method), isolation="isolated") == ["5", "6", "10"]


def test_missing_values_sort_last_and_meet_no_bound(tmp_path):
    sequence = genome(random.Random(1), 500)
    sites = [
        Site(0, at, (sequence[at], other_base(random, sequence[at])), ["0/1"], qual=qual)
        for at, qual in ((100, 5.0), (200, math.nan), (300, 50.0))
    ]
    results = save_results(build_table([sequence], sites), tmp_path)
    assert ids(results, sort="qual") == ["3", "1", "2"]
    assert ids(results, sort="qual", order="asc") == ["1", "3", "2"]
    assert ids(results, min_qual=0) == ["3", "1"]


def test_results_without_an_index_give_the_same_answers(planted, tmp_path):
    sequences, _, results = planted
    plain = save_results(results.table, tmp_path, indexed=False)
    for query in ({"sort": "depth"}, {"search": sequences[0][500:700]}):
        assert listed(plain, **query) == listed(results, **query) != []


def test_search_by_id(tmp_path):
    sequence = "ACGTTGCA" * 40
    sites = [Site(0, at, ("A", "G"), ["0/1"], number=number) for at, number in ((80, 7), (88, 7), (200, 71))]
    results = save_results(build_table([sequence], sites), tmp_path)
    assert ids(results, search="7") == ["7_1", "7_2"]
    assert ids(results, search="7_2, 71") == ["7_2", "71"]
    assert ids(results, search=">SNP_higher_path_71|P_1:30_A/G,P_2:35_C/T|high") == ["71"]
    assert ids(results, search="8") == []


def test_search_finds_a_variant_by_any_piece_of_its_bubble_with_any_allele(planted):
    rng, results = random.Random(1), planted[2]
    for row in rng.sample(range(len(results.table)), 60):
        variant = detail_at(results, row)
        for allele in variant.alleles:
            reach = 30 if variant.type == "snp" else 100
            whole = variant.left_flank[-reach:] + allele + variant.right_flank[:reach]
            length = rng.choice([20, 25, 33, 39, 40, 50]) if variant.type == "snp" else len(whole)
            start = rng.randint(0, len(whole) - length)
            piece = whole[start : start + length]
            if variant.type == "snp" or variant.flank >= 40:
                assert variant.id in ids(results, search=rng.choice([piece.lower(), reverse_complement(piece)]))


def test_search_finds_the_variants_in_a_long_sequence_and_no_others(planted):
    sequences, sites, results = planted
    found = set(ids(results, search=reverse_complement(sequences[2][2000:4000])))
    inside = {str(i + 1) for i, site in enumerate(sites) if site.sequence == 2 and 2000 <= site.position < 4000}
    near = {str(i + 1) for i, site in enumerate(sites) if site.sequence == 2 and 1900 <= site.position < 4100}
    assert inside <= found <= near
    assert ids(results, search=genome(random.Random(9), 3000)) == []


def test_search_looks_in_the_flanks_only_if_it_finds_no_variant_closer(tmp_path):
    sequence = genome(random.Random(5), 600)
    sites = [Site(0, at, (sequence[at], other_base(random, sequence[at])), ["0/1"]) for at in (200, 400)]
    results = save_results(build_table([sequence], sites), tmp_path)
    assert ids(results, search=f"{sequence[170:200]}[{'/'.join(sites[0].alleles)}]{sequence[201:230]}") == ["1"]
    assert ids(results, search=sequence[290:310]) == ["1", "2"]


def test_the_word_index_works_across_runs_and_bounds_repeats(monkeypatch):
    monkeypatch.setattr(words, "RUN", 50)
    monkeypatch.setattr(words, "MAX_HITS", 100)
    unique = genome(random.Random(2), 3000)
    text = np.frombuffer((unique + "A" * 5000).encode(), np.uint8)
    index = np.concatenate(list(words.sorted_runs(text)))
    assert words.locate(text, index, unique[1500:1560]).tolist() == list(range(1504, 1549, 8))
    assert len(words.locate(text, index, "A" * 50)) == 0


@pytest.mark.parametrize(
    "query", [{"search": "ACGT"}, {"search": "resistance gene"}, {"region": "a:9-1"}, {"min_phi": "nan"}]
)
def test_a_query_that_makes_no_sense_is_refused(query):
    with pytest.raises(ValidationError):
        Query(**query)
