"""The consensus of the reads on each side of a cluster, and the alignment of two alleles' left contexts.

A context is read away from the cluster. So a left context is on the opposite strand, and starts with its allele.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64
from bubblecall.engine.lowlevel.jit import i64, step
from bubblecall.engine.methods.ebwt.rules import Rules
from bubblecall.engine.methods.ebwt.suffixes import Suffixes
from bubblecall.engine.methods.ebwt.text import BREAK, DOUBTFUL, Text, letter_at, opposite

REACH = 128  # the longest context
RIGHT = 2  # the first allele's right context, which serves for both; after their left ones
NO_ALIGNMENT = REACH

_START, _WRONG = range(2)  # columns of Contexts.reads
_WEIGHT, _TRUSTED = range(2)  # rows of Contexts.votes


class Contexts(NamedTuple):
    bases: I64  # (3, REACH)
    backing: I64  # like `bases`: the reads whose trusted letter it is
    lengths: I64
    plain: I64  # of each: its length up to the first weak or disputed base beyond the core
    reads: I64
    votes: I64

    @classmethod
    def allocate(cls, reads: int) -> "Contexts":
        return cls(*(np.zeros(shape, np.int64) for shape in [(3, REACH), (3, REACH), 3, 3, (reads, 2), (2, 4)]))


@step
def firm_backing(rules: Rules) -> int:
    return min(rules.least, 2)


@step
def _choose_reads(text: Text, suffixes: Suffixes, first: int, stop: int, base: int, side: int, reads: I64) -> int:
    """As many as fit, evenly spread, for the suffixes' order follows their length."""
    total = 0
    for at in range(first, stop):
        total += suffixes.letters[at] == base
    count = seen = 0
    for at in range(first, stop):
        if suffixes.letters[at] == base:
            seen += 1
            if seen * len(reads) >= (count + 1) * total:
                position = suffixes.positions[at]
                reads[count, _START] = position if side == RIGHT else opposite(text, position - 1)
                reads[count, _WRONG] = 0
                count += 1
    return count


@step
def _vote(text: Text, reads: I64, count: int, column: int, allowed: int, votes: I64) -> tuple[int, int]:
    """The column's base, and how many reads go on. Those that have ended or strayed are dropped.

    Reads that have agreed so far weigh more, so the consensus follows one haplotype where there are several.
    """
    kept = best = 0
    for base in range(4):
        votes[_WEIGHT, base] = votes[_TRUSTED, base] = 0
    for read in range(count):
        letter = letter_at(text, reads[read, _START] + column)
        if letter < BREAK and reads[read, _WRONG] <= allowed:
            votes[_WEIGHT, letter & 3] += (4 if letter < DOUBTFUL else 1) * (1 if reads[read, _WRONG] else 2)
            votes[_TRUSTED, letter & 3] += letter < DOUBTFUL
            reads[kept, _START], reads[kept, _WRONG] = reads[read, _START], reads[read, _WRONG]
            kept += 1
    for base in range(1, 4):
        best = base if votes[_WEIGHT, base] > votes[_WEIGHT, best] else best
    return best, kept


@step
def build_consensus(
    text: Text, suffixes: Suffixes, first: int, stop: int, base: int, rules: Rules, contexts: Contexts, side: int
) -> None:
    """Of the suffixes that follow `base`."""
    reads, votes = contexts.reads, contexts.votes
    count, length, plain = _choose_reads(text, suffixes, first, stop, base, side, reads), i64(0), REACH
    while length < REACH:
        best, count = _vote(text, reads, count, length, rules.mismatches, votes)
        if not count:
            break
        backing, against = votes[_TRUSTED, best], 0
        for read in range(count if backing < count else 0):
            letter = letter_at(text, reads[read, _START] + length)
            reads[read, _WRONG] += letter < DOUBTFUL and letter != best
            against += letter < DOUBTFUL and letter != best
        if length > rules.context and (backing < firm_backing(rules) or against >= max(2, backing // 4)):
            plain = min(plain, length)
        contexts.bases[side, length], contexts.backing[side, length] = best, backing
        length += 1
    contexts.lengths[side], contexts.plain[side] = length, min(plain, length)


@step
def align(contexts: Contexts, rules: Rules) -> int:
    """How many more bases the first allele has than the second: 0 for a SNP, or else NO_ALIGNMENT.

    The fewest substitutions win, and then the shortest indel.
    """
    best, fewest = NO_ALIGNMENT, max(rules.max_snps, 1) + rules.mismatches
    for trial in range(2 * min(rules.max_indel, REACH) + 1):
        size, longer = (trial + 1) >> 1, ~trial & 1
        first, wrong = i64(size == 0), 0  # a SNP's own base is not context
        stop = first + rules.context
        if contexts.lengths[longer] < size + stop or contexts.lengths[1 - longer] < stop:
            continue
        for at in range(first, stop):
            wrong += contexts.bases[longer, size + at] != contexts.bases[1 - longer, at]
        if wrong < fewest:
            best, fewest = -size if longer else size, wrong
    return best


@step
def reconcile(contexts: Contexts, rules: Rules, longer: int, size: int) -> tuple[int, int]:
    """Let each left context correct and extend the other. Count the firm differences in the core, and beyond."""
    bases, backing, lengths, shorter = contexts.bases, contexts.backing, contexts.lengths, 1 - longer
    first = i64(size == 0)
    stop = min(max(lengths[longer] - size, lengths[shorter]), REACH - size)
    plain, near, far = min(max(contexts.plain[longer] - size, contexts.plain[shorter]), stop), 0, 0
    for at in range(first, stop):
        ours = backing[longer, size + at] if size + at < lengths[longer] else -1
        theirs = backing[shorter, at] if at < lengths[shorter] else -1
        if min(ours, theirs) < firm_backing(rules):
            stronger = bases[longer, size + at] if ours >= theirs else bases[shorter, at]
            bases[longer, size + at] = bases[shorter, at] = stronger
        elif bases[longer, size + at] != bases[shorter, at]:
            if at < first + rules.context:
                near += 1
            else:
                far, plain = far + 1, min(plain, at)
    lengths[longer], lengths[shorter], contexts.plain[longer] = size + stop, stop, size + plain
    return near, far


@step
def compare_read(text: Text, start: int, bases: I64, length: int, allowed: int) -> tuple[Any, int]:
    """A read's trusted mismatches with the start of a context, and the bases compared. It stops at one too many."""
    wrong = at = 0
    while at < length and wrong <= allowed:
        letter = letter_at(text, start + at)
        if letter >= BREAK:
            break
        wrong += letter < DOUBTFUL and letter != bases[at]
        at += 1
    return wrong, at
