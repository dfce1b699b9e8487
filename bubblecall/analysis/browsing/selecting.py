"""Turning a query into rows of the table."""

import numpy as np
from pydantic import BaseModel, Field

from bubblecall.analysis.browsing import positions
from bubblecall.analysis.browsing.query import Query, Selection, SortKey, Status
from bubblecall.analysis.browsing.search import VariantId, parse_id, parse_search
from bubblecall.analysis.browsing.variants import DIGITS, Variant, score_column, variants_at
from bubblecall.analysis.results import words
from bubblecall.analysis.results.folder import Results
from bubblecall.engine.lowlevel.arrays import I64, Array, Bools
from bubblecall.engine.model.table import Filter, VariantTable


class VariantPage(BaseModel):
    items: list[Variant]
    total: int = Field(description="The variants that meet the conditions, on all pages.")
    limit: int
    offset: int


def page_of(results: Results, query: Query, offset: int, limit: int) -> VariantPage:
    rows, total = _window(results, query, offset, limit)
    return VariantPage(items=variants_at(results, rows), total=total, limit=limit, offset=offset)


def matches(results: Results, selection: Selection) -> Bools:
    """Per row. A variant without a value, such as QUAL, meets no bound on it."""
    table, measures = results.table, results.measures
    chosen = np.ones(len(table), np.bool_)
    for name, least, greatest in (
        ("phi", selection.min_phi, selection.max_phi),
        ("qual", selection.min_qual, None),
        ("depth", selection.min_depth, selection.max_depth),
        ("base_quality", selection.min_base_quality, None),
        ("call_rate", selection.min_call_rate, None),
        ("minor_frequency", selection.min_frequency, selection.max_frequency),
        ("flank", selection.min_flank, None),
    ):
        # A bound applies to the value as it is reported, so one that rounds to the bound meets it.
        column, slack = score_column(results, name), 0.5 * 10.0 ** -DIGITS.get(name, 9)
        if least is not None:
            chosen &= column >= least - slack
        if greatest is not None:
            chosen &= column <= greatest + slack
    for flags, choice, when_set in (
        (measures.snp, selection.type, "snp"),
        (measures.isolated, selection.isolation, "isolated"),
        (measures.multiallelic, selection.alleles, "more"),
        (table.low_complexity, selection.complexity, "low"),
    ):
        if choice:
            chosen &= flags == (choice == when_set)
    if selection.status:
        chosen &= _has_status(table, selection.status)
    if selection.placement:
        chosen &= positions.is_placed(results, selection.placement)
    if selection.region:
        chosen &= positions.in_region(results, selection.region)
    if selection.search:
        wanted = parse_search(selection.search)
        chosen &= _holds_sequence(results, wanted) if isinstance(wanted, str) else _has_id(table, wanted)
    return chosen


def selected_rows(results: Results, selection: Selection) -> I64:
    """In the table's order."""
    return np.flatnonzero(matches(results, selection))


def sorted_rows(results: Results, query: Query) -> Array:
    return _window(results, query, 0, len(results.table))[0]


def _window(results: Results, query: Query, offset: int, limit: int) -> tuple[Array, int]:
    """Some of the selected rows in order, and how many there are in all.

    Each gets one integer: the value to sort by, and below it the row's rank, or for positions the row itself.
    So the order is total, and NumPy's vectorised partition finds a page many times faster than argsort could.
    """
    chosen, measures = matches(results, query), results.measures
    tie_bits = len(chosen).bit_length()
    ties: Array
    if query.sort == "position":
        keys, ties = positions.sort_keys(results), np.arange(len(chosen))
    else:
        keys, ties = _sortable(_sort_column(results, query.sort), query.descending), measures.rank
    if query.descending:
        np.negative(keys, out=keys)
    keys <<= tie_bits
    keys |= ties
    total = int(np.count_nonzero(chosen))
    keys = keys if total == len(keys) else keys.compress(chosen)
    if offset < total:
        keys.partition(offset)
    keys = keys[offset:]
    if limit < len(keys):
        keys.partition(limit)
    found = np.sort(keys[:limit]) & (1 << tie_bits) - 1
    return found if query.sort == "position" else measures.by_rank[found], total


def row_of(results: Results, variant_id: str) -> int | None:
    """A bubble's own number gives its first SNP."""
    wanted = parse_id(variant_id)
    rows = np.flatnonzero(_has_id(results.table, [wanted] if wanted else []))
    return int(rows[0]) if len(rows) else None


def _sort_column(results: Results, key: SortKey) -> Array:
    table, measures = results.table, results.measures
    if key == "type":
        return ~measures.snp
    columns: dict[str, Array] = {
        "id": table.number,
        "phi": table.phi,
        "qual": table.qual,
        "status": table.filters,
        "complexity": table.low_complexity,
        "frequency": measures.minor_frequency,
    }
    return columns[key] if key in columns else getattr(measures, key)


def _sortable(values: Array, descending: bool) -> I64:
    """Values are never negative, and such floats sort as their bits do. NaN goes last either way."""
    if values.dtype.kind != "f":
        return np.array(values, np.int64)
    keys = np.array(values.view(np.int32), np.int64)
    keys[np.isnan(values)] = -(2**32) if descending else 2**32
    return keys


def _has_status(table: VariantTable, status: Status) -> Bools:
    if status in ("pass", "doubted"):
        return np.asarray((table.filters == 0) == (status == "pass"))
    return np.asarray(table.filters & Filter[status.upper()].value != 0)


def _has_id(table: VariantTable, ids: list[VariantId]) -> Bools:
    found = np.isin(table.number, [wanted.number for wanted in ids])
    wanted = set(ids)
    for row in np.flatnonzero(found):
        number, part = int(table.number[row]), int(table.part[row])
        found[row] = VariantId(number, None) in wanted or VariantId(number, part) in wanted
    return found


def _holds_sequence(results: Results, sequence: str) -> Bools:
    """Variants in or right beside a stretch that matches `sequence`; failing any, those with one in their flanks."""
    table = results.table
    hits = words.locate(table.sequence_text, results.word_index, sequence)
    hit_sequences = np.zeros(len(table.sequence_starts), np.bool_)
    hit_sequences[np.searchsorted(table.sequence_starts, hits + words.WORD // 2, "right") - 1] = True
    found: Bools = hit_sequences.take(table.sequence)
    rows = np.flatnonzero(found)
    origin, core, flanks = table.sequence_starts[table.sequence[rows]], table.core[rows], table.flanks[rows]
    for left, right in ((0, 0), flanks.T):
        first, last = origin + core[:, 0] - left, origin + core[:, 1] + right - words.WORD
        found[rows] = np.searchsorted(hits, first) < np.searchsorted(hits, last, "right")
        if found.any():
            break
    return found
