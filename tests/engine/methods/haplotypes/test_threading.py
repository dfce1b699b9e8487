"""Reads' paths and their trie, against plain Python."""

import random
from collections import Counter

import numpy as np
import pytest

from bubblecall.engine.lowlevel.bases import READ_END, UNKNOWN
from bubblecall.engine.methods.haplotypes import seeds as seeds_module
from bubblecall.engine.methods.haplotypes.assembly import threading
from bubblecall.engine.methods.haplotypes.assembly.anchors import UnitigIndex
from bubblecall.engine.methods.haplotypes.assembly.mate_links import MateLinks
from bubblecall.engine.methods.haplotypes.assembly.trie import ARC, NO_NODE, READS, PathTrie
from bubblecall.engine.methods.haplotypes.seeds import Seeds
from bubblecall.engine.methods.haplotypes.segments import Block, cut_segments
from bubblecall.engine.runtime.memory import Budget
from bubblecall.engine.runtime.stored_reads import SPARE_CODES
from bubblecall.engine.runtime.threads import Team
from tests import simulate
from tests.engine.running import graph_of, tangled_haplotypes, unitig_texts


def threaded(graph, reads, quality=30):
    codes = [
        code
        for read in reads
        for code in [*(UNKNOWN if base == "N" else "ACGT".index(base) | quality << 2 for base in read), READ_END]
    ]
    block, paths = Block.allocate(len(codes) + SPARE_CODES), np.empty(threading.PATH_BUFFER, np.int32)
    block.codes[:] = codes + [READ_END] * SPARE_CODES
    unitig_index, threader = UnitigIndex.of(graph, Team(2)), threading.Threader.allocate()
    segment, segments, found = 0, cut_segments(block, len(codes), False), [[]]
    links = MateLinks.allocate(graph, 1.0, Budget(None, 1), in_use=False)
    while segment < segments:
        segment, filled = threading.thread_reads(graph, unitig_index, links, threader, block, segment, segments, paths)
        for arc in paths[:filled].tolist():
            found.append([]) if arc == threading.PATH_END else found[-1].append(arc)
    return found[:-1]


def plain_paths(graph, reads):
    k, arcs = graph.k, [text for each in unitig_texts(graph) for text in (each, simulate.reverse_complement(each))]
    places = {text[at : at + k]: (arc, at) for arc, text in enumerate(arcs) for at in range(len(text) - k + 1)}
    walked = [[places[read[at : at + k]] for at in range(len(read) - k + 1)] for read in reads]
    paths = [[arc for step, (arc, at) in enumerate(each) if not (step and at)] for each in walked]
    return [path for path in paths if len(path) > 1]


@pytest.mark.parametrize("k", [15, 31])
def test_exact_reads_follow_the_arcs_of_their_kmers(tmp_path, k):
    rng = random.Random(k)
    haplotypes = tangled_haplotypes(rng, k, length=3000)
    reads = simulate.reads(rng, haplotypes, 60, 300)
    graph = graph_of(tmp_path, [haplotypes], min_count=1, kmer_size=k)
    assert len(expected := plain_paths(graph, reads)) > 300
    assert threaded(graph, reads) == expected


def test_a_path_survives_an_error_but_not_a_doubtful_base_at_a_fork(tmp_path):
    rng = random.Random(1)
    one = simulate.genome(rng, 280)
    other = simulate.with_variants(one, [(140, one[140], simulate.other_base(rng, one[140]))])
    graph = graph_of(tmp_path, [[one, other]], min_count=1)
    erring = simulate.with_variants(one, [(250, one[250], simulate.other_base(rng, one[250]))])
    assert threaded(graph, [erring]) == plain_paths(graph, [one]) != []
    assert threaded(graph, [one], quality=5) == threaded(graph, [one[:140] + "N" + one[141:]]) == []


def test_the_trie_counts_each_path_from_its_first_landmark_on_both_strands():
    rng = random.Random(2)
    landmarks = np.array([rng.random() < 0.5 for _ in range(6)])
    paths = [[rng.randrange(3 if step else 12) for step in range(rng.randint(2, 9))] for _ in range(20_000)]
    trie, expected = PathTrie(landmarks, 10**6, Budget(None, 1)), Counter()
    batches = [np.array([arc for path in paths[i::40] for arc in [*path, -1]], np.int32) for i in range(40)]
    Team(4).map(lambda batch, _: trie.add(batch, 1.0), batches, lambda: None)
    for path in [*paths, *([arc ^ 1 for arc in reversed(path)] for path in paths)]:
        first = next((step for step, arc in enumerate(path) if landmarks[arc >> 1]), len(path))
        expected.update(tuple(path[first:stop]) for stop in range(first + 2, len(path) + 1))

    def below(node, path):
        child = trie.nodes[node, 2]
        while child != NO_NODE:
            longer = (*path, int(trie.nodes[child, ARC]))
            yield longer, int(trie.nodes[child, READS])
            yield from below(child, longer)
            child = trie.nodes[child, 3]

    assert sorted(item for root in range(12) for item in below(root, (root,))) == sorted(expected.items())


def test_seeds_are_the_same_however_threads_share_the_work(monkeypatch):
    words = np.resize(np.random.default_rng(3).integers(1 << 63, size=7, dtype=np.uint64), 3000)
    stretches = (np.array([5, 700, 40_000]), np.array([20, 39_990, 90_000]), 21, 2)
    alone = Seeds.of(words, *stretches, Team(1))
    monkeypatch.setattr(seeds_module, "_TASK_BASES", 100)
    together = Seeds.of(words, *stretches, Team(4))
    assert np.diff(alone.bucket_starts).max() > 300
    assert np.array_equal(alone.entries, together.entries)
    assert np.array_equal(alone.bucket_starts, together.bucket_starts)
