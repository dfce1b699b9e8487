"""QUAL and FILTER where reads were sorted into loci. A locus is one copy or holds paralogs, with all of its sites."""

from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, F64, I32, I64, U16, Bools
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.calling.calls import Calls
from bubblecall.engine.methods.haplotypes.calling.stage import Called
from bubblecall.engine.methods.haplotypes.judging import MANY_MISFITS, evidence_of
from bubblecall.engine.methods.haplotypes.loci.layout import Loci
from bubblecall.engine.methods.haplotypes.shifted_ends import chance_of_shift
from bubblecall.engine.model.table import PARALOGOUS_LOCUS, Filter
from bubblecall.engine.statistics.confidence import Kind, RepeatMask, explanation_chances, verdicts
from bubblecall.engine.statistics.explanations import VARIANTS, Explanation
from bubblecall.engine.statistics.foreign_haplotypes import chance_of_foreign
from bubblecall.engine.statistics.paralogy import weigh_loci

_STRAND_LEAD = 3  # in log-likelihood. A locus is mostly read on one strand, and then strands tell nothing
_MOST_FALSE_SHARE = 0.015  # of the sites that pass, by their QUAL, if some under the usual limit are to
_LEAST_THIN_QUAL = 6  # three times as likely true as false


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
    chances = _doubt_foreign(calls, locus, chances)
    shifted = chance_of_shift(calls, backbone, chances[:, VARIANTS].sum(axis=1), called.tandem_repeats)
    qual, filters = verdicts(chances, np.maximum(sites.wrong_allele, shifted))
    filters[of_loci[of_sites] >= PARALOGOUS_LOCUS] = Filter.PARALOG
    filters[_thin_but_likely(qual, filters)] = 0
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


def _doubt_foreign(calls: Calls, locus: I64, chances: F64) -> F64:
    snps, foreign = np.flatnonzero(calls.kind == Kind.SNP), np.zeros(len(locus))
    rarer_reads, varies = calls.depth[calls.two_rows()[snps, 1]], chances[:, VARIANTS].sum(axis=1)
    foreign[snps] = chance_of_foreign(calls.position[snps], locus[snps], rarer_reads, varies[snps])
    revised = chances * (1 - foreign[:, None] * VARIANTS)
    revised[:, Explanation.FOREIGN_READS] += foreign * varies
    return revised


def _thin_but_likely(qual: F32, filters: U16) -> Bools:
    """The `LOW_QUAL` sites that pass too, from the best down. Sites of one QUAL fare alike.

    A few reads never make an allele of one sample sure, and a study without those alleles is biased.
    """
    thin = (filters == Filter.LOW_QUAL) & (qual >= _LEAST_THIN_QUAL)
    levels, sites = np.unique(-qual[thin | (filters == 0)], return_counts=True)
    bearable = np.cumsum(sites * 10 ** (levels / 10)) <= _MOST_FALSE_SHARE * np.cumsum(sites)
    admitted: Bools = thin & np.isin(-qual, levels[bearable])
    return admitted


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
