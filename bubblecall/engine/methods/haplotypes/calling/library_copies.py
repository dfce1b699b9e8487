"""Allowing for PCR duplicates in calls that had to count them as molecules."""

from dataclasses import replace

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64
from bubblecall.engine.methods.haplotypes.calling.calls import Calls
from bubblecall.engine.statistics.confidence import Kind
from bubblecall.engine.statistics.copied_errors import AMONG, family_odds
from bubblecall.engine.statistics.explanations import VARIANTS, Explanation
from bubblecall.engine.statistics.pcr_copies import LEAST_FAMILY, learn_copying, read_weight

_LEARNT_GENOTYPES = 200_000


def allow_for_copies(calls: Calls, ploidies: I64) -> Calls:
    """With the likelihoods of copied errors completed, and those of genotypes less sure."""
    if not len(calls.position):
        return calls
    sites, two = np.arange(len(calls.position)), calls.two_rows()
    copying, sample = _copying(calls, two, ploidies), calls.depth[two[:, 1]].argmax(axis=1)
    others, shown = calls.depth[two.T, sample]
    carrier = np.column_stack([shown, others + shown, np.maximum(ploidies[sample], 1)])
    kin = np.where(calls.kin[:, AMONG, None] > 0, calls.kin, carrier)
    logs = calls.explanations.copy()
    logs[sites, Explanation.COPIED_ERROR] += family_odds(copying, carrier, kin, max(calls.pooled_depth.mean(), 1))
    weighed = np.round(calls.likelihoods * np.float32(read_weight(copying))).astype(np.int32)
    return replace(calls, explanations=logs, likelihoods=weighed)


def _copying(calls: Calls, two: I64, ploidies: I64) -> float:
    """From plain SNPs that several samples have."""
    plain = np.flatnonzero(VARIANTS[calls.explanations.argmax(axis=1)] & (calls.kind == Kind.SNP))
    first, second = calls.depth[two[plain[:: len(plain) * len(ploidies) // _LEARNT_GENOTYPES + 1]].T].astype(np.int64)
    shared = np.count_nonzero(second >= LEAST_FAMILY, axis=1) > 1
    return learn_copying(first[shared], second[shared], ploidies)
