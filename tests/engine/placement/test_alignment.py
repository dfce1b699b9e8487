import functools
import random

import pytest

from bubblecall.engine.placement.alignment import align, base_sets
from tests.simulate import genome


def aligned(contig, target):
    return align(contig.encode(), base_sets(contig.encode()), target.encode())


def plain_cost(contig, target):
    """The least under affine gap costs."""

    @functools.cache
    def rest(i, j):
        if i == len(contig) or j == len(target):
            return (left := len(contig) - i + len(target) - j) and 12 + 2 * left
        moves = [rest(i + 1, j + 1) + 10 * (contig[i] != target[j])]
        moves += [rest(i + size, j) + 12 + 2 * size for size in range(1, len(contig) - i + 1)]
        return min(moves + [rest(i, j + size) + 12 + 2 * size for size in range(1, len(target) - j + 1)])

    return rest(0, 0)


@pytest.mark.parametrize("seed", range(3))
def test_gaps_join_the_ends_and_cost_no_more_than_plain_ones(seed):
    rng = random.Random(seed)
    for _ in range(60):
        contig = target = genome(rng, 24, rng.choice([None, (8, 1, 1, 3)]))
        for _ in range(rng.randint(0, 3)):
            at = rng.randrange(len(target))
            target = target[:at] + genome(rng, rng.randint(0, 4)) + target[at + rng.randint(0, 4) :]
        alignment = aligned(contig, target)
        places = [alignment.on_genome(i) for i in range(len(contig))]
        pairs = [(i, at) for i, at in enumerate(places) if at is not None]
        assert [at for _, at in pairs] == sorted({at for _, at in pairs} & set(range(len(target))))
        assert sum(gap.growth for gap in alignment.gaps) == len(contig) - len(target)
        mismatches = 10 * sum(contig[i] != target[at] for i, at in pairs)
        assert mismatches + 7 * len(alignment.gaps) <= alignment.cost <= plain_cost(contig, target)


def test_slips_are_whole_units_and_left_aligned():
    alignment = aligned("CC" + "GATA" * 6 + "GAT" + "GATA" * 9 + "CC", "CC" + "GATA" * 5 + "GAT" + "GATA" * 10 + "CC")
    assert [(gap.at, gap.growth) for gap in alignment.gaps] == [(2, 4), (25, -4)]
