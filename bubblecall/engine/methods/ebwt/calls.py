"""From clusters to *calls*: a variant as one cluster shows it, with the reads that support each allele.

A call's allele 0 is the cluster's commonest base or, of an indel, the shorter one.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, U8
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.wide import scramble
from bubblecall.engine.methods.ebwt.alleles import LETTERS_COLUMN, count_alleles
from bubblecall.engine.methods.ebwt.clusters import FIRST, NEAR_FIRST, NEAR_STOP, SIZE, STOP
from bubblecall.engine.methods.ebwt.contexts import (
    NO_ALIGNMENT,
    REACH,
    RIGHT,
    Contexts,
    align,
    build_consensus,
    compare_read,
    reconcile,
)
from bubblecall.engine.methods.ebwt.rules import Rules, Samples
from bubblecall.engine.methods.ebwt.suffixes import Suffixes
from bubblecall.engine.methods.ebwt.text import DOUBTFUL, Text, as_given, letter_at, opposite

CALL = np.dtype(
    [
        # Per allele and side: a hash of the alleles and of the context that leads up to them, on that side's strand.
        ("keys", np.uint64, 4),
        ("origin", np.int64),  # the position of the cluster's first voter
        ("support", np.int32),  # reads of the rarer allele
        ("cluster_size", np.int32),
        ("nearby", np.int32),  # suffixes of its interval, in and around the cluster
        ("crowd", np.int32),  # those whose reads agree with either allele
        ("differences", np.int16),  # between the alleles' contexts, besides the cluster's own variant
        ("site", np.int16),  # in `bases`: of the SNP, or of the first inserted base at its leftmost
        ("inserted", np.int16),
        ("repeat", np.int16),
        ("start", np.int16),  # of the flanks in `bases`
        ("stop", np.int16),
        ("other_base", np.uint8),  # of a SNP: allele 1
        ("bases", np.uint8, 2 * REACH),  # the haplotype of a SNP's allele 0, or of an indel's allele 1
    ],
    align=True,
)
CALLS, READS = range(2)  # items of Found.filled


class Found(NamedTuple):
    calls: Any
    reads: I64  # (n, 2): the position of a supporting base, as it was given; twice its call, plus its allele
    filled: I64  # may pass the buffers' ends, which makes the last cluster's calls void

    @classmethod
    def allocate(cls, calls: int, reads: int) -> "Found":
        return cls(np.zeros(calls, CALL), np.empty((reads, 2), np.int64), np.zeros(2, np.int64))


class Pair(NamedTuple):
    """Two aligned alleles of a cluster."""

    longer: int  # which left context; 0 for a SNP
    inserted: int
    repeat: int
    differences: int


@step
def _base(contexts: Contexts, side: int, at: int) -> Any:
    """Of a left context joined to the right one, which starts at 0."""
    return contexts.bases[RIGHT, at] if at >= 0 else 3 - contexts.bases[side, -1 - at]


@step
def _slide(contexts: Contexts, longer: int, inserted: int) -> int:
    repeat = 0
    while inserted and repeat < contexts.lengths[RIGHT]:
        if _base(contexts, longer, repeat - inserted) != contexts.bases[RIGHT, repeat]:
            break
        repeat += 1
    return repeat


@step
def _mark_supporters(
    text: Text, suffixes: Suffixes, cluster: I32, rules: Rules, contexts: Contexts, pair: Pair, sides: U8
) -> int:
    """For each suffix near the cluster, the left context that its read agrees with, or else RIGHT. Count the former.

    A voter has to agree over the core. Any other read may come from another copy of a repeat, and has to agree in all.
    """
    crowd = 0
    for at in range(cluster[NEAR_FIRST], cluster[NEAR_STOP]):
        sides[at], position, letter = RIGHT, suffixes.positions[at], suffixes.letters[at] & ~DOUBTFUL
        side = i64(letter == 3 - contexts.bases[1, 0])
        if letter != 3 - contexts.bases[side, 0]:
            continue
        reach = rules.context + 1 if cluster[FIRST] <= at < cluster[STOP] else REACH
        right, left = min(reach, contexts.lengths[RIGHT]), min(reach, contexts.lengths[side])
        wrong, compared = compare_read(text, position, contexts.bases[RIGHT], right, rules.mismatches)
        wrong += compare_read(text, opposite(text, position - 1), contexts.bases[side], left, rules.mismatches - wrong)[
            0
        ]
        # A read that ends where an indel can still slide fits both alleles.
        if wrong <= rules.mismatches and compared > pair.repeat:
            sides[at] = side
            crowd += 1
    return crowd


@step
def _covers(text: Text, position: int, column: int, contexts: Contexts, side: int) -> Any:
    return (
        compare_read(text, opposite(text, position - 1), contexts.bases[side], column + 1, REACH + i64(0))[1] > column
    )


@step
def _list_reads(
    text: Text, suffixes: Suffixes, cluster: I32, contexts: Contexts, pair: Pair, column: int, sides: U8, found: Found
) -> int:
    """The supporters of the next call, which is at `column` of the shorter left context, or -1 for the indel.

    Return those of the rarer allele.
    """
    first, listed, of_second = found.filled[READS], found.filled[READS], 0
    for at in range(cluster[NEAR_FIRST], cluster[NEAR_STOP]):
        side, position = i64(sides[at]), suffixes.positions[at]
        own = column + pair.inserted * (side == pair.longer) if column >= 0 else 0
        if side == RIGHT or not _covers(text, position, own, contexts, side):
            continue
        letter = letter_at(text, position - 1 - own)
        allele = side == pair.longer if column < 0 else letter == 3 - contexts.bases[1 - pair.longer, column]
        if column < 0 or allele or letter == 3 - contexts.bases[pair.longer, pair.inserted + column]:
            if listed < len(found.reads):
                found.reads[listed, 0] = as_given(text, position - 1 - own)
                found.reads[listed, 1] = 2 * found.filled[CALLS] + allele
            listed, of_second = listed + (letter < DOUBTFUL), of_second + (allele and letter < DOUBTFUL)
    found.filled[READS] = listed
    return min(of_second, listed - first - of_second)


@step
def _key(contexts: Contexts, side: int, last: int, direction: int, length: int, alleles: int) -> Any:
    """Of `length` bases from `last` outwards, on the strand on which they lead up to the variant."""
    key = u64(alleles)
    for at in range(last, last + direction * length, direction):
        key = scramble((key + u64(1 + (_base(contexts, side, at) ^ 3 * (direction > 0))),))
    return key


@step
def _describe(contexts: Contexts, length: int, pair: Pair, column: int, call: Any) -> None:
    indel, shorter = column < 0, 1 - pair.longer
    site = -pair.inserted if indel else -1 - pair.inserted - column
    for at in range(-contexts.lengths[pair.longer], contexts.lengths[RIGHT]):
        call.bases[REACH + at] = _base(contexts, pair.longer, at)
    call.site, call.inserted, call.repeat = REACH + site, pair.inserted * indel, pair.repeat * indel
    if indel:  # the shorter allele's letter, which keeps it left-aligned even where a SNP touches it
        call.bases[call.site - 1] = _base(contexts, shorter, i64(-1))
    call.start, call.stop = REACH - contexts.plain[pair.longer], REACH + contexts.plain[RIGHT]
    call.other_base, call.differences = _base(contexts, shorter, -1 - column), pair.differences
    for slot in range(4):
        allele, direction = slot >> 1, 2 * (slot & 1) - 1
        side = pair.longer if allele == indel else shorter
        if indel:  # both paths agree through the repeat, from either end
            last = (pair.repeat - 1 - pair.inserted * allele) * (direction < 0)
            alleles = 16 + 2 * pair.inserted + allele
        else:
            last = (site if side == pair.longer else -1 - column) + direction
            one, other = i64(call.bases[call.site]), i64(call.other_base)
            alleles = (other << 2 | one if allele else one << 2 | other) ^ 15 * (direction > 0)
        call.keys[slot] = _key(contexts, side, last, direction, length, alleles)


@step
def _is_snp(contexts: Contexts, rules: Rules, pair: Pair, column: int) -> Any:
    """The left contexts differ here, and go on alike for a whole context: this is not where an indel begins."""
    longer, shorter = contexts.bases[pair.longer, pair.inserted :], contexts.bases[1 - pair.longer]
    if column + rules.context >= contexts.lengths[1 - pair.longer] or longer[column] == shorter[column]:
        return False
    differences = 0
    for at in range(column, column + rules.context + 1):
        differences += longer[at] != shorter[at]
    return differences <= rules.max_snps


@step
def _call_pair(
    text: Text, suffixes: Suffixes, cluster: I32, rules: Rules, contexts: Contexts, pair: Pair, sides: U8, found: Found
) -> None:
    """The cluster's own variant, and each SNP between the left contexts."""
    crowd = _mark_supporters(text, suffixes, cluster, rules, contexts, pair, sides)
    for column in range(-1 if pair.inserted else 0, rules.context + (not pair.inserted)):
        if column >= 0 and not _is_snp(contexts, rules, pair, column):
            continue
        listed = found.filled[READS]
        support = _list_reads(text, suffixes, cluster, contexts, pair, column, sides, found)
        if support < rules.least:
            found.filled[READS] = listed
            continue
        if found.filled[CALLS] < len(found.calls):
            call = found.calls[found.filled[CALLS]]
            _describe(contexts, rules.context, pair, column, call)
            call.origin, call.support = suffixes.positions[cluster[FIRST]], support
            call.cluster_size, call.nearby, call.crowd = cluster[SIZE], cluster[NEAR_STOP] - cluster[NEAR_FIRST], crowd
        found.filled[CALLS] += 1


@step
def _pair_up(
    text: Text, suffixes: Suffixes, cluster: I32, major: int, minor: int, rules: Rules, contexts: Contexts
) -> tuple[Any, Pair]:
    """Whether two alleles' contexts are alike enough for one place of the genome, and how they align."""
    pair = Pair(i64(0), i64(0), i64(0), i64(0))
    for side in range(RIGHT + 1):
        if side == RIGHT:
            extra = align(contexts, rules)
            if extra == NO_ALIGNMENT:
                return False, pair
            near, far = reconcile(contexts, rules, i64(extra < 0), abs(extra))
            if near >= max(rules.max_snps, 1):
                return False, pair
            pair = Pair(i64(extra < 0), abs(extra), i64(0), near + far)
        base = minor if side == 1 else major
        build_consensus(text, suffixes, i64(cluster[FIRST]), i64(cluster[STOP]), base, rules, contexts, side)
    repeat = _slide(contexts, pair.longer, pair.inserted)
    whole = contexts.lengths[RIGHT] >= rules.context and repeat <= rules.max_ambiguity
    return whole, Pair(pair.longer, pair.inserted, repeat, pair.differences)


class Workspace(NamedTuple):
    contexts: Contexts
    counts: I64
    sides: U8

    @classmethod
    def allocate(cls, rules: Rules, samples: int, capacity: int) -> "Workspace":
        counts = np.empty((samples + 1, LETTERS_COLUMN + 1), np.int64)
        return cls(Contexts.allocate(rules.consensus_reads), counts, np.empty(capacity, np.uint8))


@kernel
def call_clusters(
    text: Text, suffixes: Suffixes, clusters: I32, samples: Samples, rules: Rules, space: Workspace, found: Found
) -> int:
    """Pair each cluster's commonest allele with each other one. Return how many clusters there was room for."""
    for number in range(len(clusters)):
        cluster, reads, major = clusters[number], space.counts[-1], i64(0)
        calls_before, reads_before = found.filled[CALLS], found.filled[READS]
        count_alleles(text, suffixes, i64(cluster[FIRST]), i64(cluster[STOP]), samples, space.counts)
        for base in range(1, 4):
            major = base if reads[base] > reads[major] else major
        for minor in range(4):
            if minor != major and reads[minor]:
                alike, pair = _pair_up(text, suffixes, cluster, major, minor, rules, space.contexts)
                if alike:
                    _call_pair(text, suffixes, cluster, rules, space.contexts, pair, space.sides, found)
        if found.filled[CALLS] > len(found.calls) or found.filled[READS] > len(found.reads):
            found.filled[CALLS], found.filled[READS] = calls_before, reads_before
            return number
    return len(clusters)
