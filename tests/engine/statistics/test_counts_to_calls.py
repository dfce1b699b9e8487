import math
import random

import numpy as np
import pytest

from bubblecall.engine.model.genotype_order import genotype_count, genotype_index, genotypes_in_order, likelihood_rows
from bubblecall.engine.model.table import MISSING, NO_COPY
from bubblecall.engine.statistics.binomial import binomial_likelihoods
from bubblecall.engine.statistics.genotypes import likeliest_genotypes, likelihood_starts
from bubblecall.engine.statistics.phi import phi


def test_known_likelihoods():
    found = binomial_likelihoods(np.array([124, 0, 74]), np.array([0, 134, 0]))
    assert found.tolist() == [[10, 378, 2484], [2684, 408, 10], [8, 227, 1484]]


@pytest.mark.parametrize(("first", "second"), [(0, 0), (13, 12), (3000, 1), (70_000, 30_000)])
def test_likelihoods_are_binomial_at_any_depth(first, second):
    ways = math.log10(math.comb(first + second, first))
    logs = [ways + first * math.log10(1 - p) + second * math.log10(p) - math.log10(3) for p in (0.01, 0.5, 0.99)]
    assert binomial_likelihoods(np.array([first]), np.array([second])).tolist() == [[int(-10 * x) for x in logs]]


def test_a_tetraploid_has_a_likelihood_for_each_dosage():
    chances = [math.comb(40, 10) * (1 - p) ** 30 * p**10 / 5 for p in (0.01, 0.25, 0.5, 0.75, 0.99)]
    found = binomial_likelihoods(np.array([30]), np.array([10]), 4)
    assert found.tolist() == [[int(-10 * math.log10(chance)) for chance in chances]]


def test_phi_is_the_root_of_chi_squared_over_n():
    rng = random.Random(1)
    for samples in range(2, 8):
        table = [[rng.randrange(1, 50) for _ in range(samples)] + [0] for _ in range(2)]
        n, chi_squared = sum(map(sum, table)), 0
        for row in table:
            for column in range(samples):
                expected = sum(row) * (table[0][column] + table[1][column]) / n
                chi_squared += (row[column] - expected) ** 2 / expected
        assert phi(np.array(table[:1]), np.array(table[1:]))[0] == pytest.approx(math.sqrt(chi_squared / n), abs=1e-6)


def test_phi_is_zero_without_a_contrast():
    assert phi(np.array([[9]]), np.array([[7]])).tolist() == [0]
    assert phi(np.array([[9, 4], [0, 0]]), np.array([[0, 0], [0, 0]])).tolist() == [0, 0]


def test_the_likeliest_genotype_respects_ploidy():
    likelihoods = np.repeat(np.array([90, 40, 55, 70, 3, 20], np.int32)[:, None], 4, axis=1)
    covered = np.array([[True, True, True, False]])
    genotypes, quality = likeliest_genotypes(likelihoods, np.array([3]), np.array([2, 1, 0, 2]), covered)
    assert genotypes.tolist() == [[[1, 2], [2, NO_COPY], [NO_COPY, NO_COPY], [MISSING, MISSING]]]
    assert quality.tolist() == [[17, 35, 0, 0]]


def test_genotypes_are_in_the_order_of_the_vcf_specification():
    spelled = ["".join(map(str, genotype)) for genotype in genotypes_in_order(3, 3)]
    assert spelled == ["000", "001", "011", "111", "002", "012", "112", "022", "122", "222"]
    assert likelihood_rows(1, 3).tolist() == [0, 2, 5]


@pytest.mark.parametrize("ploidy", range(1, 9))
def test_genotypes_are_counted_and_found_again(ploidy):
    genotypes = genotypes_in_order(ploidy, 5)
    assert len(genotypes) == genotype_count(ploidy, 5) == math.comb(ploidy + 4, 4)
    assert genotype_index(genotypes[:, ::-1]).tolist() == list(range(len(genotypes)))
    assert genotypes[: genotype_count(ploidy, 4)].tolist() == genotypes_in_order(ploidy, 4).tolist()


def test_the_likeliest_genotype_is_found_at_every_ploidy():
    rng, alleles, ploidies = np.random.default_rng(1), np.array([2, 4, 3, 2, 5] * 4), np.arange(9)
    starts = likelihood_starts(alleles, 8)
    likelihoods = rng.integers(0, 500, (starts[-1], 9), np.int32)
    covered = rng.random((len(alleles), 9)) < 0.8
    genotypes, quality = likeliest_genotypes(likelihoods, alleles, ploidies, covered)
    for site, ploidy in np.ndindex(covered.shape):
        expected, margin = [MISSING] * ploidy, 0
        if ploidy and covered[site, ploidy]:
            own = likelihoods[starts[site] + likelihood_rows(ploidy, alleles[site]), ploidy]
            expected, margin = genotypes_in_order(ploidy, alleles[site])[own.argmin()].tolist(), np.ptp(sorted(own)[:2])
        assert genotypes[site, ploidy].tolist() == expected + [NO_COPY] * (8 - ploidy)
        assert quality[site, ploidy] == min(margin, 99)
