import random

import numpy as np
import pytest

from bubblecall.engine.lowlevel.bases import NO_QUALITY, READ_END, UNKNOWN
from bubblecall.engine.methods.bubbles.evidence.index import index_paths
from bubblecall.engine.methods.bubbles.evidence.keys import CROWD, Keys
from bubblecall.engine.methods.bubbles.evidence.mapper import Mapper, Support, least_spans, map_block
from bubblecall.engine.methods.bubbles.evidence.paths import Paths
from bubblecall.engine.methods.path_pairs.pairs import PathPairs
from bubblecall.engine.runtime.stored_reads import SPARE_CODES
from bubblecall.engine.runtime.threads import Team
from tests import simulate
from tests.engine import plain


def mapped(texts, sites, reads, qualities, k, max_mismatches):
    bases = np.array(["ACGT".index(base) for base in "".join(texts)], np.uint8)
    pairs = PathPairs(np.array([len(text) for text in texts], np.int32), bases, np.empty((0, 2), np.int32))
    positions = np.array([site for each in sites for site in each], np.int32)
    paths = Paths.of(pairs, positions, np.cumsum([0, *map(len, sites)]), range(len(texts)))
    codes = []
    for read, its in zip(reads, qualities, strict=True):
        codes += [UNKNOWN if b == "N" else "ACGT".index(b) | q << 2 for b, q in zip(read, its, strict=True)]
        codes.append(READ_END)
    mapper, support = Mapper.allocate(len(codes) + SPARE_CODES, len(texts)), Support.allocate(paths)
    mapper.codes[:] = codes + [READ_END] * SPARE_CODES
    keys = Keys.of([paths], len(paths.text), k, max_mismatches)
    indexes = index_paths(paths, keys, keys.crowded_paths(paths, Team(2)), min(map(len, texts)), Team(2))
    map_block(indexes, paths, mapper, len(codes), support)
    least = np.empty(len(texts), np.int32)
    least_spans(k, paths, support, least)
    return np.column_stack([support.totals, least]).tolist()


@pytest.mark.parametrize(("k", "max_mismatches"), [(11, 0), (11, 3), (21, 2), (31, 1), (31, 4), (33, 1), (63, 2)])
def test_reads_map_as_they_do_at_every_shift_in_plain_python(k, max_mismatches):
    rng = random.Random(k + max_mismatches)
    genome = simulate.genome(rng, 2 * k) + "CAG" * k + simulate.genome(rng, 2 * k)
    spans = [(k // 2, 2 * k - 1), (k, 3 * k), (2 * k + 4, k + 5), (5 * k, k + 3)]
    texts = [genome[start : start + length] for start, length in spans]
    sites = [[k - 1], [k - 1, 2 * k], [5, k - 1], [3, k - 1]]
    reads = ["", "ACGT", genome]
    for length in (k - 1, k, k + 9, 3 * k):
        reads += simulate.reads(rng, [genome], 3, length, error_rate=0.7 * (max_mismatches + 1) / k)
    reads += [read[:k] + "N" + read[k + 1 :] for read in reads[-8:]]
    qualities = [[rng.randrange(45) for _ in read] for read in reads]
    expected = []
    for text, its_sites in zip(texts, sites, strict=True):
        hits = [
            plain.map_read(*read, text, its_sites, k, max_mismatches) for read in zip(reads, qualities, strict=True)
        ]
        hits = [hit for hit in hits if hit]
        seen = [quality for _, each in hits for quality in each]
        least = min(sum(at in spanned for spanned, _ in hits) for at in range(len(text) - k + 1))
        expected.append([len(hits), sum(seen), len(seen), least])
    assert all(row[0] for row in expected)
    assert mapped(texts, sites, reads, qualities, k, max_mismatches) == expected


def test_a_read_longer_than_a_batch_of_windows_counts_once_and_fasta_has_no_quality():
    rng = random.Random(1)
    path = simulate.genome(rng, 32)
    read = "".join(path + simulate.genome(rng, 900) for _ in range(4))
    assert mapped([path], [[15]], [read], [[NO_QUALITY] * len(read)], 31, 1) == [[1, 0, 0, 1]]


def test_reads_are_not_looked_up_by_what_a_crowd_of_paths_shares():
    rng = random.Random(2)
    texts = ["A" * 35 + "C" + simulate.genome(rng, 25) for _ in range(CROWD)]
    reads = ["G" * 60 + "A" * 33, texts[0]]
    rows = mapped(texts, [[35]] * len(texts), reads, [[30] * len(read) for read in reads], 31, 1)
    assert mapped(texts[:2], [[35]] * 2, reads[:1], [[30] * 93], 31, 1)[1][0] == 1
    assert [row[0] for row in rows] == [1] + [0] * (len(texts) - 1)
