"""Clusters: the tags of one locus. Neighbours are taken from the nearest on, and joined if likelier alleles."""

import math
from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I32, I64, Bools
from bubblecall.engine.lowlevel.jit import i64, kernel, step
from bubblecall.engine.methods.haplotypes.loci.allelism import (
    ALL_HETEROZYGOUS,
    ALLELES,
    TWO_LOCI,
    Cohort,
    weigh_shares,
)
from bubblecall.engine.methods.haplotypes.loci.distance import GAP_COST
from bubblecall.engine.methods.haplotypes.loci.divergence import Divergence
from bubblecall.engine.methods.haplotypes.loci.neighbours import BY_GAP, DISTANCE, NEIGHBOURS, TAG, farthest_allele
from bubblecall.engine.methods.haplotypes.loci.tags import Tags

_LEARNT_PAIRS = 3000
_ERROR_SHARE = 0.1  # of its neighbour's count, at most
_COPY_SHARE = 1 / 3  # of the reads that one copy should have, for a tag to count as one of a sample's haplotypes
_LEAST_HAPLOTYPE_READS = 2
# The chances that a sample shows more haplotypes than its ploidy allows. Copied errors give a few, and two loci that
# hardly vary give no more.
_EXCESS_BY_ERRORS = (0.005, 0.05)
_EXCESS_BY_PARALOGS = 0.35
# Alleles that are kept apart are lost without a trace, while paralogs that are joined are still judged.
_BENEFIT_OF_DOUBT = math.log(3)
_END = -1


class _Forest(NamedTuple):
    """A cluster's root is its commonest tag, and heads a chain of the others."""

    parents: I32
    following: I32
    last: I32
    is_haplotype: Bools  # it is not just another tag, slipped or cut short

    @classmethod
    def of(cls, is_haplotype: Bools) -> "_Forest":
        tags = np.arange(len(is_haplotype), dtype=np.int32)
        return cls(tags, np.full_like(tags, _END), tags.copy(), is_haplotype)


class _Tally(NamedTuple):
    """Of two clusters. It is left blank after use."""

    reads: I64  # (samples, 2)
    haplotypes: I64
    samples: I64  # those with reads

    @classmethod
    def allocate(cls, samples: int) -> "_Tally":
        return cls(np.zeros((samples, 2), np.int64), np.zeros((samples, 2), np.int64), np.empty(samples, np.int64))


def cluster_tags(tags: Tags, neighbours: I32, ploidies: I64, tag_length: int) -> tuple[I32, Divergence]:
    """Each tag's root."""
    cohort, tally, nearest = Cohort.of(ploidies), _Tally.allocate(len(ploidies)), neighbours[:, 0]
    forest = _Forest.of(nearest[:, BY_GAP] != 1)
    divergence = _learn_divergence(tags, nearest, forest, cohort, tally, tag_length)
    edges = neighbours.reshape(-1, 3)
    order = np.flatnonzero(edges[:, TAG] >= 0)
    order = order[np.argsort(edges[order, DISTANCE], kind="stable")]
    tag, (other, apart, by_gap) = order // NEIGHBOURS, edges[order].T
    # So near to its nearest, a tag is an error or an allele. Or else reads would not tell the two loci apart.
    slight = (apart <= 1) | (by_gap == 1) | (apart <= GAP_COST) & (tags.totals[tag] < _ERROR_SHARE * tags.totals[other])
    # An error may lie between two loci, and must not join them. But a haplotype there would be mapped to neither.
    real = _stand_out(tags, nearest, cohort, tally) | (nearest[:, TAG] < 0)
    sure = slight & (order % NEIGHBOURS == 0) | (apart == 1) & real[tag] & real[other]
    tested = ~sure & real[tag]
    pairs = np.column_stack([tag, other, apart])
    _join_all(forest, pairs[sure])
    _join_alleles(tags, forest, pairs[tested], cohort, tally, divergence.log_priors, np.empty(3))
    _flatten(forest)
    return forest.parents, divergence


def _stand_out(tags: Tags, nearest: I32, cohort: Cohort, tally: _Tally) -> Bools:
    """The tags that are no likely error of their nearest."""
    found = nearest[:, DISTANCE] > GAP_COST
    # In a shallow study no sample need have two reads of an allele.
    found |= (nearest[:, DISTANCE] == GAP_COST) & (tags.totals >= _ERROR_SHARE * tags.totals[nearest[:, TAG]])
    _mark_haplotypes(tags, nearest[:, TAG].copy(), cohort.ploidies, tally.reads[:, 0].copy(), found)
    return found


def _learn_divergence(
    tags: Tags, nearest: I32, forest: _Forest, cohort: Cohort, tally: _Tally, tag_length: int
) -> Divergence:
    chosen = np.flatnonzero(_stand_out(tags, nearest, cohort, tally) & (nearest[:, DISTANCE] > 0))
    chosen = chosen[:: len(chosen) // _LEARNT_PAIRS + 1]
    logs = np.empty((len(chosen), 3))
    _weigh_pairs(tags, forest, np.column_stack([chosen, nearest[chosen, TAG]]), cohort, tally, logs)
    return Divergence.learn(nearest[chosen, DISTANCE].astype(np.int64), logs, farthest_allele(tag_length), tag_length)


@step
def _rows_of(tags: Tags, tag: int) -> Any:
    return slice(tags.first_holder[tag], tags.first_holder[tag + 1])


@step
def _is_copy(reads: int, all_reads: int, ploidy: int) -> Any:
    return reads >= max(_LEAST_HAPLOTYPE_READS, _COPY_SHARE * all_reads / max(ploidy, 2))


@kernel
def _mark_haplotypes(tags: Tags, nearest: I32, ploidies: I64, reads: I64, found: Bools) -> None:
    """The tags that have a copy's share beside their nearest in some sample. `reads` is blank."""
    for tag, other in enumerate(nearest):
        if other >= 0 and not found[tag]:
            for sample, count in tags.holders[_rows_of(tags, other)]:
                reads[sample] = count
            copies = 0
            for sample, count in tags.holders[_rows_of(tags, tag)]:
                copies += count * _is_copy(count, count + reads[sample], ploidies[sample])
            found[tag] = copies > _LEAST_HAPLOTYPE_READS
            for sample, _ in tags.holders[_rows_of(tags, other)]:
                reads[sample] = 0


@step
def _root(forest: _Forest, tag: int) -> Any:
    while forest.parents[tag] != tag:
        forest.parents[tag] = forest.parents[forest.parents[tag]]
        tag = i64(forest.parents[tag])
    return tag


@step
def _join(forest: _Forest, one: int, other: int) -> None:
    root, joined = min(one, other), max(one, other)
    forest.parents[joined], forest.following[forest.last[root]] = root, joined
    forest.last[root] = forest.last[joined]


@kernel
def _join_all(forest: _Forest, pairs: I64) -> None:
    for pair in pairs:
        one, other = _root(forest, pair[0]), _root(forest, pair[1])
        if one != other:
            _join(forest, one, other)


@kernel
def _flatten(forest: _Forest) -> None:
    for tag in range(len(forest.parents)):
        forest.parents[tag] = _root(forest, tag)


@step
def _count_reads(tags: Tags, forest: _Forest, tag: int, side: int, tally: _Tally, listed: int) -> int:
    """Return how many samples are listed."""
    while tag != _END:
        for sample, count in tags.holders[_rows_of(tags, tag)]:
            if not tally.reads[sample, 0] + tally.reads[sample, 1]:
                tally.samples[listed], listed = sample, listed + 1
            tally.reads[sample, side] += count
        tag = i64(forest.following[tag])
    return listed


@step
def _count_haplotypes(tags: Tags, forest: _Forest, tag: int, side: int, tally: _Tally, ploidies: I64) -> None:
    while tag != _END:
        for sample, count in tags.holders[_rows_of(tags, tag)]:
            is_copy = _is_copy(count, tally.reads[sample, 0] + tally.reads[sample, 1], ploidies[sample])
            tally.haplotypes[sample, side] += is_copy and forest.is_haplotype[tag]
        tag = i64(forest.following[tag])


@step
def _excess_odds(tally: _Tally, listed: int, ploidies: I64) -> Any:
    """The log-odds of two loci, by the samples that have too many haplotypes only if the clusters are one."""
    errors, many_errors, paralogs = 0.0, 0.0, 0.0
    for sample in tally.samples[:listed]:
        one, other, ploidy = tally.haplotypes[sample, 0], tally.haplotypes[sample, 1], ploidies[sample]
        if min(one, other) > 0 and max(one, other) <= ploidy:
            excess = one + other > ploidy
            errors += _log_chance(_EXCESS_BY_ERRORS[0], excess)
            many_errors += _log_chance(_EXCESS_BY_ERRORS[1], excess)
            paralogs += _log_chance(_EXCESS_BY_PARALOGS, excess)
    by_errors = np.logaddexp(errors, many_errors) - math.log(2)
    return np.logaddexp(paralogs - by_errors, 0.0) - math.log(2)


@step
def _log_chance(chance: float, happened: bool) -> float:
    return math.log(chance if happened else 1 - chance)


@step
def _weigh(tags: Tags, forest: _Forest, one: int, other: int, cohort: Cohort, tally: _Tally, logs: F64) -> None:
    """Fill each hypothesis's log-likelihood for the clusters with these roots."""
    listed = _count_reads(tags, forest, other, 1, tally, _count_reads(tags, forest, one, 0, tally, 0))
    for side, root in enumerate((one, other)):
        _count_haplotypes(tags, forest, root, side, tally, cohort.ploidies)
    weigh_shares(cohort, tally.samples[:listed], tally.reads, logs)
    logs[TWO_LOCI] += _excess_odds(tally, listed, cohort.ploidies)
    for sample in tally.samples[:listed]:
        for side in range(2):
            tally.reads[sample, side] = tally.haplotypes[sample, side] = 0


@kernel
def _weigh_pairs(tags: Tags, forest: _Forest, pairs: I64, cohort: Cohort, tally: _Tally, logs: F64) -> None:
    for row, pair in enumerate(pairs):
        _weigh(tags, forest, pair[0], pair[1], cohort, tally, logs[row])


@kernel
def _join_alleles(
    tags: Tags, forest: _Forest, pairs: I64, cohort: Cohort, tally: _Tally, log_priors: F64, logs: F64
) -> None:
    for pair in pairs:
        one, other, prior = _root(forest, pair[0]), _root(forest, pair[1]), log_priors[pair[2]]
        if one != other:
            _weigh(tags, forest, one, other, cohort, tally, logs)
            allelic = np.logaddexp(logs[ALLELES] + prior[ALLELES], logs[ALL_HETEROZYGOUS] + prior[ALL_HETEROZYGOUS])
            if allelic + _BENEFIT_OF_DOUBT > logs[TWO_LOCI] + prior[TWO_LOCI]:
                _join(forest, one, other)
