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

_LEAST_SHALLOW_QUALITY = 10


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
    columns = (np.where(same[:, :, None], calls.genotypes, found.genotypes), found.quality, found.dosage)
    genotypes = Genotypes(*(each[:, : run.columns] for each in (*columns, calls.phase_position * same)))
    _withhold_guesses(run, genotypes)
    return genotypes


def _withhold_guesses(run: Run, genotypes: Genotypes) -> None:
    """In a sample far shallower than the others, a read or two would pass for a genotype beside their sure ones."""
    sets = run.read_sets[: run.columns]
    reports = [[file.report for file in stored_reads(run, each)] for each in sets]
    for sample in shallow_samples([each.sample for each in sets], reports)[0]:
        unsure = genotypes.quality[:, sample] < _LEAST_SHALLOW_QUALITY
        genotypes.alleles[unsure, sample] = np.minimum(genotypes.alleles[unsure, sample], MISSING)
        genotypes.quality[unsure, sample] = genotypes.phase_position[unsure, sample] = 0
