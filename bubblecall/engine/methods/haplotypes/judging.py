"""QUAL and FILTER of the backbone's sites, from their reads and from where they lie."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, F64, I64, U16, Bools, starts_of
from bubblecall.engine.methods.haplotypes.backbone import STRETCH_BITS, Backbone
from bubblecall.engine.methods.haplotypes.calling.calls import Calls
from bubblecall.engine.methods.haplotypes.calling.stage import Called
from bubblecall.engine.methods.haplotypes.respelling import chance_of_respelling
from bubblecall.engine.methods.haplotypes.shared_doubt import share_doubts
from bubblecall.engine.model.table import Filter
from bubblecall.engine.statistics.confidence import Evidence, RepeatMask, change_of, confidence
from bubblecall.engine.statistics.depth import Coverage
from bubblecall.engine.statistics.explanations import COLLAPSED

# Contigs end where a repeat could not be resolved or reads ran out, so copies that the backbone lacks map there.
_END_BASES = 400
# A copy that differs at all mostly differs at several bases of a read.
_CROWD_BASES = 100
_DENSE_SITES = 3  # nearby, and this many times the usual number more
_CONTIGS_APART = 100_000  # bases; so that sites on two contigs are no neighbours
MANY_MISFITS = 0.2
# The signs that make up a class: a k-mer shared with another place; an end or another site nearby; misfit reads; being
# of a repeat family; many sites nearby.
_REPETITIVE, _AT_END, _CROWDED, _MISFITS, _IN_FAMILY, _DENSE = (1 << bit for bit in range(6))
_CLASSES = 64
# Their share in a repeat, and the further share where misfit reads show that the backbone lacks a member of a family.
_HIDDEN_PARALOGS = {_REPETITIVE: 0.05, _MISFITS | _IN_FAMILY: 0.25}
_TRADING_READS = 0.1  # the chance that copies on the backbone take each other's reads, which leaves depths as usual


def judge(called: Called, backbone: Backbone) -> tuple[F32, U16]:
    calls, coverage = called.calls, called.coverage
    sampled = _classes(backbone, coverage.positions, called.misfit_shares, calls.position, 0)
    bases = np.bincount(sampled, _chance_of_seeing(coverage), _CLASSES) * backbone.own_length / max(len(sampled), 1)
    of_sites, classes = _classes(backbone, calls.position, calls.misfit_share, calls.position, 1), np.arange(_CLASSES)
    hidden = sum(share * (classes & signs == signs) for signs, share in _HIDDEN_PARALOGS.items())
    crowding, plain = np.bitwise_count(classes & (_CROWDED | _DENSE)), classes & (_REPETITIVE | _MISFITS) == 0
    mask = RepeatMask(of_sites, bases, np.asarray(hidden), crowding.astype(np.int64), plain, called.tandem_repeats)
    odds = np.log(np.exp(_repeat_odds(called, backbone)) + _TRADING_READS * (of_sites & _REPETITIVE > 0))
    likelihoods = calls.explanations + odds[:, None] * COLLAPSED
    apart = calls.position + _CONTIGS_APART * backbone.contigs_at(calls.position)
    qual, filters = confidence(evidence_of(calls, likelihoods, apart), mask)
    # One copy among several has as small a share as an artefact, so only the depth tells which to blame.
    filters[(filters == Filter.LOW_SUPPORT) & (odds > 0)] = Filter.PARALOG
    share_doubts(calls.position, calls.rarer_share, qual, filters)
    return qual, filters


def evidence_of(calls: Calls, log_likelihoods: F64, positions: I64) -> Evidence:
    two = starts_of(calls.allele_sizes)[starts_of(calls.alleles)[:-1, None] + calls.two_alleles]
    changes = change_of(*calls.allele_bases[two].T.astype(np.int64))
    wrong_allele = np.maximum(calls.wrong_allele, chance_of_respelling(calls))
    return Evidence(log_likelihoods, positions, calls.kind, changes, wrong_allele)


def _repeat_odds(called: Called, backbone: Backbone) -> F64:
    calls, coverage = called.calls, called.coverage
    expected = coverage.expected(np.add.reduceat(calls.depth, starts_of(calls.alleles)[:-1]))
    return coverage.repeat_odds(calls.pooled_depth, expected, backbone.contigs_at(calls.position), calls.rarer_share)


def is_plain(backbone: Backbone, positions: I64) -> Bools:
    """Whether the backbone gives no cause to expect another copy's reads there."""
    return np.logical_not(_backbone_classes(backbone, positions))


def _backbone_classes(backbone: Backbone, positions: I64) -> I64:
    contigs = backbone.contigs_at(positions)
    to_end = np.minimum(positions - backbone.own_starts[contigs], backbone.own_stops[contigs] - positions)
    classes: I64 = _REPETITIVE * backbone.repetitive[positions >> STRETCH_BITS] + _AT_END * (to_end < _END_BASES)
    return classes


def _chance_of_seeing(coverage: Coverage) -> F64:
    """That each of two alleles would have two reads or more. Where assemblies alone are compared, they always have."""
    depth = coverage.depths.sum(axis=1)
    chance: F64 = np.maximum(1 - 2 * (1 + depth) * 0.5**depth, 0) if depth.any() else np.ones(len(depth))
    return chance


def _classes(backbone: Backbone, positions: I64, misfit_shares: F32, sites: I64, own_sites: int) -> I64:
    """A site is near itself, which `own_sites` leaves out."""
    near = np.searchsorted(sites, positions + _CROWD_BASES) - np.searchsorted(sites, positions - _CROWD_BASES)
    many = _DENSE_SITES * (1 + 2 * _CROWD_BASES * len(sites) / max(backbone.own_length, 1)) // 1
    classes: I64 = _CROWDED * (near > own_sites) + _DENSE * (near - own_sites >= many)
    classes += _MISFITS * (misfit_shares > MANY_MISFITS)
    classes += _IN_FAMILY * backbone.in_family[positions >> STRETCH_BITS]
    return classes + _backbone_classes(backbone, positions)
