"""Everything about one variant."""

from pydantic import BaseModel, Field

from bubblecall.engine.analysis.results import Results
from bubblecall.engine.analysis.variants import Variant, alleles_of, bases, rows_near, variant_at, variant_id
from bubblecall.engine.table import VariantTable

NEIGHBOUR_DISTANCE = 1000
NEIGHBOURS_PER_SIDE = 10


class Neighbour(BaseModel):
    id: str
    distance: int = Field(description="In bases; negative to the left.")
    alleles: list[str]
    phased_in: list[str] = Field(description="Samples whose reads link the two sites.")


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
    near = rows_near(table, row, NEIGHBOUR_DISTANCE)
    return VariantDetail.model_construct(
        **vars(variant),
        left_flank=bases(table, row, int(start - left), position),
        right_flank=bases(table, row, position + len(variant.alleles[0]), int(stop + right)),
        evidence=[_evidence(table, row, variant, sample) for sample in range(len(variant.calls))],
        neighbours=[_neighbour(table, row, other) for other in near if 0 < abs(other - row) <= NEIGHBOURS_PER_SIDE],
    )


def split_alleles(alleles: list[str]) -> tuple[str, list[str]]:
    """The base that VCF puts before an indel, if any, and the alleles without it."""
    if len({len(allele) for allele in alleles}) > 1 and len({allele[0] for allele in alleles}) == 1:
        return alleles[0][0], [allele[1:] for allele in alleles]
    return "", alleles


def allele_labels(alleles: list[str], longest: int) -> list[str]:
    """Short, distinct names: a dash for no bases, and a length for more than `longest`."""
    labels = [f"{len(text)}bp" if len(text) > longest else text or "-" for text in split_alleles(alleles)[1]]
    return [label + "'" * labels[:number].count(label) for number, label in enumerate(labels)]


def bracketed(left: str, alleles: list[str], right: str) -> str:
    """flank[A/G]flank, as assay makers take it. An indel is [-/ACT]."""
    shared, differing = split_alleles(alleles)
    return f"{left}{shared}[{'/'.join(allele or '-' for allele in differing)}]{right}"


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


def _neighbour(table: VariantTable, row: int, other: int) -> Neighbour:
    linked = (table.phase_set[row] > 0) & (table.phase_set[row] == table.phase_set[other])
    return Neighbour(
        id=variant_id(table, other),
        distance=int(table.position[other] - table.position[row]),
        alleles=alleles_of(table, other),
        phased_in=[sample for sample, is_linked in zip(table.header.samples, linked, strict=True) if is_linked],
    )
