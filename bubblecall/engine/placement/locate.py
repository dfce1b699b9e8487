"""Finding each site on the reference."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pybwa

from bubblecall.engine.lowlevel.arrays import Array, starts_of
from bubblecall.engine.model.placement import MULTIPLE, UNIQUE, UNPLACED, Placement, PlacementHeader
from bubblecall.engine.model.table import MISSING, VariantTable
from bubblecall.engine.outputs.mapped import TextReader
from bubblecall.engine.placement.context import Context, read_contexts
from bubblecall.engine.placement.flanks import Flanks
from bubblecall.engine.placement.hits import AS_GOOD, CLOSE_COST, Hit, Mapper, close_to
from bubblecall.engine.placement.projection import project
from bubblecall.engine.placement.reference import Reference

MOST_OTHERS = 20

_BATCH_SITES = 500  # a path in a repeat has hundreds of alignments


@dataclass(frozen=True)
class _Locus:
    contig: int
    position: int
    reverse: bool
    alleles: list[bytes]  # the genome's, then the site's; empty if unplaced

    def reference_allele(self) -> int:
        genome, *own = self.alleles
        return own.index(genome) if genome and genome in own else MISSING

    def overlaps(self, other: "_Locus") -> bool:
        return self.contig == other.contig and -len(self.alleles[0]) < self.position - other.position < len(
            other.alleles[0]
        )


def locate(
    table: VariantTable, reference: Reference, *, with_flanks: bool, threads: int, on_progress: Callable[[float], None]
) -> Placement:
    batches = [_columns([], [])]
    if len(table):
        text = TextReader(table.sequence_text)
        with pybwa.BwaMem(index=reference.index()) as aligner:
            locator = _Locator(Mapper(aligner, reference, threads), text, reference)
            for start in range(0, len(table), _BATCH_SITES):
                sites = read_contexts(table, text, start, min(start + _BATCH_SITES, len(table)))
                batches.append(_columns(sites, locator.by_contexts(sites) if with_flanks else locator.by_paths(sites)))
                on_progress((start + len(sites)) / len(table))
    columns = {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}
    columns |= {name: starts_of(columns[name]) for name in ("allele_starts", "first_other")}
    prefix = table.header.sequence_prefix
    while any(name.startswith(prefix) for name in reference.names):
        prefix = f"unplaced_{prefix}"
    return Placement(PlacementHeader(reference.names, reference.lengths, prefix), **columns)


@dataclass(frozen=True)
class _Locator:
    """Gives each site its best locus, and then those that fit as well."""

    mapper: Mapper
    text: TextReader
    reference: Reference

    def by_paths(self, sites: list[Context]) -> list[list[_Locus]]:
        """A whole context is mapped only if its path holds no seed, or finds only other copies of a repeat."""
        hits = self.mapper.map_paths(sites)
        found = [self._choose(site, each) for site, each in zip(sites, hits, strict=True)]
        loci = [each for each, _ in found]
        again = [number for number, (_, doubted) in enumerate(found) if doubted]
        for number, wider in zip(again, self.by_contexts([sites[number] for number in again]), strict=True):
            loci[number] = wider or loci[number]
        mixed = [i for i, site in enumerate(sites) if site.mixed_everywhere and len(loci[i]) == 1 < len(hits[i])]
        for number, more in zip(mixed, self.mapper.map_other_paths([sites[number] for number in mixed]), strict=True):
            loci[number] += self._paralogs(sites[number], sorted(hits[number] + more), loci[number][0])
        return loci

    def by_contexts(self, sites: list[Context]) -> list[list[_Locus]]:
        return [self._choose(site, hits)[0] for site, hits in zip(sites, self.mapper.map_contexts(sites), strict=True)]

    def _choose(self, site: Context, hits: list[Hit]) -> tuple[list[_Locus], bool]:
        """Also whether there may be a better locus than any of these hits."""
        rivals = _competing(hits) if hits and hits[0].cost <= CLOSE_COST else hits
        if all(_same_place(site, hit, hits[0]) for hit in rivals[1:]) and (loci := self._loci(site, hits[:1])):
            return loci, False
        flanks = Flanks(site, self.text, self.reference)
        while hits:
            best = flanks.best(_competing(hits))
            if loci := self._loci(site, best):
                return loci, flanks.disown(best[0])
            hits = [hit for hit in hits if hit not in best]
        return [], True

    def _paralogs(self, site: Context, hits: list[Hit], locus: _Locus) -> list[_Locus]:
        """Copies that have another allele. If every sample shows both, the two copies may be all there is to it."""
        here = locus.reference_allele()
        rivals = _distinct([hit for hit in hits if hit.cost <= AS_GOOD * hits[0].cost and hit.allele != here])
        copies = self._loci(site, rivals)
        return [copy for copy in copies if copy.reference_allele() not in (here, MISSING) and not copy.overlaps(locus)]

    def _loci(self, site: Context, hits: list[Hit]) -> list[_Locus]:
        """Hits that come to the same bases of the genome give one."""
        loci: list[_Locus] = []
        for hit in hits:
            genome = partial(self.reference.bases, hit.contig)
            if spelling := project(site, hit, genome, self.reference.lengths[hit.contig]):
                locus = _Locus(hit.contig, spelling[0], hit.reverse, spelling[1])
                if not any(locus.overlaps(other) for other in loci):
                    loci.append(locus)
                if len(loci) > MOST_OTHERS:
                    break
        return loci


def _same_place(site: Context, hit: Hit, other: Hit) -> bool:
    """An indel's other alleles align with a gap, which shifts their start."""
    shift = abs(len(site.alleles[hit.allele]) - len(site.alleles[other.allele]))
    return hit.contig == other.contig and abs(hit.at - other.at) <= shift


def _competing(hits: list[Hit]) -> list[Hit]:
    return _distinct([hit for hit in hits if hit.cost <= close_to(hits[0].cost)]) if len(hits) > 1 else hits


def _distinct(hits: list[Hit]) -> list[Hit]:
    """The first at each place."""
    found: dict[tuple[int, int, bool], Hit] = {}
    for hit in hits:
        found.setdefault((hit.contig, hit.at, hit.reverse), hit)
    return list(found.values())


def _columns(sites: list[Context], found: list[list[_Locus]]) -> dict[str, Array]:
    """Those of `Placement`, with lengths in place of starts."""
    best = [
        loci[0] if loci else _Locus(MISSING, MISSING, False, [b""] * (len(site.alleles) + 1))
        for site, loci in zip(sites, found, strict=True)
    ]
    others = [loci[1 : 1 + MOST_OTHERS] for loci in found]
    alleles = [allele for locus in best for allele in locus.alleles]
    return {
        "status": np.array([(UNPLACED, UNIQUE, MULTIPLE)[min(len(loci), 2)] for loci in found], np.int8),
        "contig": np.array([locus.contig for locus in best], np.int32),
        "position": np.array([locus.position for locus in best], np.int32),
        "reverse": np.array([locus.reverse for locus in best], bool),
        "reference_allele": np.array([locus.reference_allele() for locus in best], np.int8),
        "first_other": np.array([len(loci) for loci in others], np.int64),
        "allele_text": np.frombuffer(b"".join(alleles), np.uint8),
        "allele_starts": np.array([len(allele) for allele in alleles], np.int64),
        "others": np.array([(o.contig, o.position, o.reverse) for loci in others for o in loci], np.int32).reshape(
            -1, 3
        ),
    }
