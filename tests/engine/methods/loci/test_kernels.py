"""The steps from reads to loci, and from molecules to haplotypes, against plain Python."""

import functools
import itertools
import random
from collections import Counter

import numpy as np
import pytest

from bubblecall.engine.lowlevel.jit import kernel
from bubblecall.engine.methods.haplotypes.calling.excess_haplotypes import count_excess
from bubblecall.engine.methods.haplotypes.calling.kin import count_kin
from bubblecall.engine.methods.haplotypes.calling.locus_phasing import phase_loci
from bubblecall.engine.methods.haplotypes.loci import tags as tags_module
from bubblecall.engine.methods.haplotypes.loci.distance import Stretch, distance, wavefronts
from bubblecall.engine.methods.haplotypes.loci.neighbours import DISTANCE, TAG, find_neighbours
from bubblecall.engine.methods.haplotypes.loci.overlaps import _both_strands
from bubblecall.engine.methods.haplotypes.loci.tags import TAG_SPAN, count_tags
from bubblecall.engine.reads.kinds.protocol import Protocol
from bubblecall.engine.runtime.threads import Team
from tests import simulate
from tests.engine.methods.haplotypes.calling import with_snps
from tests.engine.running import after_reading, request_for, unpacked


def plain_distance(one, other):
    longest = min(len(one), len(other)) // 8

    @functools.cache
    def rest(i, j):
        if i >= len(one) or j >= len(other):
            return 0
        gaps = (
            (rest(i + size, j) for size in range(1, longest + 1)),
            (rest(i, j + size) for size in range(1, longest + 1)),
        )
        return min(rest(i + 1, j + 1) + (one[i] != other[j]), 2 + min(itertools.chain(*gaps)))

    return rest(0, 0)


def mutated(rng, sequence, mutations):
    for _ in range(mutations):
        at = rng.randrange(len(sequence))
        sequence = sequence[:at] + simulate.genome(rng, rng.choice([1, 1, 1, 0, 3])) + sequence[at + 1 :]
    return sequence


def test_distance_counts_an_indel_as_one_mutation():
    rng, measure = (
        random.Random(1),
        kernel(lambda words, one, other, limit, fronts: distance(words, one, other, limit, fronts)),
    )
    found = Counter()
    for _ in range(150):
        one = simulate.genome(rng, rng.randint(30, 45))
        other, limit = mutated(rng, one, rng.randrange(6)), rng.randrange(7)
        words = _both_strands(np.array(["ACGT".index(base) for base in one + other], np.uint8))
        expected = min(plain_distance(one, other), limit + 1)
        assert measure(words, Stretch(0, len(one)), Stretch(len(one), len(other)), limit, wavefronts()) == expected
        found[expected] += 1
    assert len(found) >= 6


def tags_of(folder, read_sets, length):
    run = after_reading(request_for(folder, read_sets, method="haplotypes"))
    (folder / "tags").mkdir()
    tags = count_tags(run, Protocol("rad", tag_length=length), folder / "tags", lambda _: None)
    text = unpacked(tags.words)
    return tags, [text[number * TAG_SPAN :][:size] for number, size in enumerate(tags.lengths)]


def test_tags_are_the_starts_that_recur(tmp_path, monkeypatch):
    monkeypatch.setattr(tags_module, "_PARTITION_MOLECULES", 200)
    monkeypatch.setattr(tags_module, "_BATCH_ROWS", 64)
    rng = random.Random(2)
    loci = [simulate.genome(rng, rng.choice([20, 40, 90, 90])) for _ in range(300)] + ["ACGTN" * 18]
    read_sets = [[simulate.with_errors(rng, each, 0.003) for each in rng.choices(loci, k=400)] for _ in range(3)]
    counts = [Counter(read[:70] for read in reads if len(read) >= 24 and "N" not in read[:70]) for reads in read_sets]
    expected = {
        tag: [[sample, own[tag]] for sample, own in enumerate(counts) if own[tag]]
        for tag, total in sum(counts, Counter()).items()
        if total > 1
    }
    tags, texts = tags_of(tmp_path, read_sets, 70)
    holders = [rows.tolist() for rows in np.split(tags.holders, tags.first_holder[1:-1])]
    assert dict(zip(texts, holders, strict=True)) == expected
    assert tags.totals.tolist() == sorted((sum(count for _, count in rows) for rows in holders), reverse=True)


def test_a_tags_nearest_neighbour_is_found(tmp_path):
    rng = random.Random(3)
    loci = ["TGCAG" + simulate.genome(rng, 91) for _ in range(60)]
    alleles = [with_snps(each, rng.sample(range(96), rng.randint(1, 7))) for each in loci for _ in range(3)]
    tags, texts = tags_of(tmp_path, [[each for each in loci + alleles for _ in range(rng.randint(2, 9))]], 96)
    nearest = find_neighbours(tags, 96, Team(2))[:, 0]
    for number, text in enumerate(texts):
        apart = min((sum(map(str.__ne__, text, other)) for other in texts[:number]), default=96)
        if apart <= 7:
            assert min(apart, 2) <= nearest[number, DISTANCE] <= apart  # a gap may be the shorter way
        elif apart > 20:
            assert nearest[number, TAG] == -1
    assert np.count_nonzero(nearest[:, TAG] >= 0) > 160


def linked(molecules):
    """Each is a list of a site and its allele, 0 or 1."""
    return np.array(
        [row for each in molecules for row in [*(2 * site + allele for site, allele in each), -1]], np.int32
    )


def two_alleles(sites):
    return np.arange(2 * sites) // 2, np.arange(2 * sites) % 2


@pytest.mark.parametrize("ploidy", [2, 3, 4, 6])
def test_phasing_finds_the_haplotypes_of_each_locus(ploidy):
    rng, loci = random.Random(ploidy), np.repeat(np.arange(30), 5)
    haplotypes = np.array([rng.choices([0, 1], k=ploidy) for _ in loci], np.int8)
    molecules = [
        [(site, int(haplotypes[site, copy]) ^ (rng.random() < 0.002)) for site in range(first, first + 5)]
        for first in range(0, len(loci), 5)
        for copy in range(ploidy)
        for _ in range(12)
    ]
    genotypes = np.sort(haplotypes)[:, None].copy()
    blocks = phase_loci([linked(molecules)], *two_alleles(len(loci)), loci, np.array([ploidy]), genotypes)[:, 0]
    for own in np.split(np.arange(len(loci)), 30):
        assert sorted(genotypes[own, 0].T.tolist()) == sorted(haplotypes[own].T.tolist())
        mixed = own[np.ptp(haplotypes[own], axis=1) > 0]
        assert blocks[mixed].tolist() == [(mixed[0] + 1) * (len(mixed) > 1) for _ in mixed]


def test_excess_haplotypes_are_counted_by_sample_and_locus():
    rng, loci, ploidies = random.Random(4), np.repeat(np.arange(25), 3), np.array([2, 2, 1, 4])
    expected, links = np.zeros((25, 2), int), []
    for ploidy in ploidies:
        molecules = []
        for locus in range(25):
            haplotypes = [tuple(rng.choices([0, 1], k=3)) for _ in range(rng.randint(1, 7))]
            counts = Counter(rng.choices(haplotypes, k=rng.randrange(30)))
            least = max(counts.total() / max(ploidy, 2) / 3, 2)
            expected[locus] += sum(n >= least for n in counts.values()) > ploidy, counts.total() >= 2 * (ploidy + 1)
            molecules += [list(enumerate(each, 3 * locus)) for each in counts.elements()]
        links.append(linked(molecules))
    assert expected[:, 0].sum() > 10
    assert count_excess(links, two_alleles(len(loci))[0], loci, ploidies).tolist() == expected[loci].tolist()


def test_kin_are_the_molecules_of_the_haplotype_that_has_the_rarer_allele():
    """The first site of each locus is its marker, but at the last locus no other sample has both its alleles."""
    rng, loci = random.Random(5), np.repeat(np.arange(20), 2)
    genotypes = np.zeros((40, 2, 2), np.int8)
    genotypes[:, 0, 1] = genotypes[:38:2, 1, 1] = 1
    molecules, expected = [], []
    for locus in range(20):
        side, shown, others = rng.randrange(2), rng.randint(2, 6), rng.randrange(5)
        own = [(side, 1)] * shown + [(side, 0)] * others + [(1 - side, 0)] * rng.randrange(9)
        molecules += [list(enumerate(each, 2 * locus)) for each in own]
        expected += [[0, 0, 0], [shown, shown + others, 1] if locus < 19 else [0, 0, 0]]
    carriers, rarer = np.zeros(40, np.int64), np.ones(40, np.int64)
    kin = count_kin([linked(molecules), linked([])], *two_alleles(40), loci, genotypes, carriers, rarer, rarer > 0)
    assert kin.tolist() == expected
