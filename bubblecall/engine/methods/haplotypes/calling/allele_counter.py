"""Reading a region's alignments twice, a sample at a time: to find candidate sites, and to count their alleles."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, U8, U64
from bubblecall.engine.lowlevel.lanes import LANES
from bubblecall.engine.methods.haplotypes.calling.candidates import SampleIndels, Sites, candidate_sites
from bubblecall.engine.methods.haplotypes.calling.error_model import LEAST_POOL_SHARE, LEAST_SHARE
from bubblecall.engine.methods.haplotypes.calling.pileup import POSITION, Pileup, add_reads, close_region, close_sample
from bubblecall.engine.methods.haplotypes.calling.read_alleles import MAX_LINKS, count_read_alleles
from bubblecall.engine.methods.haplotypes.calling.realign import Realigner
from bubblecall.engine.methods.haplotypes.regions import MARGIN, region_bits
from bubblecall.engine.runtime.checkpoints import Checkpoint
from bubblecall.engine.runtime.spill import PartitionReader

_OVERHANG = 2560  # how far beyond its region an alignment can reach: the margin, a segment and two gaps
_READ_BYTES = 2 << 20
_LINKS = 64 * MAX_LINKS


@dataclass(frozen=True)
class SampleAlignments:
    reader: PartitionReader
    words: int  # of a record
    ploidy: int  # 0 for a pool
    assembly: bool

    @classmethod
    def of(cls, checkpoint: Checkpoint, ploidy: int, *, assembly: bool) -> "SampleAlignments":
        return cls(PartitionReader.of(checkpoint), int(checkpoint.array("words")[0]), ploidy, assembly)


@dataclass(frozen=True)
class AlleleCounts:
    sites: Sites
    allele_counts: I64  # (samples, alleles, columns)
    links: list[I32]  # per sample; empty unless it is diploid
    depth: I64  # of all samples but assemblies, from `origin`
    origin: int


class AlleleCounter:
    """Counts each sample's reads for each allele in one region. Holds one thread's buffers."""

    def __init__(self, bases: U8, insertions: SampleAlignments) -> None:
        """`insertions` only put candidates forward."""
        self._insertions = insertions
        self._bases, self.size = bases, 1 << region_bits(len(bases))
        self._pileup = Pileup.allocate(self.size + 2 * _OVERHANG)
        self._raw, self._links = np.zeros(_READ_BYTES + 2 * LANES, np.uint8), np.empty(_LINKS, np.int32)

    @staticmethod
    def nbytes(backbone_length: int) -> int:
        span = (1 << region_bits(backbone_length)) + 2 * _OVERHANG
        return Pileup.nbytes(span) + 24 * span + 2 * _READ_BYTES

    def count(self, region: int, samples: list[SampleAlignments]) -> AlleleCounts:
        pileup, origin = self._pileup, region * self.size - _OVERHANG
        for array in (pileup.pooled_depth, pileup.pooled_cells, pileup.nominated):
            array.fill(0)
        depth, indels = np.zeros(len(pileup.depth), np.int64), []
        for sample in [*samples, self._insertions]:
            indels.append(self._pile_up(sample, region, origin))
            depth += 0 if sample.assembly else pileup.depth
        close_region(pileup)
        near = range(region * self.size - MARGIN, (region + 1) * self.size + MARGIN)
        sites = candidate_sites(pileup, indels, self._bases, origin, near)
        realigner = Realigner.of(self._bases, sites, origin, len(depth))
        allele_counts = np.zeros((len(samples), len(sites.base), 4), np.int64)
        links = [
            self._count_sample(sample, region, realigner, its)
            for sample, its in zip(samples, allele_counts, strict=True)
        ]
        return AlleleCounts(sites, allele_counts, links, depth, origin)

    def _records(self, sample: SampleAlignments, region: int) -> Iterator[U64]:
        rows = _READ_BYTES // (8 * sample.words)
        buffer = self._raw[: 8 * sample.words * rows].view(np.uint64).reshape(rows, sample.words)
        return sample.reader.batches(range(region, region + 1), buffer)

    def _pile_up(self, sample: SampleAlignments, region: int, origin: int) -> SampleIndels:
        pileup, found = self._pileup, [self._pileup.indels[:0]]
        pileup.depth.fill(0)
        for records in self._records(sample, region):
            row = 0
            while row < len(records):
                row, indels = add_reads(pileup, origin, self._bases, records, self._raw, row)
                found.append(pileup.indels[:indels].copy())
        close_sample(pileup, LEAST_SHARE if sample.ploidy else LEAST_POOL_SHARE)
        rows = np.concatenate(found)
        return SampleIndels(rows, pileup.depth[rows[:, POSITION] - 1 - origin].astype(np.int64), not sample.ploidy)

    def _count_sample(self, sample: SampleAlignments, region: int, realigner: Realigner, allele_counts: I64) -> I32:
        links = [self._links[:0]]
        for records in self._records(sample, region) if len(allele_counts) else ():
            row = 0
            while row < len(records):
                row, linked = count_read_alleles(realigner, records, self._raw, row, allele_counts, self._links)
                links.append(self._links[: linked if sample.ploidy == 2 else 0].copy())
        return np.concatenate(links)
