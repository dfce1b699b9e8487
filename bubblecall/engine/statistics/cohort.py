"""Genotypes and dosages, with the other samples' allele frequencies as a prior.

A sample's copies are drawn from an urn that holds the others' alleles, and one more of each, so a lone sample's
genotypes are equally likely. The more inbred it is, the more each copy drawn favours its own kind.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, F64, I8, I32, I64, U8, Bools, ranges, starts_of
from bubblecall.engine.lowlevel.jit import kernel, step
from bubblecall.engine.statistics.genotype_layout import GenotypeLayout
from bubblecall.engine.statistics.genotypes import likeliest_genotypes

_INBREEDING = np.array([0, 0.05, 0.12, 0.25, 0.45, 0.7, 0.9])  # the values of F that are tried; selfers outcross too
_INBREEDING_COST = 5  # in log-odds, for F of 1: a few sites do not make a run inbred
_AS_THE_OTHERS = 0.9  # the chance that a sample is as inbred as the run's are on the whole
_FITTED_GENOTYPES = 100_000  # an even sample of sites with this many is enough to learn from
_ROUNDS = 4
_NATS_PER_PHRED = math.log(10) / 10
_NEVER = 2**31 - 1


@dataclass(frozen=True)
class CohortGenotypes:
    """As the variant table holds them."""

    genotypes: I8
    quality: U8
    dosage: F32
    read_quality: U8  # what `quality` would be by the sample's own reads


class _Sites(NamedTuple):
    likelihoods: I32
    alleles: I64
    covered: Bools  # (sites, samples)
    ploidies: I64
    layout: GenotypeLayout


def genotype_cohort(likelihoods: I32, alleles: I64, ploidies: I64, covered: Bools, trusted: Bools) -> CohortGenotypes:
    """Inbreeding is learnt from the `trusted` sites."""
    sites = _Sites(likelihoods, alleles, covered & (ploidies > 0), ploidies, GenotypeLayout.of(ploidies))
    costs, dosage, _ = _posteriors(sites, _estimate_inbreeding(_some_of(sites, trusted)), _INBREEDING[:0])
    genotypes, quality = likeliest_genotypes(costs, alleles, ploidies, covered)
    by_reads, read_quality = likeliest_genotypes(likelihoods, alleles, ploidies, covered)
    _restore_carriers(sites, costs, by_reads, genotypes, quality)
    return CohortGenotypes(genotypes, quality, dosage, read_quality)


def _estimate_inbreeding(sites: _Sites) -> F64:
    """Each sample's F. Few or shallow reads leave it near the run's."""
    inbreeding = np.zeros(len(sites.ploidies))
    for _ in range(2):
        logs = _posteriors(sites, inbreeding, _INBREEDING)[2]
        of_run = _normalised(logs.sum(axis=0) - _INBREEDING_COST * _INBREEDING)
        prior = _AS_THE_OTHERS * of_run + (1 - _AS_THE_OTHERS) / len(_INBREEDING)
        inbreeding = _normalised(logs + np.log(prior)) @ _INBREEDING
    return inbreeding


def _normalised(logs: F64) -> F64:
    chances: F64 = np.exp(logs - logs.max(axis=-1, keepdims=True))
    chances /= chances.sum(axis=-1, keepdims=True)
    return chances


def _some_of(sites: _Sites, trusted: Bools) -> _Sites:
    chosen = np.flatnonzero(trusted)
    chosen, starts = (
        chosen[:: len(chosen) * len(sites.ploidies) // _FITTED_GENOTYPES + 1],
        sites.layout.starts(sites.alleles),
    )
    likelihoods = sites.likelihoods[ranges(starts[chosen], np.diff(starts)[chosen])]
    return sites._replace(likelihoods=likelihoods, alleles=sites.alleles[chosen], covered=sites.covered[chosen])


def _posteriors(sites: _Sites, inbreeding: F64, tried: F64) -> tuple[I32, F32, F64]:
    """Phred, laid out as the likelihoods; dosages; and each sample's log-likelihood under each `tried` inbreeding."""
    samples = len(sites.ploidies)
    costs, logs = np.full(sites.likelihoods.shape, _NEVER, np.int32), np.zeros((samples, len(tried)))
    dosage = np.full((sites.alleles.sum(), samples), np.nan, np.float32)
    sites = sites._replace(likelihoods=np.ascontiguousarray(sites.likelihoods), covered=sites.covered.copy("C"))
    _, genotypes, alleles = sites.layout.copies.shape
    _fill(sites, inbreeding, tried, np.empty(alleles), np.empty(genotypes), costs, dosage, logs)
    return costs, dosage, logs


def _restore_carriers(sites: _Sites, costs: I32, by_reads: I8, genotypes: I8, quality: U8) -> None:
    """An allele that the reads show in some sample may be unlikely in each. It then goes to the likeliest of them."""
    first_allele, starts = starts_of(sites.alleles), sites.layout.starts(sites.alleles)
    lost = np.zeros(first_allele[-1], bool)
    lost[(first_allele[:-1, None, None] + by_reads)[by_reads >= 0]] = True
    lost[(first_allele[:-1, None, None] + genotypes)[genotypes >= 0]] = False
    for allele in np.flatnonzero(lost).tolist():
        site = int(np.searchsorted(first_allele, allele, "right")) - 1
        own, bit = costs[starts[site] : starts[site + 1]], 1 << allele - first_allele[site]
        holding = np.where(sites.layout.held(sites.alleles[site : site + 1], sites.ploidies) & bit, own, _NEVER)
        row, sample = np.unravel_index(np.argmin(holding), holding.shape)
        ploidy, copies = sites.ploidies[sample], sites.layout.copies[sites.ploidies[sample], row]
        genotypes[site, sample, :ploidy] = np.repeat(np.arange(len(copies)), copies)[:ploidy]
        quality[site, sample] = 0


@step
def _log_prior(copies: I8, ploidy: int, urn: F64, inbreeding: float) -> Any:
    """Dirichlet-multinomial. `urn` holds the copies of each allele."""
    total = 0.0
    for held in urn:
        total += held
    added = (1 + inbreeding * total) / (1 - inbreeding)  # for each copy drawn
    chance, drawn = 1.0, 0
    for allele, held in enumerate(urn):
        for earlier in range(copies[allele] >> (ploidy == 1)):
            chance *= (drawn + 1) / (earlier + 1) * (held + earlier * added) / (total + drawn * added)
            drawn += 1
    return math.log(chance) if drawn == ploidy else -math.inf


@step
def _weigh_genotypes(sites: _Sites, row: int, sample: int, urn: F64, inbreeding: float, logs: F64) -> Any:
    """Fill in the genotypes' log posteriors. Return the log-likelihood of the sample's reads."""
    ploidy, best, total = sites.ploidies[sample], -math.inf, 0.0
    for genotype in range(len(logs)):
        prior = _log_prior(sites.layout.copies[ploidy, genotype], ploidy, urn, inbreeding)
        logs[genotype] = prior - _NATS_PER_PHRED * sites.likelihoods[row + genotype, sample]
        best = max(best, logs[genotype])
    for log in logs:
        total += math.exp(log - best)
    total = best + math.log(total)
    for genotype in range(len(logs)):
        logs[genotype] -= total
    return total


@step
def _set_dosage(copies: I8, ploidy: int, logs: F64, dosage: F32) -> None:
    for allele in range(len(dosage)):
        expected = 0.0
        for genotype, log in enumerate(logs):
            expected += (copies[genotype, allele] >> (ploidy == 1)) * math.exp(log)
        dosage[allele] = expected


@kernel
def _fill(sites: _Sites, inbreeding: F64, tried: F64, room: F64, work: F64, costs: I32, dosage: F32, logs: F64) -> None:
    """Each sample in turn is taken out of the urn, weighed against the rest, and put back."""
    row = first = 0
    for site, alleles in enumerate(sites.alleles):
        urn, own = room[:alleles], dosage[first : first + alleles]
        for allele in range(alleles):
            urn[allele] = 1
        for turn in range(_ROUNDS):
            for sample, ploidy in enumerate(sites.ploidies):
                if sites.covered[site, sample]:
                    posterior, last = work[: sites.layout.counts[ploidy, alleles]], turn == _ROUNDS - 1
                    for allele in range(alleles if turn else 0):
                        urn[allele] -= own[allele, sample]
                    for i in range(len(tried) if last else 0):
                        logs[sample, i] += _weigh_genotypes(sites, row, sample, urn, tried[i], posterior)
                    _weigh_genotypes(sites, row, sample, urn, inbreeding[sample], posterior)
                    _set_dosage(sites.layout.copies[ploidy], ploidy, posterior, own[:, sample])
                    for allele in range(alleles):
                        urn[allele] += own[allele, sample]
                    for genotype in range(len(posterior) if last else 0):
                        costs[row + genotype, sample] = round(min(-posterior[genotype] / _NATS_PER_PHRED, _NEVER - 1))
        row, first = row + sites.layout.counts[-1, alleles], first + alleles
