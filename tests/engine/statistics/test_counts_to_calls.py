import math
import random

import numpy as np
import pytest

from bubblecall.engine.model.table import MISSING, NO_COPY
from bubblecall.engine.statistics.binomial import binomial_likelihoods
from bubblecall.engine.statistics.genotypes import likeliest_genotypes
from bubblecall.engine.statistics.phi import phi


def test_known_likelihoods():
    found = binomial_likelihoods(np.array([124, 0, 74]), np.array([0, 134, 0]))
    assert found.tolist() == [[10, 378, 2484], [2684, 408, 10], [8, 227, 1484]]


@pytest.mark.parametrize(("first", "second"), [(0, 0), (13, 12), (3000, 1), (70_000, 30_000)])
def test_likelihoods_are_binomial_at_any_depth(first, second):
    ways = math.log10(math.comb(first + second, first))
    logs = [ways + first * math.log10(1 - p) + second * math.log10(p) - math.log10(3) for p in (0.01, 0.5, 0.99)]
    assert binomial_likelihoods(np.array([first]), np.array([second])).tolist() == [[int(-10 * x) for x in logs]]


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
