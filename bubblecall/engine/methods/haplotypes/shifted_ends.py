"""An indel a few bases from the end of a locus shifts the bases beyond it, which then pass for SNPs.

Every read ends there, so none shows what follows, and the two cannot be told apart but by how common they are.
"""

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, I64, U8, starts_of
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.calling.calls import Calls

_END_BASES = 16  # an indel further in has a word beyond it, by which it is aligned
_LONGEST_SHIFT = 8
_SHARES_APART = 1.5  # as a factor, of SNPs that the same reads show
_IN_RUN = 0.9  # the chance of an indel, where one explains several SNPs
_AFTER_REPEAT, _LONG_REPEAT = 0.6, 8  # and where a tandem repeat of so many bases would explain one by its length


def chance_of_shift(calls: Calls, backbone: Backbone) -> F32:
    firsts, chances = starts_of(calls.alleles)[:-1], np.zeros(len(calls.position), np.float32)
    if not len(firsts):
        return chances
    is_snp, contigs = np.maximum.reduceat(calls.allele_sizes, firsts) == 1, backbone.contigs_at(calls.position)
    others = calls.allele_bases[starts_of(calls.allele_sizes)[firsts + calls.two_alleles.max(axis=1)]]
    for direction, ends in (1, backbone.stops - 1), (-1, backbone.starts):
        left = (ends[contigs] - calls.position) * direction
        near = np.flatnonzero(is_snp & (left < _END_BASES))[::direction]
        for sites in np.split(near, np.flatnonzero(np.diff(contigs[near])) + 1) if len(near) else ():
            window = backbone.bases[ends[contigs[sites[0]]] - direction * np.arange(3 * _END_BASES)[::-1]]
            _judge_end(window, len(window) - 1 - left[sites], others[sites], calls.rarer_share, sites, chances)
    return chances


def _judge_end(window: U8, places: I64, others: U8, shares: F32, sites: I64, chances: F32) -> None:
    """`window` is the bases that lead up to the end, and the sites are in their order there."""
    own, own_shares = window.tobytes(), shares[sites].tolist()
    for first, share in enumerate(own_shares):
        run = [
            n for n in range(first, len(sites)) if 1 / _SHARES_APART <= own_shares[n] / (share + 1e-9) <= _SHARES_APART
        ]
        other, start = bytearray(own), int(places[first])
        for number in run:
            other[places[number]] = others[number]
        for shift in range(1, _LONGEST_SHIFT + 1):
            lost, gained = own[start + shift :], own[start:-shift]
            if (lost and other[start:].startswith(lost)) or (gained and other.endswith(gained)):
                in_repeat = own[start - _LONG_REPEAT : start] == own[start - _LONG_REPEAT - shift : start - shift]
                chance = _IN_RUN if run[1:] and len(lost) > 2 else _AFTER_REPEAT * in_repeat
                chances[sites[run]] = np.maximum(chances[sites[run]], chance)
