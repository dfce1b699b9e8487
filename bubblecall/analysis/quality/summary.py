"""Was the run good? Figures for each sample and for the calls as a whole."""

from collections import Counter
from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from bubblecall.analysis.quality.histograms import Histogram, histogram, round_top
from bubblecall.analysis.quality.library import library_sentence
from bubblecall.analysis.quality.loci import LociSummary, loci_warnings, summarise_loci
from bubblecall.analysis.quality.methods_paragraph import methods_paragraph
from bubblecall.analysis.quality.sample_checks import SampleSummary, sample_warnings, summarise_samples
from bubblecall.analysis.results.blocks import Block, blocks
from bubblecall.analysis.results.folder import Results, remembered
from bubblecall.engine.lowlevel.arrays import I64
from bubblecall.engine.model.lanes import LaneReport
from bubblecall.engine.model.library import LibraryReport
from bubblecall.engine.model.report import Notice
from bubblecall.engine.model.table import Filter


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
    library: LibraryReport | None = Field(description="How the reads were made; only for the haplotypes method.")
    library_description: str | None = Field(description="The same as a sentence.")
    loci: LociSummary | None = Field(description="Only where reads were sorted into loci.")
    samples: list[SampleSummary]
    lanes: list[LaneReport] = Field(description="The files that were split by barcode.")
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
    loci = summarise_loci(results) if table.has_loci else None
    return Summary(
        variants=len(table),
        passed=count,
        counts={"snps": snps, "indels": count - snps, "multiallelic": np.count_nonzero(passed & measures.multiallelic)},
        doubted={reason: calls for reason, calls in doubted.items() if calls},
        transitions=transitions,
        transversions=transversions,
        ts_tv=round(transitions / transversions, 3) if transversions else None,
        indel_sizes=dict(sorted(sizes.items())),
        phi=histogram(table.phi, passed, 1.0),
        qual=histogram(table.qual, passed, round_top(table.qual)) if results.has_qual else None,
        library=results.report.library,
        library_description=library_sentence(results.report),
        loci=loci,
        samples=samples,
        lanes=results.report.lanes,
        warnings=[*results.report.warnings, *(loci_warnings(loci) if loci else ()), *sample_warnings(results, samples)],
        methods=methods_paragraph(results),
    )


def _transitions(block: Block) -> int:
    letters = block.first_letters
    change = letters[block.first] ^ letters[block.first + 1]
    return int(np.isin(change, [ord("A") ^ ord("G"), ord("C") ^ ord("T")]).sum())


def _indel_sizes(block: Block) -> I64:
    sizes = np.abs(block.allele_lengths - block.per_allele(block.allele_lengths[block.first]))
    return np.asarray(sizes[sizes > 0])
