"""The sketch of mates' links, against plain Python."""

import random
from collections import Counter

import numba
import numpy as np

from bubblecall.engine.methods.haplotypes.assembly.mate_links import (
    MATE_REACH,
    MateLinks,
    link_mates,
    linking_pairs,
    pass_arc,
    room_for_flanks,
)

FLANKS, REPEATS = range(20), range(20, 40)  # arcs


@numba.njit
def link(links, path, mate_path):
    link_mates(links, path, mate_path)


@numba.njit
def pairs_after(links, flanks, flank, kmers_since, arc):
    pass_arc(links, flanks, flank, 100)
    pass_arc(links, flanks, arc, kmers_since)
    return linking_pairs(links, flanks, arc)


def test_a_pair_counts_once_for_its_longest_flank_and_each_arc_of_its_mate():
    rng = random.Random(1)
    links = MateLinks(np.array([*range(50, 60), *[255] * 10], np.uint8), np.zeros(1 << 16, np.int32))
    expected = Counter()
    for _ in range(900):
        path, mate_path = [2 * unitig for unitig in rng.sample(range(10), 2)], rng.choices(REPEATS, k=4)
        link(links, np.array(path, np.int32), np.array(mate_path, np.int32))
        expected.update((max(path), arc ^ 1) for arc in set(mate_path))
    assert min(expected.values()) < 15 < max(expected.values())
    for flank in FLANKS:
        for arc in REPEATS:
            assert pairs_after(links, room_for_flanks(), flank, MATE_REACH, arc) == min(expected[flank, arc], 15)
            assert pairs_after(links, room_for_flanks(), flank, MATE_REACH + 1, arc) == 0
