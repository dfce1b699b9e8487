import numpy as np
import pytest

from bubblecall.engine.model.table import Filter
from bubblecall.engine.statistics.allele_counts import COLUMNS, COSTS, FORWARD_READS, POOR_READS, READS, Slips
from bubblecall.engine.statistics.confidence import Evidence, RepeatMask, change_of, confidence
from bubblecall.engine.statistics.depth import Coverage
from bubblecall.engine.statistics.explanations import COLLAPSED, explain_reads

DEPTH = 30


def judge(shares, copies, forward_share=0.5, poor_share=0.03, changes=None, depth=DEPTH, usual_copies=(1,)):
    """QUAL and FILTER of sites whose second allele has these (sites, samples) shares of `copies` times the depth."""
    rng, (sites, samples) = np.random.default_rng(1), shares.shape
    total = rng.poisson(depth * copies[:, None], shares.shape) + 1
    counts = np.zeros((samples, sites, 2, COLUMNS), np.int64)
    second = rng.binomial(total, shares)
    counts[..., READS] = reads = np.stack([total - second, second]).T
    for column, usual, own in (FORWARD_READS, 0.5, forward_share), (POOR_READS, 0.03, poor_share):
        counts[..., column] = rng.binomial(reads, np.column_stack([np.full(sites, usual), np.resize(own, sites)]))
    counts[..., COSTS] = 40 * reads - 20 * counts[..., POOR_READS]
    pooled, none = reads.sum(axis=0), np.zeros(sites, np.int64)
    two = 2 * np.arange(sites)[:, None] + np.argsort(-pooled, axis=1)
    slips = Slips(np.zeros(2 * sites, np.int64), np.zeros((2 * sites, 2)), 0.1, np.ones(samples))
    counts, first_allele = counts.reshape(samples, -1, COLUMNS), 2 * np.arange(sites + 1)
    logs = explain_reads(counts, first_allele, slips, two, np.full(samples, 2), none)
    depths = rng.poisson(depth * rng.choice(usual_copies, (2000, 1)), (2000, samples))
    coverage, rarer = Coverage(depths, np.arange(2000), np.arange(2000), 128), pooled.min(axis=1) / total.sum(axis=1)
    logs = logs + coverage.repeat_odds(total.sum(axis=1), coverage.expected(total), none, rarer)[:, None] * COLLAPSED
    changes = rng.integers(6, size=sites) if changes is None else changes
    mask = RepeatMask(
        none, np.array([5000.0 * sites]), np.zeros(1), np.zeros(1, int), np.array([True]), np.full(3, 1e-3)
    )
    return confidence(Evidence(logs, 5000 * np.arange(sites), none, changes, np.zeros(sites)), mask)


@pytest.mark.parametrize("samples", [1, 2])
def test_sites_heterozygous_in_all_are_told_from_paralogs(samples):
    copies = np.repeat([1, 2], 500)
    qual, filters = judge(np.full((1000, samples), 0.5), copies)
    assert np.mean(filters[:500] == 0) > 0.83
    assert np.mean(filters[500:] == Filter.PARALOG) > 0.95
    assert np.median(qual[:500]) > 10 > 3 > np.median(qual[500:])


def test_qual_does_not_promise_more_than_it_keeps():
    paralog = np.arange(6000) % 3 == 0
    qual, _ = judge(np.full((6000, 1), 0.5), 1 + paralog, depth=20)
    for least in (3, 10, 13):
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


@pytest.mark.parametrize("depth", [60, 1000, 100_000])
def test_shares_that_scatter_make_no_paralogs_at_any_depth(depth):
    shares = np.random.default_rng(2).beta(8, 8, (500, 1))
    _, filters = judge(shares, np.ones(500), depth=depth)
    assert np.mean(filters == 0) > 0.97


def test_depth_tells_nothing_where_any_depth_is_usual():
    usual = 1.5 ** np.arange(12)
    _, filters = judge(np.full((500, 1), 0.5), np.resize(usual, 500), usual_copies=usual)
    assert np.mean(filters == 0) > 0.99


def test_a_few_good_reads_on_one_strand_are_no_strand_bias_but_poor_ones_are():
    true = np.arange(2000) < 1700
    forward_share, poor_share = np.where(true, 0.5, 1), np.where(true, 0.03, 0.8)
    _, filters = judge(np.where(true, 0.5, 0.35)[:, None], np.ones(2000), forward_share, poor_share, depth=16)
    assert np.mean(filters[true] == Filter.STRAND_BIAS) < 0.01
    assert np.mean(filters[~true] == 0) < 0.1


def test_damage_of_one_substitution_casts_less_doubt_on_the_others():
    damaged = np.arange(3000) < 2400
    changes = np.where(damaged, 0, np.arange(3000) % 6)
    qual, _ = judge(np.where(damaged, 0.15, 0.5)[:, None], np.ones(3000), changes=changes, depth=16)
    assert np.median(qual[~damaged & (changes > 0)]) > np.median(qual[~damaged & (changes == 0)]) + 5


def test_a_substitution_is_the_same_on_either_strand():
    first, second = np.array([(a, b) for a in range(4) for b in range(4) if a != b]).T
    assert change_of(first, second).tolist() == change_of(3 - first, 3 - second).tolist()
    assert np.bincount(change_of(first, second)).tolist() == [2] * 6


def test_a_long_contig_has_a_depth_of_its_own_unless_it_is_that_of_a_duplication():
    contigs, copies = np.repeat([0, 1, 2], [10_000, 400, 400]), np.array([1, 2, 6])
    depths = np.random.default_rng(1).poisson(40 * copies[contigs, None], (len(contigs), 2)).astype(np.int32)
    coverage = Coverage(depths, 128 * np.arange(len(contigs)), contigs, 128)
    odds = coverage.repeat_odds(80 * copies, np.full(3, 80.0), np.arange(3), np.full(3, 0.5))
    chromosome, duplication, plasmid = np.exp(odds)
    assert max(chromosome, plasmid) < 0.1 < 0.5 < duplication
