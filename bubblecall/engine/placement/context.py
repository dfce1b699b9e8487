"""A site with the sequence that it stands on, and the other sites there."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import Array
from bubblecall.engine.model.table import VariantTable
from bubblecall.engine.outputs.mapped import TextReader, gather
from bubblecall.engine.outputs.sites import alike

LEAST_CONTEXT = 30  # bases of a path on each side, even with a small k
MOST_CONTEXT = 500  # more takes longer to map, and reaches across rearrangements
WORD = 12  # bases that seldom recur within the context by chance

_COMPLEMENT = bytes.maketrans(b"ACGT", b"TGCA")
_NEIGHBOURS = 16  # rows on each side
_TELLING_DEPTH = 10  # reads that would hardly all miss a second copy
_STRAY_SHARE = 0.05


class Variant(NamedTuple):
    start: int
    alleles: list[bytes]  # the contig's own first; without the base that VCF puts before an indel

    @property
    def stop(self) -> int:
        return self.start + len(self.alleles[0])

    @property
    def is_indel(self) -> bool:
        return len(set(map(len, self.alleles))) > 1


@dataclass(slots=True)
class Context:
    """Allele i spells `left + alleles[i] + right`. Its *path* is the part that is mapped first."""

    left: bytes
    alleles: list[bytes]
    right: bytes
    reach: tuple[int, int]  # bases of `left` and of `right` in a path, which ends outside any tandem repeat
    slide: tuple[int, int]  # bases of each over which an indel could slide
    is_indel: bool
    in_repeat: bool  # a tandem repeat made the path longer
    mixed_everywhere: bool  # no sample's reads show one allele alone
    start: int  # of the alleles in the table's text, as are `bounds` and `nearby`
    bounds: tuple[int, int]  # of the contig
    nearby: list[Variant]
    flipped: bool = False

    def reversed(self) -> "Context":
        left, *alleles, right = map(reverse_complement, (self.right, *self.alleles, self.left))
        kind, place = (self.is_indel, self.in_repeat, self.mixed_everywhere), (self.start, self.bounds, self.nearby)
        return Context(left, alleles, right, self.reach[::-1], self.slide[::-1], *kind, *place, not self.flipped)

    def neighbours(self, before: int, after: int) -> Iterator[Variant]:
        """The other sites within so many bases, on this strand. They start from 0 at this site."""
        for other in self.nearby:
            start = self.start + len(self.alleles[0]) - other.stop if self.flipped else other.start - self.start
            if -before <= start <= len(self.alleles[0]) + after - len(other.alleles[0]):
                yield Variant(start, [*map(reverse_complement, other.alleles)] if self.flipped else other.alleles)


def reverse_complement(bases: bytes) -> bytes:
    return bases.translate(_COMPLEMENT)[::-1]


def read_contexts(table: VariantTable, text: TextReader, first: int, stop: int) -> list[Context]:
    """Of these rows."""
    rows = np.arange(max(0, first - _NEIGHBOURS), min(len(table), stop + _NEIGHBOURS))
    sequence = gather(table.sequence, rows)
    begin, end = gather(table.sequence_starts, sequence), gather(table.sequence_starts, sequence + 1)
    starts, cores = (begin + gather(table.position, rows)).tolist(), begin[:, None] + gather(table.core, rows)
    variants, mixed = [Variant(0, [])] * len(rows), np.zeros(len(rows), bool)
    for members, sites in alike(table, rows):
        mixed[members] = _mixed_everywhere(sites.depth)
        for member, alleles in zip(members.tolist(), sites.alleles.tolist(), strict=True):
            padded = len({allele[0] for allele in alleles}) == 1
            variants[member] = Variant(starts[member] + padded, [allele[padded:] for allele in alleles])
    own, contexts = np.arange(len(rows)), []
    lows = np.maximum(np.searchsorted(sequence, sequence), own - _NEIGHBOURS)
    highs = np.minimum(np.searchsorted(sequence, sequence, "right"), own + _NEIGHBOURS + 1)
    columns = np.column_stack([own, lows, highs, begin, end, cores, mixed])[first - rows[0] : stop - rows[0]]
    for row, low, high, contig_start, contig_stop, core_start, core_stop, is_mixed in columns.tolist():
        site, nearby = variants[row], variants[low:row] + variants[row + 1 : high]
        bounds, core = (contig_start, contig_stop), (core_start, core_stop)
        contexts.append(_context(site, text, bounds, core, bool(is_mixed), nearby))
    return contexts


def tract(sequence: bytes, variant: Variant) -> tuple[int, int]:
    """The stretch of `sequence` over which a variant of it could slide: for an indel, its tandem repeat."""
    start, stop = variant.start, variant.stop
    for allele in variant.alleles[1:]:
        if shrinkage := len(variant.alleles[0]) - len(allele):
            other, lost = sequence[: variant.start] + allele + sequence[variant.stop :], max(shrinkage, 0)
            start = min(start, len(sequence) - shared_prefix(sequence[::-1], other[::-1]) - lost)
            stop = max(stop, shared_prefix(sequence, other) + lost)
    return start, stop


def shared_prefix(first: bytes, second: bytes) -> int:
    size = min(len(first), len(second))
    return size - ((int.from_bytes(first[:size]) ^ int.from_bytes(second[:size])).bit_length() + 7) // 8


def _mixed_everywhere(depth: Array) -> Array:
    total = depth.sum(axis=1)
    return np.asarray(~((total >= _TELLING_DEPTH) & (depth.max(axis=1) >= (1 - _STRAY_SHARE) * total)).any(axis=1))


def _context(
    site: Variant, text: TextReader, bounds: tuple[int, int], core: tuple[int, int], mixed: bool, nearby: list[Variant]
) -> Context:
    origin, is_indel = max(bounds[0], site.start - MOST_CONTEXT), site.is_indel
    bases = text.read(origin, min(bounds[1], site.stop + MOST_CONTEXT))
    # N stands for a gap of unknown length between a locus' mates. No alignment may cross it.
    lost = bases.rfind(b"N", 0, site.start - origin) + 1
    origin, bases = origin + lost, bases[lost:].partition(b"N")[0]
    start, stop = site.start - origin, site.stop - origin
    low, high = tract(bases, Variant(start, site.alleles)) if is_indel else (start, stop)
    slide = start - low, high - stop
    least = low, high = min(core[0] - origin, low - LEAST_CONTEXT), max(core[1] - origin, high + LEAST_CONTEXT)
    while low > 0 and _recurs(bases, low):
        low -= WORD
    while high < len(bases) and _recurs(bases, high - 2 * WORD):
        high += WORD
    reach = start - max(low, 0), min(high, len(bases)) - stop
    in_repeat = (low, high) != least
    return Context(
        bases[:start], site.alleles, bases[stop:], reach, slide, is_indel, in_repeat, mixed, site.start, bounds, nearby
    )


def _recurs(bases: bytes, at: int) -> bool:
    """Two words are tried, since one odd base makes a word inside a repeat unique."""
    first, second = bases[at : at + WORD], bases[at + WORD : at + 2 * WORD]
    return bases.find(first) != bases.rfind(first) or bases.find(second) != bases.rfind(second)
