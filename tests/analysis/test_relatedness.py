import itertools
import random

import numpy as np
import pytest

from bubblecall.analysis.browsing.query import Query, Selection
from bubblecall.analysis.browsing.selecting import page_of
from bubblecall.analysis.relatedness.distances import relatedness
from bubblecall.analysis.relatedness.tree import neighbour_joining
from tests.results import random_results, results_of_calls


def shares(call, alleles):
    if call["genotype"] is None:
        return call["frequencies"]
    copies = call["genotype"].split("/")
    return None if "." in copies else [copies.count(str(allele)) / len(copies) for allele in range(alleles)]


@pytest.mark.parametrize(
    ("ploidies", "tolerance"), [((2, 1, 2, 2, 1), 0), ((2, 0, 0, 1), 0.02), (range(1, 9), 1e-12), ((3, 0, 8, 7), 0.02)]
)
def test_distances_agree_with_a_plain_count(tmp_path, ploidies, tolerance):
    results = random_results(tmp_path, ploidies=ploidies, spacing=40)
    snps = page_of(results, Query(type="snp", status="pass"), 0, 1000).items
    found = relatedness(results, Selection())
    assert found.snps == len(snps)
    for one, other in itertools.product(range(len(ploidies)), repeat=2):
        pairs = [(shares(v.calls[one], len(v.alleles)), shares(v.calls[other], len(v.alleles))) for v in snps]
        gaps = [np.abs(np.subtract(a, b)).sum() / 2 for a, b in pairs if a and b]
        assert found.compared[one, other] == len(gaps)
        assert found.differences[one, other] == pytest.approx(sum(gaps), rel=tolerance)


def path_lengths(tree):
    """Between all pairs of leaves."""
    above = {tree.nodes[0]: set()}
    for node in tree.nodes:
        above.update({child: above[node] | {child} for child in tree.children[node]})
    leaves = range(tree.leaf_count)
    return np.array([[sum(tree.lengths[node] for node in above[a] ^ above[b]) for b in leaves] for a in leaves])


@pytest.mark.parametrize("leaves", [2, 3, 4, 9, 40])
def test_neighbour_joining_recovers_any_tree_from_its_own_distances(leaves):
    rng = random.Random(leaves)
    distances, clades = np.zeros((leaves, leaves)), [[leaf] for leaf in range(leaves)]
    while len(clades) > 1:
        pair = [clades.pop(rng.randrange(len(clades))) for _ in range(2)]
        for clade in pair:
            inside = np.isin(range(leaves), clade)
            distances += rng.uniform(0.01, 1) * (inside[:, None] != inside)
        clades.append(pair[0] + pair[1])
    assert path_lengths(neighbour_joining(distances)) == pytest.approx(distances)


def test_newick_is_rooted_at_the_midpoint_and_quotes_odd_names():
    tree = neighbour_joining(np.array([[0, 2, 7], [2, 0, 7], [7, 7, 0]], float))
    assert tree.newick(["a_1", "it's (b)", "c"]) == "((a_1:1,'it''s (b)':1):2.5,c:3.5);"
    assert path_lengths(neighbour_joining(np.zeros((5, 5)))).max() == 0


def test_principal_components_agree_with_a_singular_value_decomposition(tmp_path):
    dosages = np.random.default_rng(1).integers(0, 3, (60, 6))
    calls = [" ".join(["0/0", "0/1", "1/1"][dosage] for dosage in site) for site in dosages]
    coordinates, explained = relatedness(results_of_calls(tmp_path, calls), Selection()).principal_components
    left, values, _ = np.linalg.svd((dosages - dosages.mean(axis=1, keepdims=True)).T / 2, full_matrices=False)
    assert np.abs(coordinates) == pytest.approx(np.abs(left * values)[:, :4], abs=1e-4)
    assert explained == pytest.approx((values**2 / (values**2).sum())[:4], abs=1e-5)


def test_a_sample_without_calls_is_left_out_of_the_tree(tmp_path):
    found = relatedness(results_of_calls(tmp_path, ["0/0 ./. 1/1", "0/0 ./. 0/1"]), Selection())
    assert found.newick == "(S1:0.375,S3:0.375);"
    assert found.report().compared == [[2, 0, 2], [0, 0, 0], [2, 0, 2]]
