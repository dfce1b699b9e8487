import math
import random

import numpy as np
import pytest

from bubblecall import engine
from bubblecall.engine.kmers.count_table import SPECTRUM_SIZE
from bubblecall.engine.kmers.spectrum import FALLBACK_MIN_COUNT, find_peak, min_count_of
from tests import simulate
from tests.engine.running import request_for


def poisson(kmers, mean):
    return np.array([kmers * math.exp(n * math.log(mean) - mean - math.lgamma(n + 1)) for n in range(SPECTRUM_SIZE)])


def spectrum(depth, heterozygous=0.0, genome=100_000):
    expected = poisson(genome * (1 - heterozygous), depth) + poisson(2 * genome * heterozygous, depth / 2)
    counts = np.random.default_rng(1).poisson(expected + poisson(93 * genome, depth * 0.003))
    counts[0] = 0
    return counts


AMPLICON = np.concatenate([[1000 * 55_000], spectrum(130, genome=93_000)[1:-1], [1000]])


@pytest.mark.parametrize("depth", [6, 12, 25, 80, 400])
@pytest.mark.parametrize("heterozygous", [0.0, 0.1])
def test_the_threshold_parts_errors_from_heterozygous_alleles(depth, heterozygous):
    peak = find_peak(spectrum(depth, heterozygous))
    assert depth * (0.95 - heterozygous) < peak.depth < depth * 1.05
    assert poisson(93, depth * 0.003)[min_count_of(peak) :].sum() < 0.06
    assert poisson(1, depth / 2)[min_count_of(peak) :].sum() > (0.99 if depth > 20 else 0.79)


@pytest.mark.parametrize(
    "counts",
    [spectrum(1.5), (1e6 / np.arange(1, SPECTRUM_SIZE + 1) ** 1.5).astype(int), np.zeros(SPECTRUM_SIZE, int), AMPLICON],
    ids=["shallow", "rna", "empty", "amplicon"],
)
def test_no_clear_peak(counts):
    assert find_peak(counts) is None


def test_auto_is_per_sample_and_warns_where_it_falls_back(tmp_path):
    rng = random.Random(1)
    genome = simulate.genome(rng, 8000)
    samples = [simulate.reads(rng, [genome], depth, error_rate=0.01) for depth in (120, 25, 2)]
    report = engine.call(request_for(tmp_path, samples, min_count="auto"))
    deep, usual, shallow = report.samples
    assert deep.min_count > usual.min_count >= shallow.min_count == FALLBACK_MIN_COUNT
    assert deep.kmer_depth == pytest.approx(120 * 0.7 * 0.99**31, rel=0.1)
    assert shallow.kmer_depth is None
    (warning,) = [notice.message for notice in report.warnings if notice.code == "no_spectrum_peak"]
    assert "s3" in warning
    assert "s2" not in warning
