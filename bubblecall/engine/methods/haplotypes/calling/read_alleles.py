"""The second look at a region's reads: which allele each molecule shows at each site."""

from typing import Any

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, U8, U64
from bubblecall.engine.lowlevel.bases import NO_QUALITY, QUALITY_SHIFT
from bubblecall.engine.lowlevel.jit import i64, kernel, step
from bubblecall.engine.methods.haplotypes.calling.error_model import (
    LEAST_QUALITY,
    MOST_INDEL_COST,
    base_cost,
    is_misfit,
)
from bubblecall.engine.methods.haplotypes.calling.realign import (
    Fit,
    Realigner,
    choose_haplotype,
    list_nearby,
    shift_before,
    site_from,
    snp_allele,
)
from bubblecall.engine.methods.haplotypes.mapping.records import (
    HEADER_BYTES,
    Aligned,
    counted_rows,
    last_diagonal,
    read_header,
)
from bubblecall.engine.methods.haplotypes.mapping.scores import IMPOSSIBLE, quality_of
from bubblecall.engine.statistics.allele_counts import (
    COSTS,
    FORWARD_READS,
    MISFITS,
    POOR_QUALITY,
    POOR_READS,
    QUALITIES,
    READS,
)

MOLECULE_END = -1  # in links
MAX_LINKS = 1024  # of one molecule

_LEAST_MARGIN = 8  # Phred by which an allele must fit a read or a molecule best
_SHIFTED_BASES = 8  # at most; more would have told the indel
# What a molecule shows has a row for each site, in their order.
_SITE, _ALLELE, _COST, _CODE, _STRAND, _MISFIT = range(6)


def room_for_molecule() -> I64:
    return np.empty((MAX_LINKS, _MISFIT + 1), np.int64)


@step
def _indel_allele(realigner: Realigner, nearby: int) -> tuple[int, int]:
    """The allele that the read shows and the cost of its being wrong, or -1 if it does not tell."""
    sites, site = realigner.sites, realigner.nearby[nearby]
    first, best, margin = sites.first_allele[site], realigner.chosen[nearby], -IMPOSSIBLE
    for allele in range(first, sites.first_allele[site + 1]):
        if allele != best:
            margin = min(margin, realigner.scores[nearby, best - first] - realigner.scores[nearby, allele - first])
    return (best, min(margin, MOST_INDEL_COST)) if margin >= _LEAST_MARGIN else (-1, 0)


@step
def _note(shown: I64, count: int, site: int, allele: int, cost: int, code: int, strand: int, misfit: bool) -> int:
    """Return the new number of rows. Of two reads on one site the surer speaks, less the other if they disagree."""
    at = count
    while at and shown[at - 1, _SITE] >= site:
        at -= 1
    if at < count and shown[at, _SITE] == site:
        earlier = shown[at, _COST]
        joint = max(cost, earlier) if allele == shown[at, _ALLELE] else abs(cost - earlier)
        if cost > earlier:
            shown[at, _ALLELE], shown[at, _CODE], shown[at, _STRAND] = allele, code, strand
        shown[at, _COST], shown[at, _MISFIT] = joint, shown[at, _MISFIT] | misfit
        return count
    for later in range(count, at, -1):
        for column in range(shown.shape[1]):
            shown[later, column] = shown[later - 1, column]
    row = shown[at]
    row[_SITE], row[_ALLELE], row[_COST], row[_CODE], row[_STRAND] = site, allele, cost, code, strand
    row[_MISFIT] = misfit
    return count + 1


@step
def _sure_part(realigner: Realigner, count: int, length: int, fit: Fit) -> tuple[int, int]:
    """Its first base and stop. An indel that the read ends too soon to tell may have shifted the bases beyond it."""
    sites, first, stop = realigner.sites, fit.first, fit.stop
    for nearby, site in enumerate(realigner.nearby[:count]):
        if _indel_allele(realigner, nearby)[0] < 0:
            at = sites.position[site] + 1 - shift_before(realigner, count, sites.position[site])[0] - fit.diagonal
            if 2 * at > length:
                stop = min(stop, max(at, length - _SHIFTED_BASES))
            for allele in range(sites.first_allele[site], sites.first_allele[site + 1] if 2 * at <= length else 0):
                first = max(first, min(at + max(sites.size[allele], sites.repeat[allele]), _SHIFTED_BASES))
    return first, stop


@step
def _note_read(realigner: Realigner, count: int, aligned: Aligned, read: U8, fit: Fit, shown: I64, rows: int) -> Any:
    sites, nearby = realigner.sites, 0
    misfit, (first, stop) = is_misfit(aligned, fit.first, fit.stop), _sure_part(realigner, count, aligned.length, fit)
    start = min(fit.diagonal, sites.position[realigner.nearby[0]]) if count else fit.diagonal
    for site in range(site_from(realigner, start), len(sites.position)):
        shift, deleted = shift_before(realigner, count, sites.position[site])
        at = sites.position[site] - shift - fit.diagonal
        if at >= fit.stop or rows == len(shown):
            break
        code, allele, cost = i64(read[max(at, 0)]), -1, 0
        if nearby < count and realigner.nearby[nearby] == site:
            (allele, cost), nearby = _indel_allele(realigner, nearby), nearby + 1
        elif not sites.is_indel[site] and first <= at < stop and quality_of(code) >= LEAST_QUALITY:
            allele, cost = snp_allele(sites, site, code & 3), base_cost(code)
        if allele >= 0 and not deleted:
            rows = _note(shown, rows, site, allele, min(cost, aligned.mapping_quality), code, aligned.strand, misfit)
    return rows


@step
def _realign(realigner: Realigner, aligned: Aligned, read: U8) -> tuple[int, Fit]:
    """Also the number of indel sites nearby."""
    count = list_nearby(realigner, aligned.diagonal, last_diagonal(aligned) + aligned.length)
    if count or aligned.gaps[0][1] or aligned.stop - aligned.first < aligned.length:
        return count, choose_haplotype(realigner, count, aligned, read)
    return count, Fit(0, 0, aligned.length, aligned.diagonal)


@step
def _count(shown: I64, allele_counts: I64, links: I32, linked: int) -> int:
    """Return how much of `links` is filled."""
    filled = linked
    for row in shown:
        if row[_COST] >= _LEAST_MARGIN:
            counts, code = allele_counts[row[_ALLELE]], row[_CODE]
            counts[READS] += 1
            counts[FORWARD_READS] += 1 - row[_STRAND]
            counts[POOR_READS] += quality_of(code) < POOR_QUALITY
            counts[MISFITS] += row[_MISFIT]
            counts[COSTS] += row[_COST]
            counts[QUALITIES] += 0 if code >> QUALITY_SHIFT == NO_QUALITY else quality_of(code)
            links[filled], filled = row[_ALLELE], filled + 1
    links[filled] = MOLECULE_END
    return filled + 1 if filled > linked + 1 else linked


@kernel
def count_read_alleles(
    realigner: Realigner, records: U64, raw: U8, row: int, shown: I64, allele_counts: I64, links: I32
) -> tuple[int, int]:
    """Add to one sample's counts, and list the alleles of each molecule that shows several, followed by MOLECULE_END.

    Return the row to go on from when `links` has been emptied, and how much of it is filled.
    """
    linked = 0
    while row < len(records) and linked + MAX_LINKS < len(links):
        (first, row), rows = counted_rows(records, row), 0
        for own in range(first, row):
            aligned, read = read_header(records, own), raw[8 * records.shape[1] * own + HEADER_BYTES :]
            count, fit = _realign(realigner, aligned, read)
            rows = _note_read(realigner, count, aligned, read, fit, shown, rows)
        linked = _count(shown[:rows], allele_counts, links, linked)
    return row, linked
