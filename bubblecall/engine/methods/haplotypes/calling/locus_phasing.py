"""Phasing a sample of any ploidy over each locus, whose molecules show all of its sites or many of them.

Site by site, the genotype's alleles are dealt to the haplotypes in the order that fits the molecules best.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I8, I32, I64
from bubblecall.engine.lowlevel.jit import i64, kernel, step
from bubblecall.engine.methods.haplotypes.calling.read_alleles import MOLECULE_END

_MISREAD = 0.02  # the chance that a molecule shows an allele that its haplotype lacks
_STEPS_PER_NAT = 64  # scores are whole numbers, so that the molecules' order does not matter
_LEAST_LEAD = round(_STEPS_PER_NAT * math.log(10))  # of the best order over any other
_NONE = -1
_ALLELE, _MOLECULE, _EARLIER = range(3)


class _Phaser(NamedTuple):
    """For one sample at a time."""

    last_shown: I32  # per site, a row of `shown`
    shown: I32  # a molecule's allele, and the site's row before
    sets: I32  # per molecule: the phase set that its `fits` are for
    fits: F64  # (molecules, haplotypes): its likelihood so far
    twins: I64  # per haplotype: the one before if that has the same alleles so far, or _NONE
    order: I8  # the alleles, as they are being tried


def phase_loci(links: list[I32], site_of: I64, number_of: I64, loci: I64, ploidies: I64, genotypes: I8) -> I32:
    """Put each genotype's alleles in their haplotypes' order. Return (sites, samples): its set's first site + 1, or 0.

    `site_of` and `number_of` take a linked allele to its site (or -1) and its number there. `loci` are the sites'.
    """
    blocks, most = np.zeros(genotypes.shape[:2], np.int32), max(map(len, links))
    for ploidy in set(ploidies[ploidies > 1].tolist()):
        phaser = _Phaser(
            np.empty(len(loci), np.int32),
            np.empty((most, 3), np.int32),
            np.empty(most // 3 + 1, np.int32),
            np.empty((most // 3 + 1, ploidy)),
            np.empty(ploidy, np.int64),
            np.empty(ploidy, np.int8),
        )
        for sample in np.flatnonzero(ploidies == ploidy).tolist():
            _phase_sample(phaser, links[sample], site_of, number_of, loci, sample, genotypes, blocks)
    return blocks


@step
def _list_by_site(phaser: _Phaser, links: I32, site_of: I64, number_of: I64) -> None:
    phaser.last_shown[:] = _NONE
    molecule = 0
    for at, allele in enumerate(links):
        if allele == MOLECULE_END:
            phaser.sets[molecule], molecule = _NONE, molecule + 1
        elif site_of[allele] >= 0:
            row = phaser.shown[at]
            row[_ALLELE], row[_MOLECULE], row[_EARLIER] = (
                number_of[allele],
                molecule,
                phaser.last_shown[site_of[allele]],
            )
            phaser.last_shown[site_of[allele]] = at


@step
def _next_order(order: I8) -> bool:
    """The next permutation in lexical order, if there is one."""
    pivot = len(order) - 2
    while pivot >= 0 and order[pivot] >= order[pivot + 1]:
        pivot -= 1
    if pivot < 0:
        return False
    larger = len(order) - 1
    while order[larger] <= order[pivot]:
        larger -= 1
    order[pivot], order[larger] = order[larger], order[pivot]
    for i in range(1, (len(order) - pivot + 1) // 2):
        order[pivot + i], order[-i] = order[-i], order[pivot + i]
    return True


@step
def _is_distinct(phaser: _Phaser) -> Any:
    """Of the orders that differ only between twins, the one in which their alleles ascend."""
    distinct = True
    for haplotype, twin in enumerate(phaser.twins):
        distinct &= twin == _NONE or phaser.order[twin] <= phaser.order[haplotype]
    return distinct


@step
def _score(phaser: _Phaser, site: int, phase_set: int) -> tuple[int, int]:
    """Of the present order. Also how many molecules link the site to the set."""
    score, linking, at = 0, 0, i64(phaser.last_shown[site])
    while at != _NONE:
        row = phaser.shown[at]
        if phaser.sets[row[_MOLECULE]] == phase_set:
            total = 1e-300
            for haplotype, allele in enumerate(phaser.order):
                total += phaser.fits[row[_MOLECULE], haplotype] * (1.0 if allele == row[_ALLELE] else _MISREAD)
            score, linking = score + round(_STEPS_PER_NAT * math.log(total)), linking + 1
        at = i64(row[_EARLIER])
    return score, linking


@step
def _choose_order(phaser: _Phaser, site: int, phase_set: int, genotype: I8) -> tuple[bool, bool]:
    """Whether any molecule links the site to the set, and whether they settle its order. If so, `genotype` has it."""
    for haplotype, allele in enumerate(genotype):
        phaser.order[haplotype] = allele
    (best, linking), second, more = _score(phaser, site, phase_set), -(1 << 60), True
    while linking and more:
        more = _next_order(phaser.order)
        if more and _is_distinct(phaser):
            score = _score(phaser, site, phase_set)[0]
            for haplotype in range(len(genotype) if score > best else 0):
                genotype[haplotype] = phaser.order[haplotype]
            best, second = max(best, score), max(second, min(best, score))
    settled = linking > 0 and best - second >= _LEAST_LEAD
    if not settled:
        _sort(genotype)
    return linking > 0, settled


@step
def _sort(alleles: I8) -> None:
    for done in range(1, len(alleles)):
        for at in range(done, 0, -1):
            alleles[at - 1], alleles[at] = min(alleles[at - 1], alleles[at]), max(alleles[at - 1], alleles[at])


@step
def _accept(phaser: _Phaser, site: int, phase_set: int, genotype: I8) -> None:
    at = i64(phaser.last_shown[site])
    while at != _NONE:
        row = phaser.shown[at]
        known, fits = phaser.sets[row[_MOLECULE]] == phase_set, phaser.fits[row[_MOLECULE]]
        for haplotype, allele in enumerate(genotype):
            fits[haplotype] = (fits[haplotype] if known else 1.0) * (1.0 if allele == row[_ALLELE] else _MISREAD)
        phaser.sets[row[_MOLECULE]], at = phase_set, i64(row[_EARLIER])
    for haplotype in range(len(genotype) - 1, 0, -1):
        twin = haplotype - 1 if site == phase_set else phaser.twins[haplotype]
        twin = twin if twin != _NONE and genotype[twin] == genotype[haplotype] else _NONE
        phaser.twins[haplotype] = twin
    phaser.twins[0] = _NONE


@kernel
def _phase_sample(
    phaser: _Phaser, links: I32, site_of: I64, number_of: I64, loci: I64, sample: int, genotypes: I8, blocks: I32
) -> None:
    """A site that its molecules leave in doubt stays unphased. One that none links starts a new set."""
    _list_by_site(phaser, links, site_of, number_of)
    phase_set = _NONE
    for site in range(len(loci)):
        genotype = genotypes[site, sample, : len(phaser.order)]
        if genotype[0] < 0 or genotype[0] == genotype[-1]:
            continue
        linked = settled = False
        if phase_set != _NONE and loci[phase_set] == loci[site]:
            linked, settled = _choose_order(phaser, site, phase_set, genotype)
        if settled:
            blocks[phase_set, sample] = blocks[site, sample] = phase_set + 1
        if settled or not linked:
            phase_set = phase_set if linked else site
            _accept(phaser, site, phase_set, genotype)
