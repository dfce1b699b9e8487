import itertools
import math
import random

import numpy as np
import pytest

from bubblecall.engine.statistics.pcr_copies import division_chances, learn_copying, log_families, read_weight


def families_of(reads, copying):
    """Every way to cut the reads into families: their sizes, and its chance."""
    for cuts in itertools.product([False, True], repeat=reads - 1):
        ends = [0, *(at + 1 for at, cut in enumerate(cuts) if cut), reads]
        yield np.diff(ends).tolist(), math.prod(1 - copying if cut else copying for cut in cuts)


@pytest.mark.parametrize(("copying", "share"), [(0, 0.5), (0.3, 0.5), (0.6, 0.25)])
def test_reads_divide_as_their_families_do(copying, share):
    expected = np.zeros(7)
    for sizes, chance in families_of(6, copying):
        for shown in itertools.product([0, 1], repeat=len(sizes)):
            expected[np.dot(sizes, shown)] += chance * math.prod(share if each else 1 - share for each in shown)
    assert division_chances(copying, share, 6)[6] == pytest.approx(expected)


def test_the_number_of_families_of_each_size():
    expected = [sum(chance * sizes.count(size) for sizes, chance in families_of(7, 0.3)) for size in range(1, 8)]
    assert np.exp(log_families(0.3, np.arange(1, 8), np.full(7, 7))) == pytest.approx(expected)


def test_a_read_weighs_what_it_says_against_a_heterozygote():
    alike = division_chances(0.3, 0.5, 9)[:, 0]
    assert math.log(alike[9] / alike[8]) == pytest.approx(read_weight(0.3) * math.log(0.5))


@pytest.mark.parametrize("ploidy", [2, 4])
@pytest.mark.parametrize("copying", [0, 0.25, 0.6])
def test_copying_is_learnt_from_heterozygotes(copying, ploidy):
    rng, reads = random.Random(1), np.zeros((6000, 2), np.int64)
    dosages = range(1, ploidy)
    for own in reads:
        share, allele = rng.choices(dosages, [1 / each / (ploidy - each) for each in dosages])[0] / ploidy, None
        for _ in range(rng.randint(4, 30)):
            allele = allele if allele is not None and rng.random() < copying else int(rng.random() < share)
            own[allele] += 1
    assert learn_copying(reads[:, :1], reads[:, 1:], np.array([ploidy])) == pytest.approx(copying, abs=0.04 * ploidy)


def test_without_heterozygotes_some_copying_is_assumed():
    assert learn_copying(np.full((50, 3), 9), np.zeros((50, 3), np.int64), np.array([1, 2, 2])) == 0.2
