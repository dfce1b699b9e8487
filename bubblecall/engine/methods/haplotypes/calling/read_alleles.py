"""The second look at a region's reads: which allele each shows at each site."""

from typing import Any

from bubblecall.engine.lowlevel.arrays import I32, I64, U8, U64
from bubblecall.engine.lowlevel.bases import NO_QUALITY, QUALITY_SHIFT
from bubblecall.engine.lowlevel.jit import i64, kernel, step
from bubblecall.engine.methods.haplotypes.calling.error_model import LEAST_QUALITY, base_cost, indel_cost
from bubblecall.engine.methods.haplotypes.calling.realign import (
    Fit,
    Realigner,
    choose_haplotype,
    list_nearby,
    shift_before,
    site_from,
    snp_allele,
)
from bubblecall.engine.methods.haplotypes.mapping.records import HEADER_BYTES, Aligned, last_diagonal, read_header
from bubblecall.engine.methods.haplotypes.mapping.scores import IMPOSSIBLE, quality_of

# The columns of an allele's counts in a sample.
READS, FORWARD_READS, COSTS, QUALITIES = range(4)
READ_END = -1  # in links
MAX_LINKS = 1024  # of one read

_LEAST_MARGIN = 8  # Phred by which an indel allele must fit a read best


@step
def _indel_allele(realigner: Realigner, nearby: int) -> tuple[int, int]:
    """The allele that the read shows and the cost of its being wrong, or -1 if it does not tell."""
    sites, site = realigner.sites, realigner.nearby[nearby]
    first, best, margin, cost = sites.first_allele[site], realigner.chosen[nearby], -IMPOSSIBLE, -IMPOSSIBLE
    for allele in range(first, sites.first_allele[site + 1]):
        if allele != best:
            margin = min(margin, realigner.scores[nearby, best - first] - realigner.scores[nearby, allele - first])
        if allele != first and best in (first, allele):
            cost = min(cost, indel_cost(sites.size[allele], sites.repeat[allele]))
    return (best, min(margin, cost)) if margin >= _LEAST_MARGIN else (-1, 0)


@step
def _observe(
    realigner: Realigner, count: int, aligned: Aligned, read: U8, fit: Fit, allele_counts: I64, links: I32, linked: int
) -> Any:
    sites, nearby = realigner.sites, 0
    start = min(fit.diagonal, sites.position[realigner.nearby[0]]) if count else fit.diagonal
    for site in range(site_from(realigner, start), len(sites.position)):
        shift, deleted = shift_before(realigner, count, sites.position[site])
        at = sites.position[site] - shift - fit.diagonal
        if at >= fit.stop or linked == len(links):
            break
        code, allele, cost = i64(read[max(at, 0)]), -1, 0
        if nearby < count and realigner.nearby[nearby] == site:
            (allele, cost), nearby = _indel_allele(realigner, nearby), nearby + 1
        elif not sites.is_indel[site] and at >= fit.first and quality_of(code) >= LEAST_QUALITY:
            allele, cost = snp_allele(sites, site, code & 3), base_cost(code)
        if allele >= 0 and not deleted:
            allele_counts[allele, READS] += 1
            allele_counts[allele, FORWARD_READS] += 1 - aligned.strand
            allele_counts[allele, COSTS] += min(cost, aligned.mapping_quality)
            allele_counts[allele, QUALITIES] += 0 if code >> QUALITY_SHIFT == NO_QUALITY else quality_of(code)
            links[linked], linked = allele, linked + 1
    return linked


@kernel
def count_read_alleles(
    realigner: Realigner, records: U64, raw: U8, row: int, allele_counts: I64, links: I32
) -> tuple[int, int]:
    """Add to one sample's counts, and list the alleles of each read that shows several, followed by READ_END.

    Return the row to go on from when `links` has been emptied, and how much of it is filled.
    """
    linked = 0
    while row < len(records) and linked + MAX_LINKS < len(links):
        aligned, read = read_header(records, row), raw[8 * records.shape[1] * row + HEADER_BYTES :]
        row += 1
        count = list_nearby(realigner, aligned.diagonal, last_diagonal(aligned) + aligned.length)
        if count or aligned.gaps[0][1] or aligned.stop - aligned.first < aligned.length:
            fit = choose_haplotype(realigner, count, aligned, read)
        else:
            fit = Fit(0, 0, aligned.length, aligned.diagonal)
        shown = _observe(realigner, count, aligned, read, fit, allele_counts, links[: linked + MAX_LINKS], linked)
        if shown > linked + 1:
            links[shown], linked = READ_END, shown + 1
    return row, linked
