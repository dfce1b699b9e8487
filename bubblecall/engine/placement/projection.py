"""From the alignment of one allele's path to a site on the reference, with all its alleles."""

from collections.abc import Callable
from dataclasses import dataclass

import pysam

_COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")
_MARGIN = 5  # aligned bases that must lie on each side of a site, unless the contig ends there

Genome = Callable[[int, int], bytes]  # the bases of one contig, from a start to a stop


@dataclass(frozen=True)
class Paths:
    """A site in its context: allele i's path is `left + middles[i] + right`."""

    left: bytes
    middles: list[bytes]
    right: bytes

    def path(self, allele: int) -> bytes:
        return self.left + self.middles[allele] + self.right

    def reversed(self) -> "Paths":
        left, *middles, right = (part.translate(_COMPLEMENT)[::-1] for part in (self.right, *self.middles, self.left))
        return Paths(left, middles, right)


def project(
    paths: Paths, allele: int, hit: pysam.AlignedSegment, genome: Genome, length: int
) -> tuple[int, list[bytes]] | None:
    """The position, and the genome's allele followed by the site's. None if the alignment does not hold the site."""
    paths = paths.reversed() if hit.is_reverse else paths
    start, stop = len(paths.left), len(paths.left) + len(paths.middles[allele])
    blocks = _blocks(hit)
    (first, first_at, _), (last, last_at, size) = blocks[0], blocks[-1]
    if first > start - (_MARGIN if first_at else 0) or last + size < stop + (_MARGIN if last_at + size < length else 0):
        return None
    if len(set(map(len, paths.middles))) == 1:
        low, high = start, stop
    else:  # a gap anywhere in the repeat around an indel makes the genome's allele another length
        to_left, to_right = _slide(paths.reversed()), _slide(paths)
        low, high = max(first, start - to_left - 1), min(last + size, stop + to_right + 1)
    for query, at, size in blocks:
        if query <= low and high <= query + size:
            at += start - query
            return _normalised(at, [genome(at, at + stop - start), *paths.middles], genome)
    if (low, high) == (start, stop):  # a SNP in bases that the reference lacks
        return None
    low, low_at = max((min(low, q + size - 1), at + min(low - q, size - 1)) for q, at, size in blocks if q <= low)
    high, high_at = min((max(high, q + 1), at + max(high - q, 1)) for q, at, size in blocks if high <= q + size)
    before, after = paths.left[low + 1 :], paths.right[: max(0, high - 1 - stop)]
    alleles = [genome(low_at + 1, high_at - 1), *(before + middle + after for middle in paths.middles)]
    return _normalised(low_at + 1, alleles, genome) if low < start and stop < high else None


def _blocks(hit: pysam.AlignedSegment) -> list[tuple[int, int, int]]:
    """Start on the query, start on the reference and size of each stretch without a gap."""
    blocks, query, at = [], 0, hit.reference_start
    for operation, size in hit.cigartuples or []:
        if operation == pysam.CMATCH:
            blocks.append((query, at, size))
        query += size * (operation != pysam.CDEL)
        at += size * (operation in (pysam.CMATCH, pysam.CDEL))
    return blocks


def _slide(paths: Paths) -> int:
    """How far into the right context the shortest allele's path agrees with one of another length."""
    shortest = min(paths.middles, key=len)
    longer = [middle + paths.right for middle in paths.middles if len(middle) > len(shortest)]
    base = shortest + paths.right
    return max(next((i for i in range(len(base)) if base[i] != other[i]), len(base)) for other in longer)


def _normalised(at: int, alleles: list[bytes], genome: Genome) -> tuple[int, list[bytes]] | None:
    """As VCF wants them: as short and as far left as can be, and none empty."""
    if len(alleles[0]) == 1 and all(len(allele) == 1 for allele in alleles):
        return at, alleles
    while True:
        if not all(alleles):
            if not at:  # at a contig's start, the base after the site stands in for the one before
                after = genome(len(alleles[0]), len(alleles[0]) + 1)
                return (0, [allele + after for allele in alleles]) if after else None
            at -= 1
            alleles = [genome(at, at + 1) + allele for allele in alleles]
        elif len({allele[-1] for allele in alleles}) == 1:
            alleles = [allele[:-1] for allele in alleles]
        elif min(map(len, alleles)) > 1 and len({allele[0] for allele in alleles}) == 1:
            at, alleles = at + 1, [allele[1:] for allele in alleles]
        else:
            return at, alleles
