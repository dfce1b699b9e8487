import random
from collections import Counter as Tally

import numpy as np
import pytest

from bubblecall.engine.kmers.count_table import SPECTRUM_SIZE, Rule
from bubblecall.engine.kmers.counter import Counter, CounterSize
from bubblecall.engine.kmers.stage import superkmers
from bubblecall.engine.kmers.superkmers import layout_of
from bubblecall.engine.pipeline.stages import count_only
from bubblecall.engine.runtime.partitioning import partition_ranges
from tests import simulate
from tests.engine import plain
from tests.engine.running import after_reading, request_for, unpacked


def noisy_samples(rng, count=3):
    genome = simulate.genome(rng, 1200)
    samples = [simulate.reads(rng, [genome], 6, rng.choice([70, 150]), 0.01) for _ in range(count)]
    for reads in samples:
        reads += [read[:20] + "N" + read[21:] for read in reads[:10]] + ["", "ACGT", "A" * 200, "T" * 3000, genome]
    return samples


def count_all(run, rule, size):
    source = superkmers(run)
    counter, totals = Counter(source, rule, size), {}
    for partitions in partition_ranges(source.sizes, size.records):
        for batch in counter.solid_kmers(partitions):
            for row in batch:
                kmer = unpacked(row[:-1])[: layout_of(run).k]
                assert kmer not in totals
                totals[kmer] = int(row[-1])
    return totals, counter.take_spectra()


@pytest.mark.parametrize("k", [11, 13, 21, 31, 33, 47, 63])
def test_solid_kmers_are_those_of_a_plain_count(tmp_path, k):
    samples = noisy_samples(random.Random(k))
    request = request_for(tmp_path, samples, kmer_size=k, min_count=[2, 4, 3], max_count=7)
    found = [unpacked(row)[:k] for batch in count_only(request) for row in batch]
    assert sorted(found) == sorted(plain.solid_kmers(samples, k, [2, 4, 3], 7))


@pytest.mark.parametrize("k", [31, 41])
@pytest.mark.parametrize(("records", "table_bits"), [(100_000, 16), (100_000, 11), (3, 11)])
def test_totals_and_spectra_do_not_depend_on_buffer_sizes(tmp_path, k, records, table_bits):
    samples = noisy_samples(random.Random(1))
    run = after_reading(request_for(tmp_path, samples, kmer_size=k))
    totals, spectra = count_all(run, Rule(np.array([3, 3, 3]), 2**31 - 1), CounterSize(1, records, table_bits, 0))
    counts = [plain.count_kmers(reads, k) for reads in samples]
    assert totals == {kmer: sum(each[kmer] for each in counts) for kmer in plain.solid_kmers(samples, k, [3, 3, 3])}
    for spectrum, each in zip(spectra, counts, strict=True):
        expected = Tally(min(count, SPECTRUM_SIZE - 1) for count in each.values())
        expected[0] = sum(count for count in each.values() if count >= SPECTRUM_SIZE - 1)
        assert {count: int(kmers) for count, kmers in enumerate(spectrum) if kmers} == expected


def test_a_bin_with_more_kmers_than_the_table_is_counted_in_slices(tmp_path):
    rng = random.Random(2)
    core = simulate.genome(rng, 25)
    reads = [simulate.genome(rng, 12) + core + simulate.genome(rng, 12) for _ in range(1500)]
    run = after_reading(request_for(tmp_path, [reads]))
    totals, _ = count_all(run, Rule(np.array([1]), 2**31 - 1), CounterSize(1, 100_000, 11, 0))
    assert totals == plain.count_kmers(reads, 31)


def test_counts_are_not_summed_over_samples_unless_pooled(tmp_path):
    read = simulate.genome(random.Random(3), 40)
    run, size = after_reading(request_for(tmp_path, [[read] * 2] * 3)), CounterSize(1, 1000, 12, 0)
    assert count_all(run, Rule(np.array([3, 3, 3]), 100), size)[0] == {}
    assert count_all(run, Rule(np.array([3, 3, 3]), 100, min_total=7), size)[0] == {}
    assert count_all(run, Rule(np.array([3, 3, 3]), 100, min_total=6), size)[0] == plain.count_kmers([read] * 6, 31)


def test_counts_do_not_wrap(tmp_path):
    run = after_reading(request_for(tmp_path, [["G" * (2**14 + 30)] * 2**10 + ["G" * 31]]))
    size = CounterSize(1, 50_000, 12, 0)
    assert count_all(run, Rule(np.array([2**24 + 1]), 2**24 + 1), size)[0] == {"C" * 31: 2**24 - 1}
    assert count_all(run, Rule(np.array([1]), 2**24), size)[0] == {}
