"""The kernels that find a read's barcode, against plain Python."""

import random
from collections import Counter

import numpy as np
import pytest

from bubblecall.engine.reads.barcodes import unknown
from bubblecall.engine.reads.barcodes.matching import AMBIGUOUS, NO_MATCH, MateBarcodes, match_reads
from bubblecall.engine.reads.barcodes.sites import learn_site, site_text
from bubblecall.engine.reads.barcodes.sorting import Layout
from bubblecall.engine.reads.mates.blocks import padded
from tests.engine.reads.reading import coded
from tests.lanes import misread, molecule
from tests.simulate import genome

LETTERS = {"A": "A", "C": "C", "G": "G", "T": "T", "W": "AT"}


def laid_out(reads):
    codes = np.frombuffer(coded((read, "I" * len(read)) for read in reads), np.uint8)
    layout = Layout.of(padded(codes), len(codes), len(reads))
    return padded(codes), layout.starts[0], layout.lengths[0]


def matched(reads, barcodes, site):
    bits = [sum(1 << "ACGT".index(base) for base in LETTERS[letter]) for letter in site]
    found = match_reads(*laid_out(reads), MateBarcodes.of(barcodes, bits))
    return list(zip(found.numbers.tolist(), found.mismatches.tolist(), strict=True))


def mismatches(read, pattern):
    return sum(base not in LETTERS[letter] for base, letter in zip(read.ljust(40, "N"), pattern, strict=False))


def plain_match(read, barcodes, site):
    candidates = []
    for number, barcode in enumerate(barcodes):
        wrong, site_wrong = mismatches(read, barcode), mismatches(read[len(barcode) :], site)
        if wrong <= 1 and len(barcode) <= len(read):
            score = (2 * len(barcode) if site else 0) - 10 * (wrong + site_wrong)
            candidates.append((-score, number, wrong, site_wrong))
    if not candidates:
        return NO_MATCH, 0
    (cost, number, wrong, site_wrong), *others = sorted(candidates)
    places = range(3, min(max(map(len, barcodes)) + 4, 24) + 1)
    site_elsewhere = site and any(not mismatches(read[place:], site) for place in places)
    if (wrong and site_wrong > 1) or (wrong + site_wrong > 1 and site_elsewhere):
        return NO_MATCH, 0
    return (AMBIGUOUS, 0) if others and others[0][0] - cost < 6 else (number, wrong)


@pytest.mark.parametrize("site", ["", "CGG", "CWGC", "TGCAGG"])
@pytest.mark.parametrize("seed", range(5))
def test_reads_match_as_in_plain_python(seed, site):
    rng = random.Random(seed)
    barcodes = [genome(rng, rng.choice([3, 4, 4, 5, 6, 9, 24])) for _ in range(12)]
    barcodes += [(each + site.replace("W", "A"))[: rng.randint(4, 10)] for each in barcodes[:4]]
    barcodes = [*dict.fromkeys([*barcodes, barcodes[0][:-1] + "A", barcodes[0][:-1] + "C"])]
    sources = [*barcodes, genome(rng, 5), genome(rng, 8)]
    lengths = [0, 2, 4, 7, 40, 40, 40, 40]
    reads = [
        misread(rng, molecule(rng, rng.choice(sources), 1, [site.replace("W", rng.choice("AT"))], length), 0.06)[0]
        for length in rng.choices(lengths, k=1500)
    ]
    expected = [plain_match(read, barcodes, site) for read in reads]
    assert matched(reads, barcodes, site) == expected
    assert {(NO_MATCH, 0), (AMBIGUOUS, 0)} < set(expected)


@pytest.mark.parametrize(
    ("barcodes", "site", "read", "expected"),
    [
        (["ACGTA", "TTGCC"], "", "ACGTTCCCC", (0, 1)),
        (["ACGTA", "TTGCC"], "", "NCGTACCCC", (0, 1)),
        (["ACGTA", "TTGCC"], "", "NCGTTCCCC", (NO_MATCH, 0)),
        (["ACGTA", "ACGTC"], "", "ACGTCCCCC", (1, 0)),
        (["ACGTA", "ACGTC"], "", "ACGTGCCCC", (AMBIGUOUS, 0)),
        (["ACGT", "ACGTA"], "", "ACGTACCCC", (AMBIGUOUS, 0)),
        (["ACGT", "ACGTT"], "TGCAG", "ACGTTGCAGCCCCC", (0, 0)),
        (["ACGT", "ACGTT"], "TGCAG", "ACGTTTGCAGCCCC", (1, 0)),
        (["ACGT", "ACGTTGCAG"], "TGCAG", "ACGTTGCAGCCCCCC", (0, 0)),
        (["ACGT", "ACGTTGCAG"], "TGCAG", "ACGTTGCAGTGCAGC", (1, 0)),
        (["ACGT", "ACGTTGCAG"], "TGCAG", "ACGTTGCAGTGGAGC", (AMBIGUOUS, 0)),
        (["ACGT"], "TGCAG", "ACGTCCTGCAGCCCC", (NO_MATCH, 0)),  # of an unlisted barcode
        (["ACGT"], "TGCAG", "ACGTCCCCCCCCCCC", (0, 0)),
        (["ACGT"], "TGCAG", "ACGACCCCCCCCCCC", (NO_MATCH, 0)),
    ],
)
def test_hard_cases(barcodes, site, read, expected):
    assert matched([read], barcodes, site) == [expected]


@pytest.mark.parametrize(
    ("sites", "expected"), [(["TGCAG"], "TGCAG"), (["CAGC", "CTGC"], "CWGC"), (["T"], ""), ([""], "")]
)
def test_the_site_is_learnt_although_one_barcode_starts_another(sites, expected):
    rng, barcodes = random.Random(1), ["ACGT", "ACGTCA", "GGATCCA"]
    reads = [misread(rng, molecule(rng, rng.choice(barcodes), 1, [rng.choice(sites)]), 0.01)[0] for _ in range(900)]
    assert site_text(np.array(learn_site(*laid_out(reads), barcodes))) == expected


def test_unknown_starts_are_counted_exactly_even_when_the_table_is_full():
    rng, counts = np.random.default_rng(1), unknown.UnknownCounts()
    common = rng.integers(5**4, 5**4 + 30, 300_000)
    starts = np.where(rng.random(len(common)) < 0.1, common, rng.integers(5**20, 2 * 5**20, len(common)))
    for part in np.array_split(starts, 7):
        counts.add(np.stack([part, np.ones_like(part), np.full_like(part, 2)], axis=1))
    expected = sorted(Counter(starts.tolist()).items(), key=lambda item: (-item[1], item[0]))[:20]
    spell = str.maketrans("01234", "ACGTN")
    assert [(each.barcode, each.reads) for each in counts.commonest(20)] == [
        (np.base_repr(start, 5)[1:].translate(spell), 2 * count) for start, count in expected
    ]
