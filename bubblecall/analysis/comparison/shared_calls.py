"""The calls that two runs share, and those private to each, whatever their methods."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from bubblecall.analysis.browsing.query import Selection
from bubblecall.analysis.browsing.selecting import matches, selected_rows
from bubblecall.analysis.browsing.variants import Variant, variant_id, variants_at
from bubblecall.analysis.results.anchors import Anchors, anchors_of
from bubblecall.analysis.results.folder import Results, remembered
from bubblecall.engine.lowlevel.arrays import I32, Bools
from bubblecall.engine.outputs.tsv import tsv_chunks

Subset = Literal["shared", "only_first", "only_second"]
_NO_PARTNER = -1


class ComparisonQuery(Selection):
    subset: Subset = Field("shared", description="Which calls to list.")


class Overlap(BaseModel):
    shared: int = Field(description="Calls of the first run that the second also made.")
    shared_in_second: int = Field(
        description="Differs where one run splits or repeats a site that the other lists once."
    )
    only_first: int
    only_second: int


class ComparedVariant(BaseModel):
    variant: Variant
    other_id: str | None = Field(description="Its ID in the other run, if that run made the call.")


class Comparison(BaseModel):
    same_reads: bool
    snps: Overlap
    indels: Overlap
    subset: Subset
    total: int
    items: list[ComparedVariant] = Field(description="By rank. Shared calls are shown as the first run made them.")


@dataclass(frozen=True)
class _Side:
    """One run. Arrays have an item per row."""

    results: Results
    chosen: Bools
    partners: I32  # a row of the other run with the same variant

    def rows(self, *, shared: bool) -> I32:
        by_rank = self.results.measures.by_rank
        wanted: Bools = self.chosen & ((self.partners != _NO_PARTNER) == shared)
        return by_rank[wanted[by_rank]]

    def count(self, *, shared: bool, snp: bool) -> int:
        wanted = ((self.partners != _NO_PARTNER) == shared) & (self.results.measures.snp == snp)
        return int(np.count_nonzero(self.chosen & wanted))


def compare(first: Results, second: Results, query: ComparisonQuery, offset: int, limit: int) -> Comparison:
    """Among the calls of each run that meet the query's conditions."""
    sides = _sides(first, second, query)
    listed, other = sides[::-1] if query.subset == "only_second" else sides
    rows = listed.rows(shared=query.subset == "shared")
    page = rows[offset : offset + limit]
    return Comparison(
        same_reads=_digests(first) == _digests(second),
        snps=_overlap(*sides, snp=True),
        indels=_overlap(*sides, snp=False),
        subset=query.subset,
        total=len(rows),
        items=[
            ComparedVariant(
                variant=variant, other_id=None if row == _NO_PARTNER else variant_id(other.results.table, row)
            )
            for variant, row in zip(variants_at(listed.results, page), listed.partners[page].tolist(), strict=True)
        ],
    )


def comparison_chunks(first: Results, second: Results, query: ComparisonQuery) -> Iterator[bytes]:
    """The query's subset, in the format of variants.tsv."""
    listed = _sides(first, second, query)[query.subset == "only_second"]
    rows = listed.rows(shared=query.subset == "shared")
    return tsv_chunks(listed.results.table, rows, placement=listed.results.placement)


def _sides(first: Results, second: Results, selection: Selection) -> tuple[_Side, _Side]:
    ours, theirs = _partners(first, second.folder, second.written_ns, selection.conditions())
    return _Side(first, matches(first, selection), ours), _Side(second, matches(second, selection), theirs)


def _overlap(first: _Side, second: _Side, *, snp: bool) -> Overlap:
    return Overlap(
        shared=first.count(shared=True, snp=snp),
        shared_in_second=second.count(shared=True, snp=snp),
        only_first=first.count(shared=False, snp=snp),
        only_second=second.count(shared=False, snp=snp),
    )


def _digests(results: Results) -> set[str]:
    return {file.content_digest for sample in results.report.samples for file in sample.files}


@remembered(2)
def _partners(first: Results, folder: Path, _written_ns: int, selection: Selection) -> tuple[I32, I32]:
    second = Results(folder)
    ours, theirs = (anchors_of(run.table, selected_rows(run, selection)) for run in (first, second))
    return _matched(len(first.table), ours, theirs), _matched(len(second.table), theirs, ours)


def _matched(count: int, ours: Anchors, theirs: Anchors) -> I32:
    partners = np.full(count, _NO_PARTNER, np.int32)
    if len(theirs.keys):
        at = np.minimum(np.searchsorted(theirs.keys, ours.keys), len(theirs.keys) - 1)
        found = theirs.keys[at] == ours.keys
        partners[ours.rows[found]] = theirs.rows[at[found]]
    return partners
