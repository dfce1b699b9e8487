"""Aligning a read again, now that the alleles around it are known.

A known allele costs next to nothing, so a read that only just reaches an indel is laid across it, where on its
own it would have been clipped or shown false SNPs. A *haplotype* is a choice of allele at each indel site nearby.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, U8
from bubblecall.engine.lowlevel.intrinsics import trailing_zeros
from bubblecall.engine.lowlevel.jit import i64, routine, step, u64
from bubblecall.engine.lowlevel.lanes import LANES, first_lanes, mismatches
from bubblecall.engine.lowlevel.packed import base_at
from bubblecall.engine.methods.haplotypes.calling.candidates import Sites
from bubblecall.engine.methods.haplotypes.calling.error_model import MOST_INDEL_COST
from bubblecall.engine.methods.haplotypes.mapping.records import Aligned, last_diagonal
from bubblecall.engine.methods.haplotypes.mapping.scores import (
    IMPOSSIBLE,
    MATCH,
    MAX_MISMATCH,
    Scan,
    end_scan,
    mismatch_cost,
    scan_mismatch,
    start_scan,
)
from bubblecall.engine.statistics.genotype_layout import MAX_ALLELES

MAX_NEARBY = 12


class Realigner(NamedTuple):
    """A region's candidate sites, and the haplotype that one thread is trying for its current read."""

    bases: U8
    sites: Sites
    origin: int
    next_site: I32  # the first site at or after each position, from `origin`
    nearby: I64  # indel sites
    chosen: I64  # the allele at each
    scores: I64  # (nearby, alleles): of the read, were that one choice changed

    @classmethod
    def of(cls, bases: U8, sites: Sites, origin: int, span: int) -> "Realigner":
        lengths = np.diff(sites.position, prepend=origin - 1, append=origin + span - 1)
        next_site = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
        nearby, chosen = np.empty((2, MAX_NEARBY), np.int64)
        return cls(bases, sites, origin, next_site, nearby, chosen, np.empty((MAX_NEARBY, MAX_ALLELES), np.int64))


class Fit(NamedTuple):
    score: int
    first: int
    stop: int
    diagonal: int  # left of all nearby indels


class _Bar(NamedTuple):
    """A fit under this score is neither chosen nor near enough to matter, so any score under it will do."""

    score: int
    length: int  # of the read


@step
def site_from(realigner: Realigner, position: int) -> Any:
    return i64(realigner.next_site[min(max(position - realigner.origin, 0), len(realigner.next_site) - 1)])


@step
def snp_allele(sites: Sites, site: int, base: int) -> int:
    """Its row, or -1."""
    for allele in range(sites.first_allele[site], sites.first_allele[site + 1]):
        if sites.base[allele] == base:
            return allele
    return -1


@step
def _cost(realigner: Realigner, position: int, code: int) -> Any:
    sites, site, cost = realigner.sites, site_from(realigner, position), mismatch_cost(code, MAX_MISMATCH)
    if cost and site < len(sites.position) and sites.position[site] == position and not sites.is_indel[site]:
        allele = snp_allele(sites, site, code & 3)
        return cost if allele < 0 else min(cost, sites.rarity[allele] - MATCH)
    return cost


@step
def _scan_stretch(realigner: Realigner, read: U8, first: int, stop: int, diagonal: int, scan: Scan, bar: _Bar) -> Scan:
    for lanes in range(first, stop, LANES):
        wrong = mismatches(read, lanes, realigner.bases, diagonal + lanes) & first_lanes(stop - lanes)
        while wrong:
            at, wrong = lanes + trailing_zeros(wrong), wrong & wrong - u64(1)
            scan = scan_mismatch(scan, at, _cost(realigner, diagonal + at, read[at]))
            if max(scan.score + MATCH * (bar.length - scan.done), scan.best[0]) < bar.score:
                return scan
    return scan


@step
def _fit_on(realigner: Realigner, count: int, read: U8, bar: _Bar, start_diagonal: int) -> Fit:
    length = bar.length
    sites, scan, done, diagonal, free_from = realigner.sites, start_scan(), 0, start_diagonal, 0
    for i in range(count):
        allele, position = realigner.chosen[i], sites.position[realigner.nearby[i]] + 1
        size, at = sites.size[allele], position - diagonal
        if size and position > free_from:
            scan = _scan_stretch(realigner, read, done, min(at, length), diagonal, scan, bar)
            for inserted in range(max(at, 0), min(at - size, length)):
                if read[inserted] & 3 != base_at(sites.inserted[allele], inserted - at):
                    scan = scan_mismatch(scan, inserted, mismatch_cost(read[inserted], MAX_MISMATCH))
            done, diagonal, free_from = max(done, at - min(size, 0)), diagonal + size, position + max(size, 0)
    score, first, stop = end_scan(_scan_stretch(realigner, read, done, length, diagonal, scan, bar), length)
    return Fit(score, first, stop, start_diagonal)


@step
def shift_before(realigner: Realigner, count: int, position: int) -> tuple[int, bool]:
    """What the chosen indels left of a position add to the diagonal, and whether they delete it."""
    sites, shift, free_from = realigner.sites, 0, 0
    for i in range(count):
        size, start = sites.size[realigner.chosen[i]], sites.position[realigner.nearby[i]] + 1
        if size and free_from < start <= position:
            shift, free_from = shift + size, start + max(size, 0)
    return shift, position < free_from


@routine
def _fit(realigner: Realigner, count: int, aligned: Aligned, read: U8, least: int) -> Fit:
    """The mapper may have gone wrong at one end of the read, so each end gets its turn as the fixed point."""
    left, right = aligned.diagonal, last_diagonal(aligned)
    left -= shift_before(realigner, count, left + aligned.first)[0]
    right -= shift_before(realigner, count, right + aligned.stop - 1)[0]
    best = Fit(IMPOSSIBLE, 0, 0, 0)
    for turn in range(1 if left == right else 2):
        fit = _fit_on(realigner, count, read, _Bar(least, aligned.length), right if turn else left)
        best = fit if fit.score > best.score else best
    return best


@step
def list_nearby(realigner: Realigner, start: int, stop: int) -> int:
    """The indel sites that touch this stretch, each with the backbone's allele chosen; return how many."""
    sites, count = realigner.sites, 0
    for site in range(site_from(realigner, start - sites.longest_deletion - 1), site_from(realigner, stop)):
        reach = sites.position[site] + 1
        for allele in range(sites.first_allele[site], sites.first_allele[site + 1]):
            reach = max(reach, sites.position[site] + 1 + sites.size[allele])
        if sites.is_indel[site] and reach >= start and count < MAX_NEARBY:
            realigner.nearby[count], realigner.chosen[count], count = site, sites.first_allele[site], count + 1
    return count


@step
def _best_change(realigner: Realigner, count: int, aligned: Aligned, read: U8, current: Fit) -> tuple[int, int, Fit]:
    """Fill `scores`. Return the nearby site and allele that help most, and the fit with them; or -1 if none helps."""
    sites, gain, change, least = realigner.sites, 0, (-1, 0, current), current.score - MOST_INDEL_COST
    for i in range(count):
        first, held = sites.first_allele[realigner.nearby[i]], realigner.chosen[i]
        for allele in range(first, sites.first_allele[realigner.nearby[i] + 1]):
            realigner.chosen[i] = allele
            fit = current if allele == held else _fit(realigner, count, aligned, read, least)
            realigner.scores[i, allele - first] = fit.score
            better = fit.score - sites.rarity[allele] - current.score + sites.rarity[held]
            gain, change = (better, (i, allele, fit)) if better > gain else (gain, change)
        realigner.chosen[i] = held
    return change


@step
def _choose_own_gaps(realigner: Realigner, count: int, aligned: Aligned) -> None:
    """Two indels close together help only together, so for a read with several the search starts from those."""
    sites, diagonal = realigner.sites, aligned.diagonal
    for at, size in aligned.gaps:
        for i in range(count if aligned.gaps[1][1] else 0):
            site = realigner.nearby[i]
            for allele in range(sites.first_allele[site], sites.first_allele[site + 1]):
                if sites.size[allele] == size and 0 <= diagonal + at - sites.position[site] - 1 <= sites.repeat[allele]:
                    realigner.chosen[i] = allele
        diagonal += size


@step
def choose_haplotype(realigner: Realigner, count: int, aligned: Aligned, read: U8) -> Fit:
    """Make the change that helps most until none does. `scores` is left as that last round found it."""
    _choose_own_gaps(realigner, count, aligned)
    fit = _fit(realigner, count, aligned, read, i64(IMPOSSIBLE))
    while True:
        i, allele, fit = _best_change(realigner, count, aligned, read, fit)
        if i < 0:
            return fit
        realigner.chosen[i] = allele
