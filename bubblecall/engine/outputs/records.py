"""Sites with their coordinates, on their own sequences or on a reference: what the VCF and the TSV print."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, Array
from bubblecall.engine.model.placement import MULTIPLE, UNPLACED, Placement
from bubblecall.engine.model.table import MISSING, Filter, VariantTable
from bubblecall.engine.outputs.likelihoods import of_alleles, with_unseen_allele
from bubblecall.engine.outputs.mapped import gather
from bubblecall.engine.outputs.sites import Sites, alike, batches, ragged_text
from bubblecall.engine.outputs.text import Text, either, integers, join


@dataclass(frozen=True)
class Records:
    sites: Sites  # REF first
    contigs: Text
    positions: Text
    filters: Text
    phase_sets: Array  # (sites, samples); 0 if unphased
    placement: Placement | None  # None unless these sites are placed


def record_lines(
    table: VariantTable, rows: I64, placement: Placement | None, format_records: Callable[[Records], list[bytes]]
) -> Iterator[bytes]:
    """A line per row, a chunk per batch."""
    for batch in batches(table, rows):
        found = np.full(len(batch) + 1, b"", object)
        for members, records in _groups(table, batch, placement):
            found[members] = np.array(format_records(records), object)
        yield b"\n".join(found.tolist())


def _groups(table: VariantTable, rows: I64, placement: Placement | None) -> Iterator[tuple[I64, Records]]:
    if placement is None:
        yield from ((members, _on_own_sequence(sites)) for members, sites in alike(table, rows))
        return
    unplaced = gather(placement.status, rows) == UNPLACED
    unseen = gather(placement.reference_allele, rows) == MISSING
    for kind in map(np.flatnonzero, (unplaced, ~unplaced & unseen, ~unseen)):
        for members, sites in alike(placement.renamed(table), rows[kind]):
            yield kind[members], _on_own_sequence(sites) if unplaced[kind[0]] else _on_reference(sites, placement)


def _on_own_sequence(sites: Sites) -> Records:
    names = join(sites.table.header.sequence_prefix.encode(), integers(sites.column("sequence") + 1))
    positions = integers(sites.column("position") + 1)
    return Records(sites, names, positions, _filters(sites.column("filters")), sites.column("phase_set"), None)


def _on_reference(sites: Sites, placement: Placement) -> Records:
    rows = sites.rows
    items = (gather(sites.table.first_allele, rows) + rows)[:, None] + np.arange(sites.alleles.shape[1] + 1)
    alleles = ragged_text(placement.allele_text, placement.allele_starts, items)
    own, phase_sets = gather(placement.reference_allele, rows), _numbered_phase_sets(sites)
    sites = (
        _with_unseen_ref(sites, alleles)
        if own[0] == MISSING
        else _with_ref(replace(sites, alleles=alleles[:, 1:]), own)
    )
    sites = replace(sites, genotypes=ascending(sites.genotypes, phase_sets == 0))
    filters = _filters(flags := sites.column("filters"))
    multiple = join(either(flags != 0, join(filters, b";")), b"MULTIPLE")
    return Records(
        sites,
        np.array([placement.header.contigs[contig] for contig in gather(placement.contig, rows).tolist()], np.bytes_),
        integers(gather(placement.position, rows) + 1),
        either(gather(placement.status, rows) == MULTIPLE, multiple, filters),
        phase_sets,
        placement,
    )


def ascending(genotypes: Array, unphased: Array) -> Array:
    """With the copies in order wherever `unphased` is set, which is per sample, or per site and sample."""
    backwards = np.zeros(genotypes.shape[:2], np.bool_)
    for copy in range(1, genotypes.shape[2]):
        backwards |= (genotypes[..., copy] >= 0) & (genotypes[..., copy - 1] > genotypes[..., copy])
    backwards &= unphased
    ordered = genotypes.copy()
    ordered[backwards] = np.sort(genotypes[backwards].astype(np.uint8)).view(np.int8)  # unsigned, NO_COPY stays last
    return ordered


def _filters(flags: Array) -> Text:
    distinct, inverse = np.unique(flags, return_inverse=True)
    names = [";".join(str(flag.name) for flag in Filter(int(value))) or "PASS" for value in distinct]
    return np.array(names, np.bytes_)[inverse]


def _with_ref(sites: Sites, ref: Array) -> Sites:
    """Move each site's allele `ref` to the front."""
    count, site = sites.alleles.shape[1], np.arange(len(ref))[:, None]
    order = np.argsort(np.arange(count) != ref[:, None], axis=1, kind="stable")
    old, ref = sites.genotypes, ref[:, None, None]
    return replace(
        sites,
        alleles=sites.alleles[site, order],
        depth=sites.depth[site, order],
        quality=sites.quality[site, order],
        likelihoods=of_alleles(sites.table.header, sites.likelihoods, order),
        dosage=None if sites.dosage is None else sites.dosage[site, order],
        genotypes=np.where(old == ref, 0, old + ((old >= 0) & (old < ref))),
    )


def _with_unseen_ref(sites: Sites, alleles: Text) -> Sites:
    """Add an allele that no read has, in front."""
    in_front = ((0, 0), (1, 0), (0, 0))
    return replace(
        sites,
        alleles=alleles,
        depth=np.pad(sites.depth, in_front),
        quality=np.pad(sites.quality, in_front),
        likelihoods=with_unseen_allele(sites.table.header, sites.likelihoods, sites.depth),
        dosage=None if sites.dosage is None else np.pad(sites.dosage, in_front),
        genotypes=sites.genotypes + (sites.genotypes >= 0),
    )


def _numbered_phase_sets(sites: Sites) -> Array:
    """A set's first site's ID, since positions on two sequences could meet on one contig."""
    table, sets = sites.table, sites.column("phase_set")
    site, sample = np.nonzero(sets)
    wanted, sequences = sets[site, sample] - 1, sites.column("sequence")[site]
    low, high = np.searchsorted(table.sequence, sequences), sites.rows[site]
    while (low < high).any():
        middle = (low + high) // 2
        before = (gather(table.position, middle) < wanted) & (low < high)
        low, high = np.where(before, middle + 1, low), np.where(before, high, middle)
    numbered = np.zeros_like(sets)
    numbered[site, sample] = gather(table.number, low)
    return numbered
