"""An indel a few bases from the end of a locus shifts the bases beyond it, which then pass for SNPs.

Every read ends there, so none shows what follows, and the two cannot be told apart but by how common they are.
"""

from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, F64, I64, U8, starts_of
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.calling.calls import Calls
from bubblecall.engine.methods.haplotypes.calling.tandem_repeats import (
    LEAST_BASES,
    LEAST_COPIES,
    LONG_REPEAT,
    MAX_UNIT,
    VERY_LONG_REPEAT,
)
from bubblecall.engine.statistics.confidence import Kind

_END_BASES = 16  # an indel further in has a word beyond it, by which it is aligned
_WINDOW = 2 * _END_BASES + VERY_LONG_REPEAT
_LONGEST_SHIFT = 8
_SHARES_APART = 1.5  # as a factor, of SNPs that the same reads show
_SAME_CARRIERS = 0.25  # the chance that a further SNP arose on the same lineage
_PRIOR_SITES = np.array([10, 1, 0.3, 0.3, 0.3])  # of each kind, as if seen before


@dataclass(frozen=True)
class _Rates:
    """The study's own: of SNPs and indels per base, and of indels per tandem repeat of each class."""

    of_kinds: list[float]

    def of_snps(self, count: int) -> float:
        return (self.of_kinds[Kind.SNP] / 3) ** count * _SAME_CARRIERS ** (count - 1)

    def of_shifts(self, own: bytes, other: bytes, start: int) -> float:
        """Of the indels that turn one end into the other. Each further base or unit halves an indel's rate."""
        total = 0.0
        for shift in range(1, _LONGEST_SHIFT + 1):
            unseen = 0.25 ** min(shift, len(own) - start)
            for longer, shorter in (own, other), (other, own):
                if shorter[start:].startswith(longer[start + shift :]):
                    total += self.of_kinds[Kind.INDEL] * 0.5**shift * unseen / 2
                    total += self._of_slips(longer, start, shift) * (unseen if longer is own else 1) / 2
        return total

    def _of_slips(self, longer: bytes, start: int, shift: int) -> float:
        """0 unless the bases that only the longer allele has are units of a repeat."""
        stop = min(start + shift, len(longer))
        for unit in range(1, MAX_UNIT + 1):
            first = stop - unit
            while shift % unit == 0 and first and longer[first - 1] == longer[first - 1 + unit]:
                first -= 1
            length = start - first  # in the shorter allele
            if length >= max(LEAST_COPIES * unit, LEAST_BASES):
                kind = Kind.SHORT_REPEAT + (length >= LONG_REPEAT) + (length >= VERY_LONG_REPEAT)
                return self.of_kinds[kind] * 0.5 ** (shift // unit)
        return 0


def chance_of_shift(calls: Calls, backbone: Backbone, varies: F64, tandem_repeats: F64) -> F32:
    """`varies` is each site's chance of being a variant. `tandem_repeats` are per base, of each class."""
    firsts, chances = starts_of(calls.alleles)[:-1], np.zeros(len(calls.position), np.float32)
    places = (backbone.own_length + 1) * np.array([1, 1, *tandem_repeats])
    rates = _Rates(np.minimum((np.bincount(calls.kind, varies, len(Kind)) + _PRIOR_SITES) / places, 1).tolist())
    others = calls.allele_bases[starts_of(calls.allele_sizes)[firsts + calls.two_alleles.max(axis=1)]]
    contigs = backbone.contigs_at(calls.position)
    for direction, ends in (1, backbone.stops - 1), (-1, backbone.starts):
        left = (ends[contigs] - calls.position) * direction
        near = np.flatnonzero((calls.kind == Kind.SNP) & (left < _END_BASES))[::direction]
        for sites in np.split(near, np.flatnonzero(np.diff(contigs[near])) + 1) if len(near) else ():
            window = backbone.bases[ends[contigs[sites[0]]] - direction * np.arange(_WINDOW)[::-1]]
            found = _judge_end(window, _WINDOW - 1 - left[sites], others[sites], calls.rarer_share[sites], rates)
            chances[sites] = np.maximum(chances[sites], found)
    return chances


def _judge_end(window: U8, places: I64, others: U8, shares: F32, rates: _Rates) -> list[float]:
    """`window` is the bases that lead up to the end, and the SNPs are in their order there."""
    own, own_shares, chances = window.tobytes(), shares.tolist(), [0.0] * len(places)
    for first, share in enumerate(own_shares):
        run = [n for n in range(first, len(places)) if share / _SHARES_APART <= own_shares[n] <= share * _SHARES_APART]
        other = bytearray(own)
        for number in run:
            other[places[number]] = others[number]
        shifts = rates.of_shifts(own, bytes(other), int(places[first]))
        for number in run:
            chances[number] = max(chances[number], shifts / (shifts + rates.of_snps(len(run))))
    return chances
