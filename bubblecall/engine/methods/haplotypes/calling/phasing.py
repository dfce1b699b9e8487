"""Phasing one sample's heterozygous sites by the reads that show several of them."""

from typing import Any

import numpy as np

from bubblecall.engine.lowlevel.arrays import I8, I32, I64, Bools
from bubblecall.engine.lowlevel.jit import kernel, step
from bubblecall.engine.methods.haplotypes.calling.read_alleles import MOLECULE_END

REACH = 4  # a site is linked to one of this many heterozygous sites before it

_MOST_DISSENT = 0.2
_THIRD_HAPLOTYPE_READS = 3


def phase(links: list[I32], site_of: I64, number_of: I64, genotypes: I8, is_indel: Bools) -> tuple[I32, I32]:
    """The `blocks` and `third_haplotypes` of `_phase_sample`, from each sample's links.

    At an indel, slippage and misalignment give reads the wrong allele, which is no sign of a third haplotype.
    """
    sites = len(genotypes)
    blocks, third_haplotypes = np.zeros(genotypes.shape[:2], np.int32), np.zeros(sites, np.int32)
    work = np.empty((3, sites + 1), np.int64)
    for sample, its_links in enumerate(links):
        votes = np.zeros((sites, REACH, 2), np.int32)
        _phase_sample(its_links, site_of, number_of, sample, is_indel, work, votes, genotypes, blocks, third_haplotypes)
    return blocks, third_haplotypes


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
        site = -1 if allele == MOLECULE_END else site_of[allele]
        if allele == MOLECULE_END:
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
def _phase_sample(
    links: I32,
    site_of: I64,
    number_of: I64,
    sample: int,
    is_indel: Bools,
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
                third_haplotypes[site] += not (is_indel[site] or is_indel[earlier])
                third_haplotypes[earlier] += not (is_indel[site] or is_indel[earlier])
            elif same + flipped and not _is_split(same, flipped) and not blocks[site, sample]:
                blocks[earlier, sample] = blocks[site, sample] = blocks[earlier, sample] or earlier + 1
                turned[rank] = turned[rank - back] ^ (flipped > same)
        if turned[rank]:
            genotypes[site, sample, 0], genotypes[site, sample, 1] = (
                genotypes[site, sample, 1],
                genotypes[site, sample, 0],
            )
