"""Everything about one variant."""

from functools import cache

import numpy as np
from pydantic import BaseModel, Field

from bubblecall.analysis.browsing.neighbours import Neighbour, neighbours_of
from bubblecall.analysis.browsing.variants import Variant, bases, variant_at
from bubblecall.analysis.results.folder import Results
from bubblecall.engine.model.genotype_order import genotypes_in_order, likelihood_rows
from bubblecall.engine.model.table import VariantTable
from bubblecall.engine.outputs.sites import has_dosages


class Evidence(BaseModel):
    sample: str
    base_qualities: list[int | None] = Field(description="Mean Phred quality of each allele's reads.")
    likelihoods: dict[str, int] = Field(description="By genotype, Phred-scaled: 0 is the likeliest.")
    dosages: list[float] | None = Field(
        description="Expected copies of each allele, given the allele frequencies of all samples; the VCF's DS. "
        "Null if the method gives none."
    )


class VariantDetail(Variant):
    left_flank: str = Field(description="All the known bases before the alleles.")
    right_flank: str
    evidence: list[Evidence]
    neighbours: list[Neighbour]


def detail_at(results: Results, row: int) -> VariantDetail:
    table, variant = results.table, variant_at(results, row)
    position, (start, stop), (left, right) = int(table.position[row]), table.core[row], table.flanks[row]
    return VariantDetail.model_construct(
        **vars(variant),
        left_flank=bases(table, row, int(start - left), position),
        right_flank=bases(table, row, position + len(variant.alleles[0]), int(stop + right)),
        evidence=[_evidence(table, row, variant, sample) for sample in range(len(variant.calls))],
        neighbours=neighbours_of(results, row),
    )


def _evidence(table: VariantTable, row: int, variant: Variant, sample: int) -> Evidence:
    call, count = variant.calls[sample], len(variant.alleles)
    alleles = slice(table.first_allele[row], table.first_allele[row + 1])
    likelihoods, ploidy = {}, table.header.ploidies[sample]
    if call["genotype"] is not None and any(call["depths"]):
        scores = table.likelihoods[table.first_likelihood[row] + likelihood_rows(ploidy, count), sample]
        likelihoods = dict(zip(_genotype_names(ploidy, count), (scores - scores.min()).tolist(), strict=True))
    return Evidence(
        sample=call["sample"],
        base_qualities=[quality or None for quality in table.quality[alleles, sample].tolist()],
        likelihoods=likelihoods,
        dosages=_dosages(table, alleles, sample),
    )


@cache
def _genotype_names(ploidy: int, alleles: int) -> list[str]:
    return ["/".join(map(str, copies)) for copies in genotypes_in_order(ploidy, alleles).tolist()]


def _dosages(table: VariantTable, alleles: slice, sample: int) -> list[float] | None:
    if not has_dosages(table) or np.isnan(dosages := table.dosage[alleles, sample]).any():
        return None
    return [round(dosage, 2) for dosage in dosages.tolist()]
