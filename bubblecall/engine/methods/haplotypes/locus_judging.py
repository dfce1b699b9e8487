"""QUAL and FILTER where reads were sorted into loci. A locus is one copy or holds paralogs, with all of its sites."""

from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, F64, I32, I64, U16
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.calling.stage import Called
from bubblecall.engine.methods.haplotypes.judging import MANY_MISFITS, evidence_of
from bubblecall.engine.methods.haplotypes.loci.layout import Loci
from bubblecall.engine.model.table import PARALOGOUS_LOCUS, Filter
from bubblecall.engine.statistics.confidence import RepeatMask, explanation_chances, verdicts
from bubblecall.engine.statistics.explanations import Explanation
from bubblecall.engine.statistics.paralogy import weigh_loci

_STRAND_LEAD = 3  # in log-likelihood. A locus is mostly read on one strand, and then strands tell nothing


@dataclass(frozen=True)
class JudgedLoci:
    qual: F32
    filters: U16
    paralogy: F32  # per locus


def judge_loci(called: Called, backbone: Backbone, loci: Loci) -> JudgedLoci:
    calls, locus = called.calls, loci.at(called.calls.position)
    logs = calls.explanations.astype(np.float64)
    no_bias = logs[:, Explanation.STRAND_ARTEFACT] < logs[:, Explanation.PARALOGS] + _STRAND_LEAD
    logs[no_bias, Explanation.STRAND_ARTEFACT] = -np.inf
    sites = evidence_of(calls, logs, calls.position)
    chances = explanation_chances(sites, _mask(called, backbone))
    own, firsts, of_sites = np.unique(locus, return_index=True, return_inverse=True)
    depth_odds = _depth_odds(called, loci, own, firsts)
    chances, of_loci = weigh_loci(chances, of_sites, calls.excess_haplotypes[firsts], depth_odds)
    qual, filters = verdicts(chances, sites.wrong_allele)
    filters[of_loci[of_sites] >= PARALOGOUS_LOCUS] = Filter.PARALOG
    paralogy = np.zeros(len(loci.locus_starts), np.float32)
    paralogy[own] = of_loci
    return JudgedLoci(qual, filters, paralogy)


def locus_depths(called: Called, loci: Loci) -> I32:
    """(loci, samples), where the most first reads start."""
    coverage = called.coverage
    if not len(coverage.positions):
        return coverage.depths
    depths: I32 = np.maximum.reduceat(coverage.depths, np.searchsorted(coverage.positions, loci.locus_starts))
    return depths


def _mask(called: Called, backbone: Backbone) -> RepeatMask:
    """Two classes: the second has reads that fit badly."""
    share = (np.count_nonzero(called.misfit_shares > MANY_MISFITS) + 1) / (len(called.misfit_shares) + 2)
    bases, none = backbone.own_length * np.array([1 - share, share]), np.zeros(2, np.int64)
    of_sites = (called.calls.misfit_share > MANY_MISFITS).astype(np.int64)
    return RepeatMask(of_sites, bases, np.zeros(2), none, np.array([True, False]), called.tandem_repeats)


def _depth_odds(called: Called, loci: Loci, own: I64, first_sites: I64) -> F64:
    depths, shares = locus_depths(called, loci)[own], called.calls.rarer_share
    rarer = np.maximum.reduceat(shares, first_sites) if len(own) else shares
    return called.coverage.repeat_odds(depths.sum(axis=1), called.coverage.expected(depths), own, rarer)
