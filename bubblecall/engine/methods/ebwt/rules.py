"""The parameters and the samples, as the kernels take them."""

from typing import NamedTuple

import numpy as np

from bubblecall.engine.kmers.spectrum import FALLBACK_MIN_COUNT
from bubblecall.engine.lowlevel.arrays import I64
from bubblecall.engine.model.parameters import Parameters
from bubblecall.engine.runtime.run import Run

ONE_COPY = 1.5  # the most suffixes that one place of the genome gives, in typical intervals
# A branch with less than this part of a typical interval is a recurring error, and parts no clusters.
_BRANCH_PART = 12
_NEARBY_INTERVALS = 4  # how far to look for supporting reads on each side of a cluster, in typical intervals
_SAMPLED_SUFFIXES = 1 << 22

# By ploidy, with 0 for a pool: the least percentage of a sample's reads that an allele needs.
# It is about 30 % of one copy's share, which leaves room for uneven sampling, and at least 4, to stay clear of errors.
_LEAST_PERCENT = {0: 4, 1: 0, 2: 15, 3: 10, 4: 7, 5: 6, 6: 5, 7: 4, 8: 4}


class Rules(NamedTuple):
    min_shared: int
    context: int
    consensus_reads: int
    mismatches: int
    max_snps: int
    max_indel: int
    max_ambiguity: int
    least: int  # the lowest minimum coverage of any sample
    least_branch: int  # suffixes
    one_copy: int  # suffixes
    nearby: int  # suffixes
    sampling_bits: int

    @classmethod
    def of(cls, parameters: Parameters, samples: "Samples", suffixes: int, typical_interval: int) -> "Rules":
        return cls(
            parameters.min_shared_context,
            parameters.context_length,
            parameters.consensus_reads,
            parameters.consensus_mismatches,
            parameters.max_snps,
            parameters.max_indel,
            min(parameters.max_ambiguity, parameters.context_length - 1),
            int(samples.min_counts.min()),
            1 + max(1, typical_interval // _BRANCH_PART),
            int(ONE_COPY * typical_interval),
            _NEARBY_INTERVALS * typical_interval,
            (suffixes // _SAMPLED_SUFFIXES).bit_length(),
        )


class Samples(NamedTuple):
    """An item per sample."""

    starts: I64  # in the text; and where the last one stops
    min_counts: I64  # of an allele
    min_letters: I64  # in a cluster
    ploidies: I64  # 0 for a pool
    least_percent: I64

    @classmethod
    def of(cls, run: Run, starts: I64) -> "Samples":
        rows = [
            (
                FALLBACK_MIN_COUNT if each.min_count == "auto" else each.min_count,
                1 if each.sample.assembly else run.parameters.min_cluster_reads,
                run.copies(each.sample),
                _LEAST_PERCENT[run.copies(each.sample)],
            )
            for each in run.read_sets
        ]
        return cls(starts, *np.array(rows, np.int64).T.copy())
