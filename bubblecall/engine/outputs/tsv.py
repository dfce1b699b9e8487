"""variants.tsv: a row per site, for spreadsheets and data frames."""

import csv
import io
from collections.abc import Iterator
from functools import partial

import numpy as np

from bubblecall.engine.lowlevel.arrays import Array
from bubblecall.engine.model.placement import Placement
from bubblecall.engine.model.table import MISSING, NO_COPY, TableHeader, VariantTable
from bubblecall.engine.outputs.mapped import gather
from bubblecall.engine.outputs.records import Records, ascending, record_lines
from bubblecall.engine.outputs.sites import WHOLE, Share, Sites, has_genotypes, selected
from bubblecall.engine.outputs.text import (
    Text,
    across,
    column_names,
    either,
    floats,
    fractions,
    integers,
    join,
    lines,
    listed,
)

_SITE_COLUMNS = [
    *("id", "contig", "position", "ref", "alt", "type", "phi", "qual", "filter", "complexity"),
    *("left_unitig_length", "right_unitig_length", "left_contig_length", "right_contig_length"),
]


def tsv_chunks(
    table: VariantTable, rows: Array | None = None, placement: Placement | None = None, share: Share = WHOLE
) -> Iterator[bytes]:
    """The chosen rows in the order given, or all in the VCF's."""
    if not share.number:
        yield _header(table.header, placement is not None)
    chosen = placement.order(selected(table, rows)) if placement and rows is None else selected(table, rows)
    yield from record_lines(table, share.of(chosen), placement, partial(_lines, with_strand=placement is not None))


def _header(header: TableHeader, with_strand: bool) -> bytes:
    names = _SITE_COLUMNS + ["strand"] * with_strand
    for sample, genotyped in zip(column_names(header.samples), has_genotypes(header), strict=True):
        # The user's text never starts a cell, where a spreadsheet would take it for a formula.
        names += [f"{what}:{sample}" for what in ("genotype" if genotyped else "frequency", "ref_reads", "alt_reads")]
    return header_line(names)


def header_line(names: list[str]) -> bytes:
    line = io.StringIO()
    csv.writer(line, delimiter="\t", lineterminator="\n").writerow(names)
    return line.getvalue().encode()


def _lines(records: Records, with_strand: bool) -> list[bytes]:
    sites, contigs = records.sites, records.contigs
    formula = np.isin(contigs.astype("S1"), [b"+", b"-", b"@"])  # VCF allows no name to start with =
    columns: list[Text | bytes] = [
        *(sites.ids(), join(either(formula, b"'"), contigs), records.positions),
        *(sites.alleles[:, 0], listed(sites.alleles[:, 1:]), sites.types()),
        *(floats(sites.column("phi"), b"%.5g"), floats(sites.column("qual"), b"%.1f"), records.filters),
        either(sites.column("low_complexity"), b"low", b"high"),
        *integers(sites.column("unitig_lengths")).T,
        *integers(sites.column("contig_lengths")).T,
    ]
    if with_strand:
        placement = records.placement
        columns.append(either(gather(placement.reverse, sites.rows), b"reverse", b"forward") if placement else b".")
    depth = integers(sites.depth)
    samples = across(join(b"\t", _calls(sites), b"\t", depth[:, 0], b"\t", listed(depth[:, 1:])))
    return lines(*[part for column in columns for part in (b"\t", column)][1:], samples)


def _calls(sites: Sites) -> Text:
    """Genotypes as bases, because a spreadsheet reads 1/1 as a date; allele frequencies where there are none."""
    count = len(sites.rows)
    first = np.concatenate([sites.alleles, np.full((count, 2), b".")], axis=1)
    further = join(b"/", first)
    further[:, NO_COPY], further[:, MISSING] = b"", b"/."
    site = np.arange(count)[:, None]
    # The table shows no phase, so a polyploid's dosage is spelled in one way.
    copies = np.moveaxis(ascending(sites.genotypes, np.greater(sites.table.header.ploidies, 2)), 2, 0)
    calls = join(first[site, copies[0]], *(further[site, copy] for copy in copies[1:]))
    genotyped = has_genotypes(sites.table.header)
    if genotyped.all():
        return calls
    return either(genotyped, calls, listed(fractions(sites.depth[:, 1:], sites.total_depth[:, None])))
