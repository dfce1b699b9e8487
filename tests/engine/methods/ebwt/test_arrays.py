"""The suffix order, the LCP array, the eBWT and the clusters, against plain Python."""

import random
import re
from collections import Counter, defaultdict
from itertools import groupby, pairwise, takewhile

import numpy as np
import pytest

from bubblecall.engine.methods.ebwt.buckets import Buckets
from bubblecall.engine.methods.ebwt.clusters import FIRST, SIZE, STOP, Clusters, find_clusters, usual_sizes
from bubblecall.engine.methods.ebwt.rules import Rules
from bubblecall.engine.methods.ebwt.suffixes import MAX_DEPTH, Sorter
from bubblecall.engine.methods.ebwt.text import BREAK, DOUBTFUL, Blocks, load_text
from bubblecall.engine.reads.stage import store_reads, stored_reads
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.threads import Team
from tests import simulate
from tests.engine.running import request_for

ALL, NONE = 0, 63  # sampling bits


def random_reads(rng):
    """Two samples with repeats, runs of one base, unknown bases, duplicates and empty reads. Lower case is doubtful."""
    genome = simulate.genome(rng, 150, rng.choice([None, [8, 1, 0, 1]])) + "A" * 40 + "CA" * 20
    genome += simulate.reverse_complement(genome[20:90])

    def read():
        start = rng.randrange(len(genome))
        bases = simulate.with_errors(rng, genome[start : start + rng.choice([0, 1, 15, 29, 32, 58, 100])], 0.02)
        return "".join(rng.choices([base, base.lower(), "N"], [94, 5, 1])[0] for base in bases)

    samples = [[read() for _ in range(rng.randint(20, 50))] for _ in range(2)]
    return [[*reads, *reads[:3], genome[:70]] for reads in samples]


def text_of(folder, read_sets):
    """The packed text, and the same as a string with $ for every break."""
    request = request_for(folder, read_sets, method="ebwt", quality_offset="33")
    for sample, reads in zip(request.samples, read_sets, strict=True):
        qualities = (re.sub("[a-z]", "4", re.sub("[A-Z]", "5", read)) for read in reads)  # Phred 19 and 20
        sample.files[0].path.write_text("".join(map("@r\n{}\n+\n{}\n".format, reads, qualities)))
    run = Run(request, None)
    with run.monitor.stage("reads") as stage:
        store_reads(run, run.inputs, stage)
    blocks, plain = Blocks.of([stored_reads(run, each) for each in run.read_sets]), ""
    for start, reads in zip(blocks.sample_starts, read_sets, strict=False):
        plain = plain.ljust(start, "$") + "$".join(reads).replace("N", "$")
    plain = plain.ljust(32 * blocks.words, "$")
    return load_text(blocks, 20, Team(2), lambda _: None), plain + simulate.reverse_complement(plain)


def naive_rows(plain, least_length):
    """Of each suffix, in order: its bases, its position and the letter before it."""
    suffixes = [(plain[at : plain.index("$", at)].upper()[:MAX_DEPTH], at, plain[at - 1]) for at in range(len(plain))]
    return sorted(row for row in suffixes if len(row[0]) >= least_length)


def naive_lcp(rows):
    return [0] + [sum(takewhile(bool, map(str.__eq__, one[0], other[0]))) for one, other in pairwise(rows)]


def built(text, least_length, *, most=1 << 30, threads=1, least=1, sampling=ALL):
    """The sorter and its count of suffixes, after each pass."""
    buckets = Buckets.count(text, least_length, Team(threads))
    records, sorter = np.empty(buckets.sizes.sum(), np.uint64), Sorter(text, buckets.sizes.sum())
    for run in buckets.passes(most):
        yield sorter.suffixes, sorter.sort(records, buckets.gather(run, records), run.start, least, sampling)


def spelled(letters):
    return ["$" if letter & BREAK else "ACGTacgt"[letter & (DOUBTFUL | 3)] for letter in letters.tolist()]


@pytest.mark.parametrize("seed", range(12))
def test_the_whole_arrays_equal_a_naive_construction(tmp_path, seed):
    text, plain = text_of(tmp_path, random_reads(random.Random(seed)))
    rows = naive_rows(plain, 1)
    [(suffixes, count)] = built(text, 1, threads=1 + seed % 3)
    assert suffixes.positions[:count].tolist() == [position for _, position, _ in rows]
    assert spelled(suffixes.letters[:count]) == [letter for _, _, letter in rows]
    assert suffixes.shared[:count].tolist() == naive_lcp(rows)


def test_long_reads_are_ordered_by_their_first_bases(tmp_path):
    rng = random.Random(1)
    genome = simulate.genome(rng, 700)
    text, plain = text_of(tmp_path, [[genome + "T", genome + "A"], [genome[:400] + "C" + genome[400:]]])
    rows = naive_rows(plain, 16)
    [(suffixes, count)] = built(text, 16)
    assert suffixes.positions[:count].tolist() == [position for _, position, _ in rows]
    assert suffixes.shared[:count].tolist() == naive_lcp(rows)
    assert suffixes.shared[:count].max() == MAX_DEPTH


@pytest.mark.parametrize(("seed", "least_length", "most"), [(1, 16, 1500), (2, 10, 300), (3, 16, 60)])
def test_small_passes_join_up_to_the_same_order(tmp_path, seed, least_length, most):
    text, plain = text_of(tmp_path, random_reads(random.Random(seed)))
    passes = [
        suffixes.positions[:count].tolist() for suffixes, count in built(text, least_length, most=most, threads=2)
    ]
    assert len(passes) > 3
    assert [at for each in passes for at in each] == [position for _, position, _ in naive_rows(plain, least_length)]


@pytest.mark.parametrize(("seed", "least"), [(1, 1), (2, 2), (3, 3)])
def test_only_intervals_that_follow_two_common_bases_are_sorted(tmp_path, seed, least):
    text, plain = text_of(tmp_path, random_reads(random.Random(seed)))
    rows, tallies = naive_rows(plain, 16), defaultdict(Counter)
    for bases, _, letter in rows:
        tallies[bases[:16]][letter] += 1
    mixed = {prefix for prefix, tally in tallies.items() if sum(tally[base] >= least for base in "ACGT") > 1}
    mixed.add("A" * 16)  # its hash is 0, so it is in every sample
    [(suffixes, count)] = built(text, 16, least=least, sampling=NONE)
    assert 1 < len(mixed) < len(tallies)
    assert suffixes.positions[:count].tolist() == [position for bases, position, _ in rows if bases[:16] in mixed]


def naive_clusters(lcp, min_shared, least_branch, one_copy):
    """First and stop of each: intervals, cut at the last item of each valley of what `least_branch` suffixes share."""
    starts = [at for at, shared in enumerate(lcp) if shared < min_shared]
    for start, stop in zip(starts, [*starts[1:], len(lcp)], strict=True):
        heights = {at: min(lcp[at : at + least_branch - 1]) for at in range(start + 1, stop - least_branch + 2)}
        levels = [(height, max(run)) for height, run in groupby(heights, heights.get)]
        cuts = [b[1] for a, b, c in zip(levels, levels[1:], levels[2:], strict=False) if a[0] > b[0] < c[0]]
        if heights:
            cuts = cuts if stop - start > one_copy else []
            yield from zip([start, *cuts], [*cuts, stop], strict=True)


@pytest.mark.parametrize(
    ("seed", "min_shared", "least_branch", "one_copy"), [(1, 16, 2, 0), (2, 12, 2, 12), (3, 20, 3, 0), (4, 16, 6, 0)]
)
def test_clusters_lie_between_local_minima(tmp_path, seed, min_shared, least_branch, one_copy):
    text, plain = text_of(tmp_path, random_reads(random.Random(seed)))
    rows = naive_rows(plain, min(min_shared, 16))
    expected = list(naive_clusters(naive_lcp(rows), min_shared, least_branch, one_copy))
    [(suffixes, count)] = built(text, min_shared)
    rules = Rules(*[0] * len(Rules._fields))._replace(
        min_shared=min_shared, least_branch=least_branch, one_copy=one_copy
    )
    clusters = Clusters.allocate(count)
    found = clusters.rows[: find_clusters(text, suffixes, count, rules, clusters)]
    assert Counter(dict(enumerate(clusters.sizes))) == Counter(stop - first for first, stop in expected)
    assert len(found) > 3
    for row in found:
        assert any(first <= row[FIRST] < row[STOP] <= stop == first + row[SIZE] for first, stop in expected)
        assert len({letter for _, _, letter in rows[row[FIRST] : row[STOP]]} & set("ACGT")) > 1


def test_two_equal_tails_of_the_sizes_are_cut():
    sizes = np.zeros(300, np.int64)
    sizes[2], sizes[100:200] = 10_000, 10
    assert usual_sizes(sizes, 4, 10) == range(105, 195)
    assert usual_sizes(sizes, 4, 0) == range(300)


def test_no_tail_takes_the_size_that_nearly_all_clusters_have():
    assert 2 in usual_sizes(np.array([0, 0, 1000, 3, 5]), 2, 5)
