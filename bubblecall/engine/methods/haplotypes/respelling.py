"""Differences beside an indel can be spelled in several ways, and the simplest need not be nature's."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, starts_of
from bubblecall.engine.methods.haplotypes.calling.calls import Calls

_BY_DISTANCE = {1: 0.095, 3: 0.05, 8: 0.015}  # the chance, by the bases between a site and the indel's repeat
_TOUCHING_INDEL = 0.4  # for the rarer of two, whose reads may be the other's with a SNP or an error beside it
_IN_TANGLE = 0.3  # for a SNP beside an indel, with this many sites within this many bases:
_TANGLE_SITES, _TANGLE_BASES = 4, 10


def chance_of_respelling(calls: Calls) -> F32:
    firsts = starts_of(calls.alleles)[:-1]
    is_indel = np.maximum.reduceat(calls.allele_sizes, firsts) > 1
    stops = calls.position + calls.allele_sizes[firsts] + np.maximum.reduceat(calls.repeat, firsts)
    gaps = np.where(is_indel[1:] | is_indel[:-1], calls.position[1:] - stops[:-1], np.inf)
    # A long repeat may hold several sites.
    after_indel = np.minimum(gaps, calls.position[1:] - np.maximum.accumulate(stops * is_indel)[:-1])
    nearest = np.full(len(firsts), np.inf)
    nearest[1:] = after_indel
    nearest[:-1] = np.minimum(nearest[:-1], gaps)
    chances = np.select([nearest <= bases for bases in _BY_DISTANCE], list(_BY_DISTANCE.values())).astype(np.float32)
    near = np.searchsorted(calls.position, np.add.outer([-_TANGLE_BASES, _TANGLE_BASES], calls.position))
    chances[~is_indel & (nearest <= 1) & (near[1] - near[0] >= _TANGLE_SITES)] = _IN_TANGLE
    left, right = np.flatnonzero(is_indel)[:-1], np.flatnonzero(is_indel)[1:]
    rarer = np.where(calls.rarer_share[left] < calls.rarer_share[right], left, right)
    chances[rarer[calls.position[right] < stops[left]]] = _TOUCHING_INDEL
    return chances
