"""Everything about one variant."""

from pydantic import BaseModel, Field

from bubblecall.analysis.browsing.neighbours import Neighbour, neighbours_of
from bubblecall.analysis.browsing.variants import Variant, bases, variant_at
from bubblecall.analysis.results.folder import Results
from bubblecall.engine.model.table import VariantTable


class Evidence(BaseModel):
    sample: str
    base_qualities: list[int | None] = Field(description="Mean Phred quality of each allele's reads.")
    likelihoods: dict[str, int] = Field(description="By genotype, Phred-scaled: 0 is the likeliest.")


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
    qualities = table.quality[table.first_allele[row] :, sample][:count].tolist()
    pairs = [(first, second) for second in range(count) for first in range(second + 1)]
    scores = dict(
        zip(pairs, table.likelihoods[table.first_likelihood[row] :, sample][: len(pairs)].tolist(), strict=True)
    )
    if call["genotype"] is None or not any(call["depths"]):
        named = {}
    elif table.header.ploidies[sample] == 1:
        named = {str(first): score for (first, second), score in scores.items() if first == second}
    else:
        named = {f"{first}/{second}": score for (first, second), score in scores.items()}
    best = min(named.values(), default=0)
    return Evidence(
        sample=call["sample"],
        base_qualities=[quality or None for quality in qualities],
        likelihoods={genotype: score - best for genotype, score in named.items()},
    )
