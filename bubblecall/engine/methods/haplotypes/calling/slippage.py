"""Slippage: how often copying changes a tandem repeat's length by a unit. It is learnt from the run.

Some of the backbone's repeats are taken for sites, with a unit or two less and more as alleles, and counted as any are.
"""

from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I64, U8, Bools
from bubblecall.engine.methods.haplotypes.calling.candidates import Sites
from bubblecall.engine.methods.haplotypes.calling.pileup import INSERTED_WORDS
from bubblecall.engine.methods.haplotypes.calling.tandem_repeats import LONG_REPEAT, MAX_UNIT, repeats_at
from bubblecall.engine.statistics.allele_counts import READS, Slips
from bubblecall.engine.statistics.binomial import log_factorials

_MOST_COPIES = 40  # longer repeats slip as this one does
_PROBES_PER_LENGTH = (2, 8)  # of each unit and number of copies in a region: of short repeats, and of long ones
_PROBE_SPACING = 60  # bases; nearer ones would take each other's reads
_PROBE_RARITY = 15
_PROBED_CHANGES = np.array([0, -1, 1, -2, 2])  # in units

# What is believed before the reads are seen: a rate for the fewest copies, which then grows with each copy.
_FIRST_RATE = 3e-4
_GROWTH = 1.4
_PRIOR_SLIPS = 3  # the belief weighs as much as this many slipped reads
_MOST_PRIOR_READS = 300
_FURTHER = 0.15  # of slipping by one more unit
_LEAST_RATE, _MOST_RATE = 5e-5, 0.35
_VARIANT_SHARE = 0.1  # of repeats in a sample, whose length is not the backbone's
_ROUNDS = 8


@dataclass(frozen=True)
class Probes:
    """One row for each surveyed repeat."""

    units: I64
    copies: I64
    reads: I64  # (repeats, samples, 5): by _PROBED_CHANGES

    @classmethod
    def of(cls, sites: Sites, bases: U8, counts: I64) -> "Probes":
        units, lengths = repeats_at(bases, sites.position + 1)
        return cls(
            units,
            lengths // units,
            counts[:, :, READS].reshape(len(counts), len(units), len(_PROBED_CHANGES)).swapaxes(0, 1),
        )


@dataclass(frozen=True)
class Slippage:
    rates: F64  # (unit, copies, 2): of losing a unit, and of gaining one
    further: float  # the rate of slipping by two units, over that by one
    factors: F64  # per sample: its rates over those

    def of_sites(self, sites: Sites, bases: U8) -> Slips:
        per_site = repeats_at(bases, sites.position + 1)
        units, lengths = (np.repeat(column * sites.is_indel, np.diff(sites.first_allele)) for column in per_site)
        # An indel of the repeat's own unit can slide along all of it.
        slides = (sites.size == 0) | (sites.repeat >= lengths - np.maximum(sites.size, 0))
        whole = (units > 0) & (sites.size % np.maximum(units, 1) == 0) & slides
        copies = np.where(whole, np.maximum(lengths - sites.size, 0) // np.maximum(units, 1), 0)
        return Slips(copies, self.rates[units, np.minimum(copies, _MOST_COPIES)], self.further, self.factors)


def probe_sites(bases: U8, positions: I64, units: I64, lengths: I64) -> Sites:
    """A few repeats of each unit and length among those that start at these positions, the longest first."""
    found = np.flatnonzero(units)
    found = found[np.lexsort((units[found], -(lengths[found] // units[found])))]
    _, firsts, group = np.unique(
        lengths[found] // units[found] * -8 + units[found], return_index=True, return_inverse=True
    )
    found = found[np.arange(len(found)) - firsts[group] < np.where(lengths[found] < LONG_REPEAT, *_PROBES_PER_LENGTH)]
    apart = np.abs(positions[found, None] - positions[found]) >= lengths[found].clip(_PROBE_SPACING)
    found = np.sort(found[~np.tril(~apart, -1).any(axis=1)])
    starts, units, lengths = positions[found], units[found], lengths[found]
    size = -np.outer(units, _PROBED_CHANGES)
    offsets = np.arange(2 * MAX_UNIT)
    moved = bases[starts[:, None, None] + offsets].astype(np.uint64) * (offsets < -size[:, :, None])
    inserted = np.zeros((size.size, INSERTED_WORDS), np.uint64)
    inserted[:, 0] = (moved << (62 - 2 * offsets).astype(np.uint64)).sum(axis=2).ravel()
    return Sites(
        position=starts - 1,
        is_indel=np.ones(len(starts), bool),
        first_allele=len(_PROBED_CHANGES) * np.arange(len(starts) + 1),
        base=np.repeat(bases[starts - 1], len(_PROBED_CHANGES)).astype(np.int64),
        size=size.ravel(),
        repeat=((lengths[:, None] - np.maximum(size, 0)) * (size != 0)).ravel(),
        inserted=inserted,
        rarity=np.where(size.ravel(), _PROBE_RARITY, 0),
        longest_deletion=int(size.max(initial=0)),
    )


def learn_slippage(surveyed: list[Probes], assemblies: Bools) -> Slippage:
    """By expectation-maximisation, which leaves out the repeats where a sample has a true allele of another length."""
    units, copies, reads = (
        np.concatenate([getattr(each, name) for each in surveyed]) for name in ("units", "copies", "reads")
    )
    copies, reads = np.minimum(copies, _MOST_COPIES), reads * ~assemblies[:, None]
    depth, once, twice = reads.sum(axis=2), reads[:, :, 1:3], reads[:, :, 3:]
    as_variant = _variant_likelihood(reads)
    rates, factors = np.zeros((MAX_UNIT + 1, _MOST_COPIES + 1, 2)), np.ones(len(assemblies))
    unchanged = (2 * reads[:, :, 0] > depth).astype(float)
    for _ in range(_ROUNDS):
        slips, exposure = np.zeros((2, *rates.shape))
        np.add.at(slips, (units, copies), (unchanged[:, :, None] * once).sum(axis=1))
        np.add.at(exposure, (units, copies), ((unchanged * depth) @ factors)[:, None])
        rates = _rising_rates(_never_falling(slips, exposure), exposure)
        usual = (unchanged * depth).T @ rates[units, copies].sum(axis=1)
        factors = ((unchanged * once.sum(axis=2)).sum(axis=0) + _PRIOR_SLIPS) / (usual + _PRIOR_SLIPS)
        factors /= np.average(factors, weights=usual + _PRIOR_SLIPS)
        further = float((unchanged * twice.sum(axis=2)).sum() + _PRIOR_SLIPS) / (slips.sum() + _PRIOR_SLIPS / _FURTHER)
        own = np.minimum(rates[units, copies][:, None] * factors[:, None], _MOST_RATE)
        as_slippage = ((once + twice) * np.log(own) + twice * np.log(further)).sum(axis=2)
        as_slippage += reads[:, :, 0] * np.log(np.maximum(1 - (1 + further) * own.sum(axis=2), 0.1))
        unchanged = np.exp(as_slippage - np.logaddexp(as_slippage, as_variant))
    return Slippage(rates, min(further, 0.5), factors * ~assemblies)


def _variant_likelihood(reads: I64) -> F64:
    """The log, with its prior, of another length being a true allele: in any share, or with any shares of all five."""
    depth, other = reads.sum(axis=2), reads[:, :, 1:].max(axis=2)
    two = log_factorials(reads[:, :, 0]) + log_factorials(other) - log_factorials(reads[:, :, 0] + other + 1)
    two += (depth - reads[:, :, 0] - other) * np.log(0.01) - np.log(4)
    five = np.log(24) + log_factorials(reads).sum(axis=2) - log_factorials(depth + 4)
    total: F64 = np.log(_VARIANT_SHARE / 2) + np.logaddexp(two, five)
    return total


def _never_falling(slips: F64, exposure: F64) -> F64:
    """The slips, shared out so that no longer repeat slips less. A rare length's few loci may all be variants."""
    shared = np.zeros(slips.shape)
    for unit, direction in np.ndindex(len(slips), 2):
        own, reads = slips[unit, :, direction], exposure[unit, :, direction]
        runs: list[list[int]] = []
        for copies in np.flatnonzero(reads).tolist():
            runs.append([copies])
            while (
                runs[1:] and own[runs[-2]].sum() * reads[runs[-1]].sum() > own[runs[-1]].sum() * reads[runs[-2]].sum()
            ):
                runs[-2:] = [runs[-2] + runs[-1]]
        for run in runs:
            shared[unit, run, direction] = own[run].sum() * reads[run] / reads[run].sum()
    return shared


def _rising_rates(slips: F64, exposure: F64) -> F64:
    """Each length's rate is drawn towards what the one before foretells, so rare lengths follow the trend."""
    rates = np.full(slips.shape, _FIRST_RATE)
    foretold = rates[:, 0]
    for copies in range(1, _MOST_COPIES + 1):
        weight = np.minimum(_PRIOR_SLIPS / foretold, _MOST_PRIOR_READS)
        rates[:, copies] = (slips[:, copies] + weight * foretold) / (exposure[:, copies] + weight)
        rates[:, copies] = np.clip(rates[:, copies], _LEAST_RATE, _MOST_RATE)
        seen = exposure[:, : copies + 1].any(axis=1)
        foretold = rates[:, copies] * np.where(seen, 1 + (_GROWTH - 1) * (1 - rates[:, copies] / _MOST_RATE), 1)
    return rates
