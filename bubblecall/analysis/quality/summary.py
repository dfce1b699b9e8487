"""Was the run good? Figures for each sample and for the calls as a whole."""

from collections import Counter
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from bubblecall.analysis.quality.methods_paragraph import methods_paragraph
from bubblecall.analysis.quality.sample_checks import SampleSummary, sample_warnings, summarise_samples
from bubblecall.analysis.results.blocks import Block, blocks
from bubblecall.analysis.results.folder import Results, remembered
from bubblecall.engine.lowlevel.arrays import I64, Array
from bubblecall.engine.model.report import Notice
from bubblecall.engine.model.table import Filter

BINS = 20


class Histogram(BaseModel):
    edges: list[float] = Field(description="One more than the counts. The last bin takes all that lie above it.")
    passed: list[int]
    doubted: list[int]


class Summary(BaseModel):
    variants: int
    passed: int
    counts: dict[Literal["snps", "indels", "multiallelic"], int] = Field(description="Among the calls that pass.")
    doubted: dict[str, int] = Field(description="By reason. A call may have several.")
    transitions: int = Field(description="Among the SNPs with two alleles that pass.")
    transversions: int
    ts_tv: float | None
    indel_sizes: dict[int, int] = Field(description="Indel alleles that pass, by their length in bases.")
    phi: Histogram
    qual: Histogram | None
    samples: list[SampleSummary]
    warnings: list[Notice] = Field(description="The run's own, then those about its samples.")
    methods: str = Field(description="A paragraph for a paper.")


@remembered(8)
def summarise(results: Results) -> Summary:
    table, measures = results.table, results.measures
    passed = np.asarray(table.filters == 0)
    snps, count = np.count_nonzero(passed & measures.snp), np.count_nonzero(passed)
    simple_snps = np.flatnonzero(passed & measures.snp & ~measures.multiallelic)
    transitions = sum(map(_transitions, blocks(table, simple_snps)))
    transversions = len(simple_snps) - transitions
    sizes: Counter[int] = Counter()
    for block in blocks(table, np.flatnonzero(passed & ~measures.snp)):
        sizes.update(_indel_sizes(block).tolist())
    doubted = {str(flag.name): int(np.count_nonzero(table.filters & flag.value)) for flag in Filter}
    samples = summarise_samples(results, np.flatnonzero(passed))
    return Summary(
        variants=len(table),
        passed=count,
        counts={"snps": snps, "indels": count - snps, "multiallelic": np.count_nonzero(passed & measures.multiallelic)},
        doubted={reason: calls for reason, calls in doubted.items() if calls},
        transitions=transitions,
        transversions=transversions,
        ts_tv=round(transitions / transversions, 3) if transversions else None,
        indel_sizes=dict(sorted(sizes.items())),
        phi=_histogram(table.phi, passed, 1.0),
        qual=_histogram(table.qual, passed, _round_top(table.qual)) if results.has_qual else None,
        samples=samples,
        warnings=[*results.report.warnings, *sample_warnings(results, samples)],
        methods=methods_paragraph(results),
    )


def _transitions(block: Block) -> int:
    letters = block.first_letters
    change = letters[block.first] ^ letters[block.first + 1]
    return int(np.isin(change, [ord("A") ^ ord("G"), ord("C") ^ ord("T")]).sum())


def _indel_sizes(block: Block) -> I64:
    sizes = np.abs(block.allele_lengths - block.per_allele(block.allele_lengths[block.first]))
    return np.asarray(sizes[sizes > 0])


def _round_top(values: Array) -> float:
    """A round number above nearly all the values, so that a few huge ones do not squeeze the rest."""
    high = max(float(np.nanquantile(values, 0.98)), BINS)
    magnitude = 10 ** np.floor(np.log10(high))
    return float(next(step * magnitude for step in (1, 2, 4, 6, 10) if step * magnitude >= high))


def _histogram(values: Array, passed: Array, top: float) -> Histogram:
    bins = np.minimum(np.nan_to_num(values) * (BINS / top), BINS - 1).astype(np.intp)
    return Histogram(
        edges=np.linspace(0, top, BINS + 1).round(6).tolist(),
        passed=np.bincount(bins[passed], minlength=BINS).tolist(),
        doubted=np.bincount(bins[~passed], minlength=BINS).tolist(),
    )
