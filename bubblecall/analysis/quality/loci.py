"""Figures for the loci of a RAD library, and a warning about samples that have few of them."""

from collections.abc import Iterator

import numpy as np
from pydantic import BaseModel, Field

from bubblecall.analysis.browsing.loci import polymorphic
from bubblecall.analysis.quality.histograms import Histogram, histogram, round_top
from bubblecall.analysis.results.folder import Results
from bubblecall.engine.lowlevel.arrays import Array
from bubblecall.engine.model.report import Notice, some_names
from bubblecall.engine.model.table import VariantTable
from bubblecall.engine.outputs.loci import all_loci, coverage, paralogous
from bubblecall.engine.outputs.mapped import gather
from bubblecall.engine.outputs.sites import batches

FEW_LOCI_SHARE = 0.5  # of the other samples' median
MIN_LOCI = 20  # among fewer, a sample may lack half by chance


class SampleLoci(BaseModel):
    name: str
    loci: int = Field(description="Those of which it has a read.")
    depth: float | None = Field(description="Mean molecules at those loci.")
    few: bool = Field(description="It has under half as many as the median of the other samples.")


class SnpPositions(BaseModel):
    """Of the SNPs that pass. Item 0 is a read's first base. A SNP that both mates show counts once."""

    first_mates: list[int]
    second_mates: list[int]
    elsewhere: int = Field(description="Beyond the reads that start at a cut site, as among sheared mates.")


class LociSummary(BaseModel):
    """All but `total`, `paralogous` and the doubted part of `depth` leave the paralogous loci out."""

    total: int
    paralogous: int = Field(description="Set aside, as each seems to hold several places of the genome.")
    kept: int
    polymorphic: int = Field(description="With a variant that passes.")
    median_per_sample: float
    shared_by_50_percent: int = Field(description="With reads in at least half of the samples.")
    shared_by_80_percent: int
    by_samples: list[int] = Field(description="Item n: the loci of which exactly n samples have reads.")
    median_depth: float | None = Field(description="A locus' depth is the mean over the samples that have it.")
    depth: Histogram
    snp_positions: SnpPositions
    samples: list[SampleLoci]


def summarise_loci(results: Results) -> LociSummary:
    table, count = results.table, len(results.samples)
    kept = ~paralogous(table)
    sharing, depths = np.zeros(len(kept), np.int64), np.zeros(len(kept))
    loci, molecules = np.zeros((2, count), np.int64)
    for batch in batches(table, all_loci(table)):
        depth = gather(table.locus_depth, batch)
        sharing[batch], depths[batch] = coverage(depth)
        loci += np.count_nonzero(depth[kept[batch]], axis=0)
        molecules += depth[kept[batch]].sum(axis=0, dtype=np.int64)
    return LociSummary(
        total=len(kept),
        paralogous=np.count_nonzero(~kept),
        kept=np.count_nonzero(kept),
        polymorphic=np.count_nonzero(polymorphic(table) & kept),
        median_per_sample=float(np.median(loci)),
        shared_by_50_percent=np.count_nonzero(100 * sharing[kept] >= 50 * count),
        shared_by_80_percent=np.count_nonzero(100 * sharing[kept] >= 80 * count),
        by_samples=np.bincount(sharing[kept], minlength=count + 1).tolist(),
        median_depth=round(float(np.median(depths[kept])), 1) if kept.any() else None,
        depth=histogram(depths, kept, round_top(depths)),
        snp_positions=_snp_positions(table, results.measures.snp & (table.filters == 0)),
        samples=[
            SampleLoci(name=name, loci=own, depth=round(total / own, 1) if own else None, few=_has_few(loci, sample))
            for sample, (name, own, total) in enumerate(
                zip(results.samples, loci.tolist(), molecules.tolist(), strict=True)
            )
        ],
    )


def loci_warnings(summary: LociSummary) -> Iterator[Notice]:
    if few := sorted((sample for sample in summary.samples if sample.few), key=lambda sample: sample.loci):
        typical = np.median([sample.loci for sample in summary.samples if not sample.few])
        yield Notice(
            code="few_loci",
            message=f"Far fewer loci than the other samples' {typical:,.0f} were found in "
            f"{some_names([f'{sample.name} ({sample.loci:,})' for sample in few])}. Such a sample may have too few "
            "reads or degraded DNA, or be of another species. Leaving it out raises the share of loci that are shared.",
        )


def _has_few(loci: Array, sample: int) -> bool:
    typical = np.median(np.delete(loci, sample)) if len(loci) > 1 else 0
    return bool(typical >= MIN_LOCI and loci[sample] < FEW_LOCI_SHARE * typical)


def _snp_positions(table: VariantTable, snps: Array) -> SnpPositions:
    positions = np.asarray(table.read_position)[snps]
    return SnpPositions(
        first_mates=np.bincount(positions[positions > 0] - 1).tolist(),
        second_mates=np.bincount(-positions[positions < 0] - 1).tolist(),
        elsewhere=np.count_nonzero(positions == 0),
    )
