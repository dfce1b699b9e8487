"""The genotypes that are reported: those of the calls, revised by what the whole cohort shows."""

from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, I8, I64, U8, Bools
from bubblecall.engine.methods.haplotypes.calling.calls import Calls
from bubblecall.engine.model.table import MISSING
from bubblecall.engine.reads.stage import stored_reads
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.samples.checks import shallow_samples
from bubblecall.engine.statistics.cohort import genotype_cohort

_LEAST_SHALLOW_QUALITY = 10  # four reads that agree


@dataclass(frozen=True)
class Genotypes:
    """Of the samples that get a column."""

    alleles: I8
    quality: U8
    dosage: F32
    phase_position: I64


def final_genotypes(run: Run, calls: Calls, passed: Bools) -> Genotypes:
    """A genotype that the prior changes loses its phase."""
    ploidies = np.array([run.copies(each.sample) for each in run.read_sets], np.int64)
    covered = (calls.genotypes[:, :, 0] >= 0) & (np.arange(len(ploidies)) < run.columns)
    found = genotype_cohort(calls.likelihoods, calls.alleles, ploidies, covered, passed)
    same = (np.sort(found.genotypes) == np.sort(calls.genotypes)).all(axis=2)
    alleles, phase = np.where(same[:, :, None], calls.genotypes, found.genotypes), calls.phase_position * same
    # In a sample far shallower than the others, a read or two would pass for a genotype beside their sure ones.
    for sample in _far_shallower(run):
        unsure = found.read_quality[:, sample] < _LEAST_SHALLOW_QUALITY
        alleles[unsure, sample] = np.minimum(alleles[unsure, sample], MISSING)
        found.quality[unsure, sample] = phase[unsure, sample] = 0
    own = slice(run.columns)
    return Genotypes(alleles[:, own], found.quality[:, own], found.dosage[:, own], phase[:, own])


def _far_shallower(run: Run) -> list[int]:
    sets = run.read_sets[: run.columns]
    reports = [[file.report for file in stored_reads(run, each)] for each in sets]
    return list(shallow_samples([each.sample for each in sets], reports)[0])
