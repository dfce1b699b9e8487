import random

import numpy as np
import pytest

from bubblecall.engine.graph.contigs import contig_routes
from bubblecall.engine.graph.unitigs import NO_ARC
from tests import simulate
from tests.engine import plain
from tests.engine.running import cut_work_finely, graph_of, tangled_haplotypes, unitig_texts


def arc_texts(graph):
    return [text for unitig in unitig_texts(graph) for text in (unitig, simulate.reverse_complement(unitig))]


def successors(graph, arc):
    arc = graph.first_successor[arc]
    while arc != NO_ARC:
        yield arc
        arc = graph.next_sibling[arc]


@pytest.mark.parametrize("k", [11, 15, 31, 33, 35, 63])
def test_unitigs_hold_each_kmer_once_and_are_maximal(tmp_path, k):
    rng = random.Random(k)
    circle = simulate.genome(rng, 150)
    reads = [*tangled_haplotypes(rng, k), circle + circle[: k - 1], "G" * 80, "ACT" * 40]
    graph, counts = graph_of(tmp_path, [reads], kmer_size=k, min_count=1), plain.count_kmers(reads, k)
    assert plain.count_kmers(unitig_texts(graph), k) == dict.fromkeys(counts, 1)
    nodes, arcs = plain.Graph(counts), arc_texts(graph)
    for arc, text in enumerate(arcs):
        assert not any(len(nodes.after(text[:stop])) > 1 for stop in range(k, len(text)))
        following = [arcs[successor] for successor in successors(graph, arc)]
        assert [each[:k] for each in following] == [text[1 - k :] + base for base in sorted(nodes.after(text))]
        if len(following) == 1 and len(nodes.before(following[0][:k])) == 1:
            assert following[0] in (text, simulate.reverse_complement(text)), "only a cycle or hairpin may be cut"
        mean = np.mean([counts[kmer] for kmer in plain.count_kmers([text], k)])
        assert graph.coverage[arc >> 1] == pytest.approx(mean)


@pytest.mark.parametrize("k", [31, 35])
def test_the_graph_does_not_depend_on_order_strand_or_threads(tmp_path, monkeypatch, k):
    rng = random.Random(5)
    reads = simulate.reads(rng, tangled_haplotypes(rng, k), 20, error_rate=0.01)
    for circle in (simulate.genome(rng, length) for length in (3, 5, 8, 17, 40, 41, 200, 900)):
        reads += [(circle * 40)[: len(circle) + k - 1]] * 2
    turned = [simulate.reverse_complement(read) for read in reversed(reads)]
    one = graph_of(tmp_path / "a", [reads], resources={"threads": 1}, min_count=2, kmer_size=k)
    cut_work_finely(monkeypatch)
    other = graph_of(tmp_path / "b", [turned], resources={"threads": 3}, min_count=2, kmer_size=k)
    assert all(np.array_equal(a, b) for a, b in zip(one, other, strict=True))


def test_thousands_of_cycles_each_start_at_their_least_kmer(tmp_path):
    rng = random.Random(7)
    circles = [simulate.genome(rng, rng.randrange(40, 90)) for _ in range(1500)]
    reads = [circle + circle[:30] for circle in circles]
    texts = unitig_texts(graph_of(tmp_path, [reads], min_count=1))
    assert sorted(map(len, texts)) == sorted(map(len, reads))
    assert sorted(text[:31] for text in texts) == sorted(min(plain.count_kmers([read], 31)) for read in reads)


def route_from(graph, start_text):
    arcs, (routes, kmers) = arc_texts(graph), contig_routes(graph)
    start = arc = next(arc for arc, text in enumerate(arcs) if text.startswith(start_text))
    text = arcs[arc]
    while (arc := routes[arc]) != NO_ARC:
        text += arcs[arc][graph.k - 1 :]
    assert kmers[start] == len(text) - graph.k + 1
    return text


def test_contigs_run_through_tips_and_bubbles_by_the_commoner_allele(tmp_path):
    rng = random.Random(6)
    genome = simulate.genome(rng, 3000)
    snps = [(at, genome[at], simulate.other_base(rng, genome[at])) for at in (200, 400, 410)]
    rare = [simulate.with_variants(genome, [snp]) for snp in snps] + [genome[:1000] + genome[1020:]]
    tip = genome[700:740] + simulate.other_base(rng, genome[740])
    assert route_from(graph_of(tmp_path, [[genome, genome, *rare, tip]], min_count=1), genome[:31]) == genome


def test_contigs_stop_where_a_repeat_leads_two_ways(tmp_path):
    start, repeat, one, other = (simulate.genome(random.Random(seed), 800) for seed in range(4))
    graph = graph_of(tmp_path, [[start + repeat + "A" + one, repeat + "C" + other]], min_count=1)
    assert route_from(graph, start[:31]) == start + repeat
