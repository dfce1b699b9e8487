"""Carrying a site's alleles over to the genome.

Between two anchors, the contig takes at each site the allele that brings it closest to the genome. What then still
differs is shared by all samples. Of that, a record takes in only the gaps in its own tandem repeat: without them its
alleles would have the wrong lengths.
"""

import itertools
from typing import NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.placement.alignment import LEAST_GAP_COST, Alignment, Gap, align, base_sets
from bubblecall.engine.placement.anchors import Genome, find_anchors, holds_site
from bubblecall.engine.placement.context import MOST_CONTEXT, WORD, Context, Variant, reverse_complement, tract
from bubblecall.engine.placement.hits import MISMATCH_COST, Hit

Spelling = tuple[int, list[bytes]]  # a position, and the genome's allele followed by the site's

_MOST_INDELS = 4  # neighbours whose alleles are tried, nearest first
_MOST_ALIGNMENTS = 8
_LEAST_IDENTITY = 0.8  # around a site that only its anchors place


class _Haplotype(NamedTuple):
    """The contig between the anchors, with one allele chosen at each indel."""

    bases: bytes
    sets: U8
    choice: tuple[int, ...]
    sites: list[Variant]  # where they now stand, the chosen allele first


def project(site: Context, hit: Hit, genome: Genome, length: int) -> Spelling | None:
    """None if the genome does not hold the site there."""
    if max(site.slide) > MOST_CONTEXT - WORD:  # the repeat's far end is out of sight, and so is the genome's allele
        return None
    if _is_plain(site, hit, genome):
        alleles = [*map(reverse_complement, site.alleles)] if hit.reverse else site.alleles
        return _normalised(hit.at, [genome(hit.at, hit.at + len(alleles[hit.allele])), *alleles], genome)
    site = site.reversed() if hit.reverse else site
    if not (anchors := find_anchors(site, hit, genome, length)):
        return None
    (before, origin), (after, end) = anchors
    own, target = Variant(before, site.alleles), genome(origin, end)
    contig = site.left[len(site.left) - before :] + site.alleles[0] + site.right[:after]
    others = [Variant(before + start, alleles) for start, alleles in site.neighbours(before, after)]
    sites, sets = _varied_sites(own, others), _with_snps(contig, [own, *others])
    haplotype, alignment = _closest(contig, sets, sites, target)
    if not all(holds_site(site, hit, length)) and _identity(haplotype, alignment, target) < _LEAST_IDENTITY:
        return None
    number = sites.index(own)
    found: Spelling | None
    if site.is_indel:
        found = _indel(haplotype, alignment, number, target)
    else:
        found = _substitution(haplotype, alignment, number, target)
        if found and found[1][0] != own.alleles[0] and any(haplotype.choice):
            # An indel beside it may be left-aligned past the SNP, which then moves on the contig's own haplotype.
            itself = align(contig, sets, target)
            if len(itself.gaps) <= len(alignment.gaps) + np.count_nonzero(haplotype.choice):
                found = _substitution(_spelled(contig, sets, sites, (0,) * len(sites)), itself, number, target) or found
    return found and _normalised(origin + found[0], found[1], genome)


def _is_plain(site: Context, hit: Hit, genome: Genome) -> bool:
    """Whether the hit leaves no doubt: all the path fits, or the site lies far from any gap and long repeat."""
    size, reach = len(site.alleles[hit.allele]), site.reach
    if len(hit.blocks) == 1 and hit.blocks[0].size >= size + sum(reach) and hit.full_cost <= MISMATCH_COST:
        return True
    if site.in_repeat or any(other.is_indel for other in site.neighbours(*reach)):
        return False
    before, after = site.slide[::-1] if hit.reverse else site.slide
    if not any(offset <= -before - WORD and size + after + WORD <= offset + span for offset, _, span in hit.blocks):
        return False
    repeat = site.left[len(site.left) - site.slide[0] :] + site.alleles[hit.allele] + site.right[: site.slide[1]]
    found = genome(hit.at - before, hit.at + size + after)
    return not site.is_indel or repeat == (reverse_complement(found) if hit.reverse else found)


def _with_snps(contig: bytes, sites: list[Variant]) -> U8:
    sets = base_sets(contig).copy()
    for site in sites:
        for allele in () if site.is_indel else site.alleles:
            sets[site.start : site.stop] |= base_sets(allele)
    return sets


def _varied_sites(own: Variant, others: list[Variant]) -> list[Variant]:
    """The site and the indels beside it, in order. None overlaps another."""
    sites = [own]
    for other in sorted(others, key=lambda other: abs(other.start - own.start)):
        apart = other != own and all(other.stop <= site.start or site.stop <= other.start for site in sites)
        if other.is_indel and apart and len(sites) <= _MOST_INDELS:
            sites.append(other)
    return sorted(sites, key=lambda site: (site.start, site.stop, site.alleles))


def _spelled(contig: bytes, sets: U8, sites: list[Variant], choice: tuple[int, ...]) -> _Haplotype:
    bases, parts, moved, done = b"", [], [], 0
    for site, chosen in zip(sites, choice, strict=True):
        allele = site.alleles[chosen]
        bases += contig[done : site.start]
        moved.append(Variant(len(bases), [allele, *site.alleles[:chosen], *site.alleles[chosen + 1 :]]))
        bases += allele
        parts += [sets[done : site.start], base_sets(allele) if chosen else sets[site.start : site.stop]]
        done = site.stop
    return _Haplotype(bases + contig[done:], np.concatenate([*parts, sets[done:]]), choice, moved)


def _closest(contig: bytes, sets: U8, sites: list[Variant], target: bytes) -> tuple[_Haplotype, Alignment]:
    def excess(choice: tuple[int, ...]) -> int:
        growth = sum(len(site.alleles[i]) - len(site.alleles[0]) for site, i in zip(sites, choice, strict=True))
        return abs(len(contig) + growth - len(target))

    choices = itertools.product(*(range(len(site.alleles) if site.is_indel else 1) for site in sites))
    tried: list[tuple[_Haplotype, Alignment]] = []
    for choice in sorted(choices, key=excess)[:_MOST_ALIGNMENTS]:
        if any(alignment.cost <= LEAST_GAP_COST * bool(excess(choice)) for _, alignment in tried):
            break
        haplotype = _spelled(contig, sets, sites, choice)
        tried.append((haplotype, align(haplotype.bases, haplotype.sets, target)))
    return min(tried, key=lambda pair: pair[1].cost)


def _opposite(alignment: Alignment, target: bytes) -> bytes:
    """The genome's base opposite each of the contig's; a dash where it has none."""
    bases, done = b"", 0
    for gap in alignment.gaps:
        bases += target[done : gap.at] + b"-" * gap.growth
        done = gap.genome_stop
    return bases + target[done:]


def _identity(haplotype: _Haplotype, alignment: Alignment, target: bytes) -> float:
    opposite = base_sets(_opposite(alignment, target))
    return int(np.count_nonzero(haplotype.sets & opposite)) / max(int(np.count_nonzero(opposite)), 1)


def _substitution(haplotype: _Haplotype, alignment: Alignment, number: int, target: bytes) -> Spelling | None:
    site = haplotype.sites[number]
    start, last = alignment.on_genome(site.start), alignment.on_genome(site.stop - 1)
    return None if start is None or last is None else (start, [target[start : last + 1], *site.alleles])


def _indel(haplotype: _Haplotype, alignment: Alignment, number: int, target: bytes) -> Spelling:
    site, bases = haplotype.sites[number], _without_substitutions(haplotype, alignment, number, target)
    sites = [Variant(s.start, [bases[s.start : s.stop], *s.alleles[1:]]) for s in haplotype.sites]
    tracts = [tract(bases, each) for each in sites]
    gaps = [
        gap
        for gap in alignment.gaps
        if (gap.start < site.stop and site.start < gap.stop) or _owner(gap, bases, target, tracts) == number
    ]
    start, stop = min([site.start, *(gap.start for gap in gaps)]), max([site.stop, *(gap.stop for gap in gaps)])
    earlier = [gap for gap in alignment.gaps if gap.stop <= start and gap not in gaps]
    within = [gap for gap in alignment.gaps if gap in gaps or (gap.start < stop and start < gap.stop)]
    at = start - sum(gap.growth for gap in earlier)
    chosen, *rest = sites[number].alleles
    rest.insert(haplotype.choice[number], site.alleles[0] if chosen in rest else chosen)
    alleles = [bases[start : site.start] + allele + bases[site.stop : stop] for allele in rest]
    return at, [target[at : at + stop - start - sum(gap.growth for gap in within)], *alleles]


def _without_substitutions(haplotype: _Haplotype, alignment: Alignment, number: int, target: bytes) -> bytes:
    """They are other records' or nobody's. Only one inside the site's allele stays, unless it is a SNP site."""
    site, opposite = haplotype.sites[number], _opposite(alignment, target)
    sets = base_sets(opposite)
    taken = sets != 0
    taken[site.start : site.stop] = (sets & haplotype.sets)[site.start : site.stop] != 0
    return np.where(taken, np.frombuffer(opposite, np.uint8), np.frombuffer(haplotype.bases, np.uint8)).tobytes()


def _owner(gap: Gap, bases: bytes, target: bytes, tracts: list[tuple[int, int]]) -> int | None:
    """The site whose repeat shares most with the gap's, so that no gap is written twice."""
    low, high = tract(bases, Variant(gap.start, [bases[gap.start : gap.stop], target[gap.at : gap.genome_stop]]))
    shared = {
        number: overlap
        for number, (start, stop) in enumerate(tracts)
        if (overlap := min(stop, high) - max(start, low)) > 0
        or (not overlap and (start == stop or start < low == high < stop))
    }
    return max(shared, key=shared.__getitem__, default=None)


def _normalised(at: int, alleles: list[bytes], genome: Genome) -> Spelling | None:
    """As VCF wants them: as short and as far left as can be, and none empty."""
    if len(alleles[0]) == 1 and all(len(allele) == 1 for allele in alleles):
        return at, alleles
    while True:
        if not all(alleles):
            if not at:  # at a contig's start, the base after the site stands in for the one before
                after = genome(len(alleles[0]), len(alleles[0]) + 1)
                return (0, [allele + after for allele in alleles]) if after else None
            at -= 1
            alleles = [genome(at, at + 1) + allele for allele in alleles]
        elif len({allele[-1] for allele in alleles}) == 1:
            alleles = [allele[:-1] for allele in alleles]
        elif min(map(len, alleles)) > 1 and len({allele[0] for allele in alleles}) == 1:
            at, alleles = at + 1, [allele[1:] for allele in alleles]
        else:
            return at, alleles
