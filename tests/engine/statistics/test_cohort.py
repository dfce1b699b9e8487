import itertools
import math

import numpy as np
import pytest

from bubblecall.engine.model.genotype_order import genotypes_in_order, likelihood_rows
from bubblecall.engine.statistics import cohort
from bubblecall.engine.statistics.cohort import genotype_cohort
from bubblecall.engine.statistics.genotype_layout import GenotypeLayout, most_alleles
from bubblecall.engine.statistics.genotypes import likeliest_genotypes
from bubblecall.engine.statistics.ploidy import likeliest_ploidy


def shallow_cohort(inbreeding, depth=2, sites=1500):
    """True dosages of diploids that are each so inbred, and the arguments of `genotype_cohort`."""
    rng, shape = np.random.default_rng(1), (sites, len(inbreeding))
    frequencies = rng.beta(0.5, 1, (sites, 1))
    true = np.where(
        rng.random(shape) < inbreeding, 2 * rng.binomial(1, frequencies, shape), rng.binomial(2, frequencies, shape)
    )
    reads, shares = rng.poisson(depth, shape), np.array([0.001, 0.5, 0.999])
    second = rng.binomial(reads, shares[true])
    logs = second[:, None] * np.log10(shares)[:, None] + (reads - second)[:, None] * np.log10(1 - shares)[:, None]
    likelihoods = np.round(-10 * logs).astype(np.int32).reshape(-1, shape[1])
    return true, reads, (likelihoods, np.full(sites, 2), np.full(shape[1], 2), reads > 0, np.ones(sites, bool))


@pytest.mark.parametrize("inbreeding", [np.zeros(40), np.full(40, 0.9), np.repeat([0.9, 0], [36, 4])])
def test_the_prior_gives_better_genotypes_whose_qualities_hold(inbreeding):
    true, reads, given = shallow_cohort(inbreeding)
    found, covered = genotype_cohort(*given), reads > 0
    wrong, wrong_alone = ((each.sum(axis=2) != true) for each in (found.genotypes, likeliest_genotypes(*given[:4])[0]))
    assert wrong[covered].sum() < (0.9 if inbreeding[0] == 0 else 1.02) * wrong_alone[covered].sum()
    claimed = 1 / (1 + 10 ** (found.quality / 10))
    for group in (slice(36), slice(36, 40)):
        assert 0.7 < wrong[:, group][covered[:, group]].sum() / claimed[:, group][covered[:, group]].sum() < 1.4
    assert np.mean(found.dosage[1::2][covered] - true[covered]) == pytest.approx(0, abs=0.02)
    assert np.isnan(found.dosage[1::2][~covered]).all()


def test_one_read_of_a_common_allele_makes_no_sure_genotype():
    true, reads, given = shallow_cohort(np.zeros(40))
    common = np.abs(true.mean(axis=1, keepdims=True) - 1) < 0.4
    assert genotype_cohort(*given).quality[common & (reads == 1)].max() < 8


@pytest.mark.parametrize("ploidy", range(1, 9))
def test_a_lone_sample_is_genotyped_by_its_reads_alone(ploidy):
    rng, ploidies, alleles = np.random.default_rng(ploidy), np.array([ploidy]), np.array([2, 3, 4] * 5)
    likelihoods = rng.integers(0, 200, (GenotypeLayout.of(ploidies).starts(alleles)[-1], 1), np.int32)
    covered = np.ones((15, 1), bool)
    sites = cohort._Sites(likelihoods, alleles, covered, ploidies, GenotypeLayout.of(ploidies))
    costs, dosage, _ = cohort._posteriors(sites, np.zeros(1), np.zeros(0))
    for site, (start, first) in enumerate(
        zip(sites.layout.starts(alleles), np.cumsum(alleles) - alleles, strict=False)
    ):
        rows = start + likelihood_rows(ploidy, alleles[site])
        chances = 10 ** (-likelihoods[rows, 0] / 10)
        chances /= chances.sum()
        assert costs[rows, 0] == pytest.approx(-10 * np.log10(chances), abs=0.51)
        copies = (genotypes_in_order(ploidy, alleles[site])[:, :, None] == np.arange(alleles[site])).sum(axis=1)
        assert dosage[first : first + alleles[site], 0] == pytest.approx(chances @ copies, abs=1e-4)


def test_an_allele_that_the_reads_show_keeps_a_carrier():
    likelihoods = np.array([[0] * 50, [30] * 50, [300] * 50], np.int32)
    likelihoods[:, 7], likelihoods[:, 9] = (8, 0, 100), (5, 0, 100)
    found = genotype_cohort(likelihoods, np.array([2]), np.full(50, 2), np.ones((1, 50), bool), np.ones(1, bool))
    assert (np.flatnonzero(found.genotypes[0].sum(axis=1)).tolist(), found.quality[0, 7]) == ([7], 0)


@pytest.mark.parametrize("ploidies", [[2], [1, 2, 0], [4, 1, 3], [8, 2]])
def test_leaving_alleles_out_keeps_the_other_genotypes_likelihoods(ploidies):
    rng, ploidies = np.random.default_rng(1), np.array(ploidies)
    layout, alleles = GenotypeLayout.of(ploidies), rng.integers(2, most_alleles(ploidies) + 1, 20)
    starts, kept = layout.starts(alleles), rng.integers(0, 1 << alleles)
    likelihoods = rng.integers(1, 999, (starts[-1], len(ploidies)), np.int32)
    fewer, new_starts = (
        layout.without_alleles(likelihoods, alleles, kept, ploidies),
        layout.starts(np.bitwise_count(kept)),
    )
    for site, (sample, ploidy) in itertools.product(range(20), enumerate(np.maximum(ploidies, 2))):
        genotypes = genotypes_in_order(ploidy, alleles[site]).tolist()
        rows = [
            starts[site] + i for i, each in enumerate(genotypes) if all(kept[site] >> allele & 1 for allele in each)
        ]
        own = fewer[new_starts[site] : new_starts[site + 1], sample].tolist()
        assert own == likelihoods[rows, sample].tolist() + [0] * (len(own) - len(rows))
    assert math.comb(most_alleles(ploidies) + ploidies.max() - 1, ploidies.max()) <= 220


def second_alleles(shares, depth):
    rng = np.random.default_rng(1)
    reads = rng.poisson(depth, len(shares))
    second = rng.binomial(reads, shares)
    fewer = np.minimum(second, reads - second)
    seen = (fewer >= 3) & (fewer >= 0.06 * reads)
    return fewer[seen], reads[seen]


@pytest.mark.parametrize(
    ("shares", "depth", "ploidy"),
    [
        ([0.5] * 2000, 20, 2),
        ([0.5] * 2000, 5000, 2),
        ([0.5] * 20, 50, None),
        ([0.45] * 2000, 40, 2),  # one allele maps better
        (np.random.default_rng(2).beta(4, 4, 2000), 60, 2),  # RNA
        ([1 / 3] * 2000, 30, 3),
        ([1 / 4] * 1400 + [1 / 2] * 600, 30, 4),
        ([1 / 4] * 1000 + [1 / 2] * 1000, 60, 4),
        ([1 / 6] * 1000 + [1 / 3] * 650 + [1 / 2] * 350, 90, 6),
        ([0.2] * 2000, 60, None),  # two strains
        ([0.1] * 700 + [0.4] * 700 + [0.5] * 400 + [0.2] * 200, 60, None),  # a fifth is of another diploid
    ],
)
def test_likeliest_ploidy(shares, depth, ploidy):
    assert likeliest_ploidy(*second_alleles(np.array(shares), depth)) == ploidy
