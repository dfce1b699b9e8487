import random

import pytest

from bubblecall.engine import Parameters
from bubblecall.engine.methods.bubbles.finder import find_bubbles, limits_of
from bubblecall.engine.runtime.memory import Budget
from tests import simulate
from tests.engine import plain
from tests.engine.running import graph_of, letters, tangled_haplotypes

OPTIONS = [
    {"branching": 0},
    {"branching": 0, "max_snps": 1, "max_indel": 3, "max_ambiguity": 1},
    {"branching": 1, "max_indel": 12},
    {"branching": 1, "max_snps": 0, "max_indel": 12},
    {"branching": 2, "max_snps": 2, "max_indel": 8},
    {"branching": 2, "max_symmetrical": 1, "max_indel": 0},
]


def search(graph, **options):
    bubbles, bounded = find_bubbles(graph, limits_of(Parameters(**options)), Budget(None, 2), lambda _: None)
    paths = [letters(bubbles.text[a:b]) for a, b in zip(bubbles.starts, bubbles.starts[1:], strict=False)]
    return list(zip(paths[::2], paths[1::2], strict=True)), bounded


@pytest.mark.parametrize(("k", "seed"), [(11, 1), (15, 2), (15, 3), (21, 4), (31, 5), (35, 6)])
def test_bubbles_are_those_of_a_plain_search(tmp_path, k, seed):
    haplotypes = tangled_haplotypes(random.Random(seed), k, length=60 * k)
    graph = graph_of(tmp_path, [haplotypes], kmer_size=k, min_count=1)
    nodes = plain.Graph(plain.count_kmers(haplotypes, k))
    for options in OPTIONS:
        (pairs, bounded), expected = search(graph, **options), plain.bubbles(nodes, **options)
        assert expected
        assert not bounded
        assert sorted(map(sorted, pairs)) == expected, options
        for higher, lower in pairs:
            assert (len(higher), "ACTG".index(higher[k - 1])) < (len(lower), "ACTG".index(lower[k - 1]))


def test_a_tangle_stops_at_the_work_bound_and_spares_other_variants(tmp_path):
    rng = random.Random(1)
    repeats = [simulate.with_errors(rng, "AC" * 60, 0.08) for _ in range(400)]
    genome = simulate.genome(rng, 200)
    other = simulate.with_variants(genome, [(100, genome[100], simulate.other_base(rng, genome[100]))])
    pairs, bounded = search(graph_of(tmp_path, [[*repeats, genome, other]], kmer_size=15, min_count=1), branching=2)
    assert bounded > 0
    assert {simulate.canonical(genome[86:115]), simulate.canonical(other[86:115])} in [
        set(map(simulate.canonical, pair)) for pair in pairs
    ]
