"""Markers as a sheet to send to an assay maker."""

from collections.abc import Iterator
from typing import Literal

from bubblecall.analysis.markers.selection import Marker, MarkerSet
from bubblecall.analysis.spreadsheets import Row, delimited_chunks, workbook_chunks

SheetFormat = Literal["csv", "xlsx"]

_HEADER = [
    *("name", "sequence", "allele_1", "allele_2", "minor_frequency", "phi", "depth"),
    *("forward_primer", "reverse_primer", "forward_tm", "reverse_tm", "product_length"),
]


def order_sheet_chunks(chosen: MarkerSet, sheet_format: SheetFormat) -> Iterator[bytes]:
    rows = [_HEADER, *map(_row, chosen.markers)]
    return workbook_chunks(rows, "Markers") if sheet_format == "xlsx" else delimited_chunks(rows, ",")


def _row(marker: Marker) -> Row:
    pair = marker.primers
    primers = (
        [pair.forward, pair.reverse, pair.forward_tm, pair.reverse_tm, pair.product_length] if pair else [None] * 5
    )
    return [
        f"SNP_{marker.id}",
        marker.sequence,
        *marker.alleles,
        marker.minor_frequency,
        marker.phi,
        marker.depth,
        *primers,
    ]
