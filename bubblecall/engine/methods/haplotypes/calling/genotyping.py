"""Genotypes from allele counts, which are (samples, alleles, columns)."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import I8, I32, I64, U8, Bools
from bubblecall.engine.lowlevel.jit import kernel, step
from bubblecall.engine.methods.haplotypes.calling.error_model import which_stand_out
from bubblecall.engine.methods.haplotypes.calling.read_alleles import COSTS, READS
from bubblecall.engine.statistics.genotypes import likeliest_genotypes, likelihood_starts

_HALF = 3.0103  # in Phred: a heterozygote's read is of either allele


@step
def _likelihood(site_counts: I64, one: int, other: int) -> int:
    """Phred, of one sample's reads at one site. A read of an allele that the genotype lacks is an error."""
    cost = 0.0
    for allele in range(len(site_counts)):
        if allele != one and allele != other:
            cost += site_counts[allele, COSTS]
        elif one != other:
            cost += _HALF * site_counts[allele, READS]
    return min(round(cost), 2**31 - 1)


@kernel
def _fill_likelihoods(allele_counts: I64, first_allele: I64, likelihoods: I32) -> None:
    for sample in range(len(allele_counts)):
        row = 0
        for site in range(len(first_allele) - 1):
            site_counts = allele_counts[sample, first_allele[site] : first_allele[site + 1]]
            for other in range(len(site_counts)):
                for one in range(other + 1):
                    likelihoods[row, sample], row = _likelihood(site_counts, one, other), row + 1


def genotype_sites(allele_counts: I64, first_allele: I64, ploidies: I64) -> tuple[I8, U8, I32]:
    """Genotypes, their qualities and likelihoods, as the variant table holds them."""
    alleles = np.diff(first_allele)
    likelihoods = np.empty((likelihood_starts(alleles)[-1], len(ploidies)), np.int32)
    _fill_likelihoods(allele_counts, first_allele, likelihoods)
    covered = _site_depths(allele_counts, first_allele).T > 0
    return *likeliest_genotypes(likelihoods, alleles, ploidies, covered), likelihoods


def carried_alleles(allele_counts: I64, first_allele: I64, ploidies: I64) -> Bools:
    """Those that are in some sample's genotype, or stand out in some pool."""
    genotypes, carried = genotype_sites(allele_counts, first_allele, ploidies)[0], np.zeros(first_allele[-1], bool)
    carried[(first_allele[:-1, None, None] + genotypes)[genotypes >= 0]] = True
    for pool in allele_counts[ploidies == 0]:
        depths = np.repeat(_site_depths(pool, first_allele), np.diff(first_allele))
        carried |= which_stand_out(pool[:, READS], pool[:, COSTS], depths, np.ones(len(pool), bool))
    return carried


def _site_depths(allele_counts: I64, first_allele: I64) -> I64:
    return np.add.reduceat(allele_counts[..., READS], first_allele[:-1], axis=-1)
