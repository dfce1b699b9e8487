"""The loci that BWA proposes for a site.

A locus is rated by the allele that fits it best. So the contig's own allele has no advantage, and a "variant" between
two copies of a repeat is seen to fit both.
"""

from collections.abc import Iterator
from typing import NamedTuple

import pybwa
import pysam

from bubblecall.engine.placement.context import Context, reverse_complement
from bubblecall.engine.placement.reference import Reference

MISMATCH_COST = 5  # in BWA's scores: the penalty, and the match that is lost
CLOSE_COST = 2 * MISMATCH_COST  # a sample's own differences can make another copy fit a path better by so much
AS_GOOD = 1.25  # times the best cost: the worse the best fits, the more it must lead by

_NEAR_END = 4  # so few bases before a contig's end cannot make up for a mismatch, so BWA clips them


class Block(NamedTuple):
    """A stretch without a gap."""

    offset: int  # on the path, from the start of the site's allele, along the genome's forward strand
    at: int  # on the genome
    size: int


class Hit(NamedTuple):
    cost: int  # how far the score is from perfect, without the bases that hang off the reference's contig
    full_cost: int  # with them
    contig: int
    at: int  # about where the site starts on the genome
    reverse: bool
    allele: int  # the one that fits
    blocks: list[Block]


def close_to(cost: int) -> float:
    """The highest cost that still competes with this one."""
    return AS_GOOD * cost + CLOSE_COST


class Mapper:
    """Gives each site its hits, cheapest first."""

    def __init__(self, aligner: pybwa.BwaMem, reference: Reference, threads: int) -> None:
        self._aligner, self._reference = aligner, reference
        # Short seeds find related species. A high clipping penalty keeps a cluster of differences aligned.
        self._options = pybwa.BwaMemOptions(
            min_seed_len=15, clipping_penalty=20, output_all_for_fragments=True, threads=threads
        )

    def map_paths(self, sites: list[Context]) -> list[list[Hit]]:
        return self._map([(site, _unlike_alleles(site), site.reach) for site in sites])

    def map_contexts(self, sites: list[Context]) -> list[list[Hit]]:
        return self._map([(site, _unlike_alleles(site), (len(site.left), len(site.right))) for site in sites])

    def map_other_paths(self, sites: list[Context]) -> list[list[Hit]]:
        """Those that `map_paths` leaves out. In a large family of repeats they have seeds of their own."""
        return self._map([(site, range(len(_unlike_alleles(site)), len(site.alleles)), site.reach) for site in sites])

    def _map(self, tasks: list[tuple[Context, range, tuple[int, int]]]) -> list[list[Hit]]:
        queries = [
            (site.left[len(site.left) - before :] + site.alleles[allele] + site.right[:after]).decode()
            for site, alleles, (before, after) in tasks
            for allele in alleles
        ]
        found = iter(self._aligner.align(queries, self._options))
        return [
            sorted(hit for allele in alleles for hit in self._hits(site, allele, reach, next(found)))
            for site, alleles, reach in tasks
        ]

    def _hits(
        self, site: Context, allele: int, reach: tuple[int, int], alignments: list[pysam.AlignedSegment]
    ) -> Iterator[Hit]:
        """Those that touch the site's path, and can compete with one that holds all of it."""
        size, cutoff = len(site.alleles[allele]), float("inf")
        perfect = sum(reach) + size
        for alignment in alignments:
            if alignment.is_unmapped:
                continue
            cost, contig = perfect - int(alignment.get_tag("AS")), alignment.reference_id
            head = alignment.reference_start
            tail = self._reference.lengths[contig] - (alignment.reference_end or 0)
            at_start, at_end = head <= _NEAR_END, tail <= _NEAR_END
            if cost > cutoff and not (at_start or at_end):
                continue
            reverse = alignment.is_reverse
            blocks = _blocks(alignment.cigartuples or [], -reach[reverse], head)
            if at_start or at_end:
                _extend(blocks, head * at_start, tail * at_end, (-reach[reverse], size + reach[not reverse]))
            before, after = -blocks[0].offset, blocks[-1].offset + blocks[-1].size - size
            if -before >= size + site.reach[not reverse] or after + size <= -site.reach[reverse]:
                continue
            if before >= site.reach[reverse] and after >= site.reach[not reverse]:
                cutoff = min(cutoff, close_to(cost) + MISMATCH_COST)
            overhang = at_start * (reach[reverse] - before) + at_end * (reach[not reverse] - after)
            offset, at, span = max((block for block in blocks[1:] if block.offset <= 0), default=blocks[0])
            fitting = allele
            if not site.is_indel and offset <= 0 and size <= offset + span:
                bases = self._reference.bases(contig, at - offset, at - offset + size)
                if (bases := reverse_complement(bases) if reverse else bases) in site.alleles and bases != site.alleles[
                    allele
                ]:
                    fitting, cost = site.alleles.index(bases), cost - MISMATCH_COST
            yield Hit(max(cost - overhang, 0), cost, contig, at - offset, reverse, fitting, blocks)


def _unlike_alleles(site: Context) -> range:
    """A SNP's alleles all align alike, so its first stands for them."""
    return range(len(site.alleles) if site.is_indel else 1)


def _extend(blocks: list[Block], head: int, tail: int, path: tuple[int, int]) -> None:
    """By so many bases at each end, as far as the path goes."""
    offset, at, size = blocks[0]
    head = min(head, offset - path[0])
    blocks[0] = Block(offset - head, at - head, size + head)
    offset, at, size = blocks[-1]
    blocks[-1] = Block(offset, at, min(size + tail, path[1] - offset))


def _blocks(cigar: list[tuple[int, int]], offset: int, at: int) -> list[Block]:
    blocks = []
    for operation, size in cigar:
        if operation == pysam.CMATCH:
            blocks.append(Block(offset, at, size))
        offset += size * (operation != pysam.CDEL)
        at += size * (operation in (pysam.CMATCH, pysam.CDEL))
    return blocks
