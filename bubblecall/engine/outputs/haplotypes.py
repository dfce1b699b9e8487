"""haplotypes.tsv: a row per locus, with each sample's haplotypes as strings of alleles."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, Array, ranges, starts_of
from bubblecall.engine.model.table import MISSING, NO_COPY, VariantTable
from bubblecall.engine.outputs.mapped import gather
from bubblecall.engine.outputs.phases import known_alleles
from bubblecall.engine.outputs.sites import WHOLE, Share, has_genotypes, selected
from bubblecall.engine.outputs.text import column_names
from bubblecall.engine.outputs.tsv import header_line

_LOCUS_COLUMNS = ["locus", "sites", "ids", "positions", "alleles"]
_BATCH_SITES = 4096
_BATCH_CELLS = 1 << 18  # sites times copies


def haplotype_chunks(table: VariantTable, rows: Array | None = None, share: Share = WHOLE) -> Iterator[bytes]:
    """Over the sites that pass among the chosen rows, or among all. Samples without genotypes have no column."""
    samples, names = np.flatnonzero(has_genotypes(table.header)), column_names(table.header.samples)
    if not share.number:
        # The user's text never starts a cell, where a spreadsheet would take it for a formula.
        yield header_line(_LOCUS_COLUMNS + [f"haplotypes:{names[sample]}" for sample in samples])
    rows = np.sort(selected(table, rows))
    rows = rows[gather(table.filters, rows) == 0]
    bounds = np.append(np.flatnonzero(np.diff(gather(table.sequence, rows), prepend=MISSING)), len(rows))
    loci = share.of(np.arange(len(bounds) - 1))
    size = max(1, min(_BATCH_SITES, _BATCH_CELLS // (len(names) * table.header.width)))
    for batch in np.split(loci, np.flatnonzero(np.diff(bounds[loci] // size)) + 1) if len(loci) else ():
        own = bounds[batch[0] : batch[-1] + 2]
        yield _lines(table, rows[own[0] : own[-1]], own - own[0], samples)


def allele_lists(table: VariantTable, rows: I64) -> list[list[bytes]]:
    """The alleles of each site."""
    first = gather(table.first_allele, rows)
    counts = gather(table.first_allele, rows + 1) - first
    items = ranges(first, counts)
    starts = gather(table.allele_starts, items)
    lengths = gather(table.allele_starts, items + 1) - starts
    text = gather(table.allele_text, ranges(starts, lengths)).tobytes()
    alleles = [text[start:stop] for start, stop in pairwise(starts_of(lengths).tolist())]
    return [alleles[start:stop] for start, stop in pairwise(starts_of(counts).tolist())]


def _lines(table: VariantTable, rows: I64, bounds: I64, samples: I64) -> bytes:
    """The sites of locus i are `rows[bounds[i] : bounds[i + 1]]`."""
    alleles, loci = allele_lists(table, rows), gather(table.sequence, rows[bounds[:-1]])
    letters, starts = _letters(table, rows, bounds, samples, alleles)
    prefix = table.header.sequence_prefix.encode()
    # A spreadsheet would read 12,345 as one number.
    listed = (
        [b"%d" % number for number in gather(table.number, rows).tolist()],
        [b"%d" % position for position in (gather(table.position, rows) + 1).tolist()],
        [b"/".join(site) for site in alleles],
    )
    lines = []
    for locus, (first, stop), (top, bottom) in zip(
        loci.tolist(), pairwise(bounds.tolist()), pairwise(starts.tolist()), strict=True
    ):
        sites = b"\t".join([b";".join(items[first:stop]) for items in listed])
        lines.append(b"%s%d\t%d\t%s%s\n" % (prefix, locus + 1, stop - first, sites, letters[top:bottom].T.tobytes()))
    return b"".join(lines).translate(None, b"\0")


def _letters(table: VariantTable, rows: I64, bounds: I64, samples: I64, alleles: list[list[bytes]]) -> tuple[U8, I64]:
    """Text that runs down a column for each copy of each sample, padded with NUL, and where each locus starts in it."""
    width, loci = table.header.width, gather(table.sequence, rows[bounds[:-1]])
    locus_of = np.repeat(np.arange(len(loci)), np.diff(bounds))
    has_locus = gather(table.locus_depth, loci)[:, samples] > 0
    copies = np.where(has_locus[locus_of, :, None], known_alleles(table, rows)[:, samples], NO_COPY)
    spellings, sizes = _spellings(alleles)
    spelled = np.take_along_axis(spellings, np.repeat(copies.reshape(len(rows), -1), sizes, axis=0), axis=1)

    # Before a locus' alleles come two rows: a separator, and the mark of a sample that lacks the locus.
    leads = np.zeros((len(loci), 2, len(samples), width), np.uint8)
    leads[:, 0] = ord("/") * (
        has_locus[..., None] & (np.arange(width) < np.take(table.header.ploidies, samples)[:, None])
    )
    leads[:, 0, :, 0], leads[:, 1, :, 0] = ord("\t"), ord(".") * ~has_locus
    starts = starts_of(sizes)[bounds]
    letters = np.insert(spelled, np.repeat(starts[:-1], 2), leads.reshape(2 * len(loci), -1), axis=0)
    return letters, starts + 2 * np.arange(len(starts))


def _spellings(alleles: list[list[bytes]]) -> tuple[U8, I64]:
    """Text that runs down a column for each allele, for NO_COPY and for MISSING, and the rows that each site takes."""
    most, sizes, columns = max(map(len, alleles)), [], []
    for site in alleles:
        size = max(map(len, site))
        spelled = [
            *(site if size == 1 else [b"[%s]" % allele for allele in site]),
            *[b""] * (most - len(site)),
            b"",
            b"N",
        ]
        sizes.append(size if size == 1 else size + 2)
        columns.append([text.ljust(sizes[-1], b"\0") for text in spelled])
    text = b"".join(b"".join(column) for column in zip(*columns, strict=True))
    return np.frombuffer(text, np.uint8).reshape(most + 2, -1).T, np.array(sizes)
