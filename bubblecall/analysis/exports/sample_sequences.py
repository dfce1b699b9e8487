"""haplotypes.fa: each sample's copies of each locus, at full length and aligned."""

from collections.abc import Iterator

import numpy as np

from bubblecall.analysis.exports.alignment import record_names
from bubblecall.engine.lowlevel.arrays import I8, I64, U8, Array, ranges
from bubblecall.engine.model.table import MISSING, VariantTable
from bubblecall.engine.outputs.haplotypes import allele_lists
from bubblecall.engine.outputs.mapped import TextReader, gather
from bubblecall.engine.outputs.phases import known_alleles
from bubblecall.engine.outputs.sites import chunked, has_genotypes

_BATCH_CELLS = 1 << 14  # loci times samples
_GAP, _UNKNOWN = b"-N"


def sample_sequence_chunks(table: VariantTable, loci: I64) -> Iterator[bytes]:
    """A record for each copy of each sample that has genotypes, and reads of the locus."""
    return chunked(_records(table, loci))


def _records(table: VariantTable, loci: I64) -> Iterator[bytes]:
    header, text = table.header, TextReader(table.sequence_text)
    ploidies = np.array(header.ploidies) * has_genotypes(header)
    samples, copies = np.nonzero(np.arange(header.width) < ploidies[:, None])
    names = record_names(header.samples)
    labels = np.array([f"|{names[s]}|{copy + 1}".encode() for s, copy in zip(samples, copies, strict=True)], object)
    size = max(1, _BATCH_CELLS // len(names))
    for start in range(0, len(loci), size):
        batch = loci[start : start + size]
        first, stop = np.searchsorted(table.sequence, np.array([batch, batch + 1], np.int32))
        rows, done = ranges(first, stop - first), 0
        carried = _carried(table, rows)[:, samples, copies]
        alleles, positions = allele_lists(table, rows), gather(table.position, rows).tolist()
        for locus, count, depths in zip(
            batch.tolist(), (stop - first).tolist(), gather(table.locus_depth, batch)[:, samples], strict=True
        ):
            own, present = slice(done, done + count), np.flatnonzero(depths)
            consensus = text.read(*table.sequence_starts[locus : locus + 2].tolist())
            aligned = _aligned(consensus, positions[own], alleles[own], carried[own, present])
            name, done = f"{header.sequence_prefix}{locus + 1}".encode(), own.stop
            yield b"".join(
                b">%s%s depth=%d\n%s\n" % (name, *record)
                for record in zip(labels[present], depths[present].tolist(), _rows_as_text(aligned), strict=True)
            )


def _carried(table: VariantTable, rows: I64) -> I8:
    """As `known_alleles`. At a doubted site, only a sample that has the consensus' allele alone is believed."""
    carried, passes = gather(table.genotypes, rows), gather(table.filters, rows) == 0
    carried[(carried > 0).any(axis=2)] = MISSING
    carried[passes] = known_alleles(table, rows[passes])
    return carried


def _aligned(consensus: bytes, positions: list[int], alleles: list[list[bytes]], carried: Array) -> U8:
    """(haplotypes, columns), from `carried`, which is (sites, haplotypes). An insertion's columns follow its REF."""
    stops = [position + len(site[0]) for position, site in zip(positions, alleles, strict=True)]
    growths = [max(map(len, site)) - len(site[0]) for site in alleles]
    base, inserted = np.frombuffer(consensus, np.uint8), np.repeat(np.array(stops, np.intp), growths)
    # Where each of the consensus' bases, and then each inserted one, comes to stand.
    order = np.argsort(np.concatenate([2 * np.arange(len(base)) + 1, 2 * inserted]), kind="stable")
    letters = np.tile(np.concatenate([base, np.full(len(inserted), _GAP, np.uint8)]), (carried.shape[1], 1))
    spare = len(base)
    for position, stop, growth, site, chosen in zip(positions, stops, growths, alleles, carried, strict=True):
        columns, spare = [*range(position, stop), *range(spare, spare + growth)], spare + growth
        padded = np.frombuffer(b"".join(allele.ljust(len(columns), b"-") for allele in site), np.uint8)
        padded = padded.reshape(len(site), -1)
        changes = np.where(padded != padded[0], padded, 0)
        changes = np.vstack([changes, np.uint8(_UNKNOWN) * changes.any(axis=0)])  # MISSING picks the last
        letters[:, columns] = _overlaid(letters[:, columns], changes[chosen], padded[0])
    return letters[:, order] if len(inserted) else letters


def _overlaid(letters: U8, changes: U8, consensus: U8) -> U8:
    """Sites may overlap. A base that one deletes is gone, and one that two change in different ways is unknown."""
    changed = letters != consensus
    deleted = changed & (letters == _GAP) | (changes == _GAP)
    merged = np.where(changes == 0, letters, np.where(changed & (letters != changes), _UNKNOWN, changes))
    return np.where(deleted, _GAP, merged).astype(np.uint8)


def _rows_as_text(letters: U8) -> list[bytes]:
    return list(np.ascontiguousarray(letters).view(f"S{letters.shape[1]}")[:, 0].tolist())
