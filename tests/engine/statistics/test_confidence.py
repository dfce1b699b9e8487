import numpy as np
import pytest

from bubblecall.engine.model.table import Filter
from bubblecall.engine.statistics.confidence import RepeatMask, confidence
from bubblecall.engine.statistics.depth import explain_depth
from bubblecall.engine.statistics.explanations import TwoAlleles, explain_reads

DEPTH = 30


def judge(shares, copies, forward_share=None, depth=DEPTH, seed=1):
    """QUAL and FILTER of sites whose second allele has these (sites, samples) shares of `copies` times the depth."""
    rng = np.random.default_rng(seed)
    total = rng.poisson(depth * copies[:, None], shares.shape) + 1
    second = rng.binomial(total, shares)
    reads = np.stack([total - second, second])
    forward = rng.binomial(reads, 0.5)
    forward[1] = forward[1] if forward_share is None else rng.binomial(second, forward_share[:, None])
    swap = (reads[1].sum(axis=1) > reads[0].sum(axis=1))[:, None]
    reads, forward = (np.where(swap, each[::-1], each) for each in (reads, forward))
    samples, sites = shares.shape[1], len(shares)
    likelihoods = explain_reads(TwoAlleles(reads, forward, 35 * reads), np.full(samples, 2), np.zeros(sites, int))
    rarer = reads[1].sum(axis=1) / total.sum(axis=1)
    likelihoods = likelihoods + explain_depth(total.sum(axis=1), rarer, rng.poisson(depth * samples, 2000))
    return confidence(likelihoods, 5000 * np.arange(sites), RepeatMask(np.zeros(sites, bool), 5000 * sites, 0))


@pytest.mark.parametrize("samples", [1, 2])
def test_sites_heterozygous_in_all_are_told_from_paralogs(samples):
    copies = np.repeat([1, 2], 500)
    qual, filters = judge(np.full((1000, samples), 0.5), copies)
    assert np.mean(filters[:500] == 0) > 0.85
    assert np.mean(filters[500:] == Filter.PARALOG) > 0.95
    assert np.median(qual[:500]) > 15 > 3 > np.median(qual[500:])


def test_qual_does_not_promise_more_than_it_keeps():
    paralog = np.arange(6000) % 3 == 0
    qual, _ = judge(np.full((6000, 1), 0.5), 1 + paralog, depth=20)
    for least in (3, 10, 15):
        kept = qual >= least
        assert kept.sum() > 1000
        assert paralog[kept].sum() <= 1.5 * (10 ** (-qual[kept] / 10)).sum() + 3


@pytest.mark.parametrize(
    ("share", "copies", "forward_share", "reason"),
    [
        ([0.1] * 3, 1, 0.5, Filter.LOW_SUPPORT),
        ([0.3] * 3, 1, 1.0, Filter.STRAND_BIAS),
        ([0, 0.25, 0], 4, 0.5, Filter.PARALOG),
    ],
)
def test_filter_says_why(share, copies, forward_share, reason):
    shares = np.array([[0, 0.5, 1]] * 200 + [share] * 50)
    _, filters = judge(shares, np.repeat([1, copies], [200, 50]), np.repeat([0.5, forward_share], [200, 50]), depth=60)
    assert not filters[:200].any()
    assert np.mean(filters[200:] == reason) > 0.9
