"""Rows of the table as records, for pages, the API and the command line."""

import math
from itertools import pairwise
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, Field
from typing_extensions import TypedDict  # Pydantic needs this one before Python 3.12

from bubblecall.analysis.browsing.positions import Place, place_of
from bubblecall.analysis.results.blocks import counted_from_reads
from bubblecall.analysis.results.folder import Results
from bubblecall.engine.lowlevel.arrays import Array
from bubblecall.engine.model.table import MISSING, NO_COPY, Filter, VariantTable

# The decimals to which each score is reported.
DIGITS = {"phi": 5, "qual": 1, "depth": 2, "base_quality": 1, "call_rate": 4, "minor_frequency": 4}


class Call(TypedDict):
    """What one sample shows at a variant. Lists hold an item per allele."""

    sample: str
    genotype: str | None  # as in VCF; None for a pool, or with genotypes off
    depths: list[int]
    frequencies: list[float] | None  # shares of the reads, where there is no genotype and there are reads
    genotype_quality: int | None
    phase_set: int | None


class Variant(BaseModel):
    id: str
    rank: int = Field(description="From 1: calls that pass first, then by Phi, then by QUAL.")
    type: Literal["snp", "indel"]
    contig: str = Field(description="Its sequence in contigs.fa.")
    position: int = Field(description="On that sequence, from 1.")
    placement: Place | None = Field(description="Null without a reference.")
    alleles: list[str] = Field(description="As in VCF. The first is the contig's own.")
    phi: float
    qual: float | None
    filters: list[str] = Field(description="Why the call is doubted; empty if it passes.")
    depth: float = Field(description="Mean reads per sample.")
    base_quality: float | None = Field(description="Mean Phred quality of the allele with the lowest.")
    call_rate: float
    minor_frequency: float
    isolated: bool
    flank: int = Field(description="Known bases on the shorter side.")
    complexity: Literal["high", "low"]
    calls: list[Call]


def variant_id(table: VariantTable, row: int) -> str:
    return f"{table.number[row]}_{table.part[row]}" if table.part[row] else str(table.number[row])


def alleles_of(table: VariantTable, row: int) -> list[str]:
    bounds = table.allele_starts[table.first_allele[row] : table.first_allele[row + 1] + 1].tolist()
    return [table.allele_text[start:stop].tobytes().decode() for start, stop in pairwise(bounds)]


def bases(table: VariantTable, row: int, start: int, stop: int) -> str:
    """A stretch of the sequence that a site stands on, cut at that sequence's ends."""
    origin, end = table.sequence_starts[table.sequence[row] :][:2].tolist()
    return table.sequence_text[origin + max(start, 0) : min(origin + stop, end)].tobytes().decode()


def known_stretch(table: VariantTable, row: int, reach: int) -> tuple[int, int]:
    """Start and stop of the bases within `reach` of a site's first, short of any gap between mates, which is N."""
    position = int(table.position[row])
    before, after = bases(table, row, position - reach, position), bases(table, row, position, position + reach + 1)
    return position - len(before.rpartition("N")[2]), position + len(after.partition("N")[0])


def rows_near(table: VariantTable, row: int, distance: int) -> range:
    """The sites on the same sequence that start within `distance` bases, this one included."""
    sequence, position = table.sequence[row], int(table.position[row])
    first, stop = (int(np.searchsorted(table.sequence, sequence, side)) for side in ("left", "right"))
    bounds = np.array([position - distance, min(position + distance + 1, 2**31 - 1)], np.int32)
    return range(*(first + np.searchsorted(table.position[first:stop], bounds)).tolist())


def variants_at(results: Results, rows: Array) -> list[Variant]:
    return [variant_at(results, row) for row in rows.tolist()]


def variant_at(results: Results, row: int) -> Variant:
    table, measures = results.table, results.measures
    return Variant.model_construct(
        id=variant_id(table, row),
        rank=int(measures.rank[row]) + 1,
        type="snp" if measures.snp[row] else "indel",
        contig=f"{table.header.sequence_prefix}{table.sequence[row] + 1}",
        position=int(table.position[row]) + 1,
        placement=place_of(results, row),
        alleles=alleles_of(table, row),
        filters=[str(flag.name) for flag in Filter(int(table.filters[row]))],
        isolated=bool(measures.isolated[row]),
        flank=int(measures.flank[row]),
        complexity="low" if table.low_complexity[row] else "high",
        calls=_calls(table, row),
        **scores_at(results, row),
    )


def score_column(results: Results, name: str) -> Array:
    return np.asarray(getattr(results.table if name in ("phi", "qual") else results.measures, name))


def scores_at(results: Results, row: int) -> dict[str, Any]:
    """Rounded; None where there is no value."""
    scores = {name: round(float(score_column(results, name)[row]), digits) for name, digits in DIGITS.items()}
    return {name: None if math.isnan(score) else score for name, score in scores.items()}


def _calls(table: VariantTable, row: int) -> list[Call]:
    calls: list[Call] = []
    for sample, from_reads, depths, copies, quality, phase_set in zip(
        table.header.samples,
        counted_from_reads(table).tolist(),
        table.depth[table.first_allele[row] : table.first_allele[row + 1]].T.tolist(),
        table.genotypes[row].tolist(),
        table.genotype_quality[row].tolist(),
        table.phase_set[row].tolist(),
        strict=True,
    ):
        reads = sum(depths)
        calls.append(
            {
                "sample": sample,
                "genotype": None if from_reads else _genotype(copies, phased=phase_set > 0),
                "depths": depths,
                "frequencies": [round(depth / reads, 4) for depth in depths] if from_reads and reads else None,
                "genotype_quality": quality if copies[0] >= 0 else None,
                "phase_set": phase_set or None,
            }
        )
    return calls


def _genotype(copies: list[int], *, phased: bool) -> str:
    return ("|" if phased else "/").join(["." if copy == MISSING else str(copy) for copy in copies if copy != NO_COPY])
