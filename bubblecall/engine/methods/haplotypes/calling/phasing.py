"""Phasing one sample's heterozygous sites by the reads that show several of them."""

from typing import Any

from bubblecall.engine.lowlevel.arrays import I8, I32, I64
from bubblecall.engine.lowlevel.jit import kernel, step
from bubblecall.engine.methods.haplotypes.calling.read_alleles import READ_END

REACH = 4  # a site is linked to one of this many heterozygous sites before it

_MOST_DISSENT = 0.2
_THIRD_HAPLOTYPE_READS = 3


@step
def _rank_sites(genotypes: I8, sample: int, ranks: I64, ranked: I64) -> int:
    """Number the heterozygous sites, and give the others -1; return how many there are."""
    count = 0
    for site in range(len(ranks)):
        one, other = genotypes[site, sample, 0], genotypes[site, sample, 1]
        ranks[site] = count if 0 <= one < other else -1
        ranked[count] = site
        count += 0 <= one < other
    return count


@step
def _count_votes(links: I32, site_of: I64, number_of: I64, genotypes: I8, sample: int, ranks: I64, votes: I32) -> None:
    """`votes[rank, back - 1, flipped]`: reads whose previous heterozygous site is `back` ranks earlier."""
    last_rank = last_side = -1
    for allele in links:
        site = -1 if allele == READ_END else site_of[allele]
        if allele == READ_END:
            last_rank = -1
        elif site >= 0 and ranks[site] >= 0:
            side = number_of[allele] == genotypes[site, sample, 1]
            if side or number_of[allele] == genotypes[site, sample, 0]:
                if last_rank >= 0 and ranks[site] - last_rank <= REACH:
                    votes[ranks[site], ranks[site] - last_rank - 1, side ^ last_side] += 1
                last_rank, last_side = ranks[site], side


@step
def _is_split(same: int, flipped: int) -> Any:
    return min(same, flipped) > _MOST_DISSENT * (same + flipped)


@kernel
def phase_sample(
    links: I32,
    site_of: I64,
    number_of: I64,
    sample: int,
    work: I64,
    votes: I32,
    genotypes: I8,
    blocks: I32,
    third_haplotypes: I32,
) -> None:
    """Put the alleles of linked sites in their haplotypes' order, and set `blocks` to the first site of each set + 1.

    `site_of` and `number_of` take a linked allele to its site (or -1) and its number there. `work` is (3, sites + 1)
    and `votes` zeros. `third_haplotypes` counts the samples whose reads show a site on more haplotypes than two.
    """
    ranks, ranked, turned = work[0, : len(blocks)], work[1], work[2]
    count = _rank_sites(genotypes, sample, ranks, ranked)
    _count_votes(links, site_of, number_of, genotypes, sample, ranks, votes)
    for rank in range(count):
        site, turned[rank] = ranked[rank], 0
        for back in range(1, min(rank, REACH) + 1):
            same, flipped, earlier = votes[rank, back - 1, 0], votes[rank, back - 1, 1], ranked[rank - back]
            if _is_split(same, flipped) and min(same, flipped) >= _THIRD_HAPLOTYPE_READS:
                third_haplotypes[site] += 1
                third_haplotypes[earlier] += 1
            elif same + flipped and not _is_split(same, flipped) and not blocks[site, sample]:
                blocks[earlier, sample] = blocks[site, sample] = blocks[earlier, sample] or earlier + 1
                turned[rank] = turned[rank - back] ^ (flipped > same)
        if turned[rank]:
            genotypes[site, sample, 0], genotypes[site, sample, 1] = (
                genotypes[site, sample, 1],
                genotypes[site, sample, 0],
            )
