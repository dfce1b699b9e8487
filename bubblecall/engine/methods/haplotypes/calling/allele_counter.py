"""Reading a region's alignments twice, a sample at a time: to find candidate sites, and to count their alleles."""

from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, I32, I64, U8, Bools
from bubblecall.engine.methods.haplotypes.calling import duplicates
from bubblecall.engine.methods.haplotypes.calling.alignments import BUFFER_BYTES, SampleAlignments, record_buffer
from bubblecall.engine.methods.haplotypes.calling.candidates import SampleIndels, Sites, candidate_sites
from bubblecall.engine.methods.haplotypes.calling.error_model import (
    MOST_INDEL_COST,
    least_pooled_share,
    least_shares,
    observed_base_cost,
)
from bubblecall.engine.methods.haplotypes.calling.pileup import (
    COST,
    POSITION,
    Pileup,
    add_reads,
    close_region,
    close_sample,
)
from bubblecall.engine.methods.haplotypes.calling.read_alleles import MAX_LINKS, count_read_alleles, room_for_molecule
from bubblecall.engine.methods.haplotypes.calling.realign import Realigner
from bubblecall.engine.methods.haplotypes.regions import MARGIN, region_bits
from bubblecall.engine.statistics.allele_counts import COLUMNS, COSTS, READS

_OVERHANG = 2560  # how far beyond its region an alignment can reach: the margin, a segment and its gaps
_LINKS = 64 * MAX_LINKS


@dataclass(frozen=True)
class AlleleCounts:
    sites: Sites
    counts: I64  # (samples, alleles, columns)
    links: list[I32]  # per sample; empty unless its ploidy is phased
    site_depths: I64  # of all samples but assemblies together
    site_misfits: F32  # the share of the reads there that fit badly
    sampled_depths: I32  # (positions, samples)
    sampled_misfits: F32
    duplicates: I64  # (samples, 2): molecules that were left out as copies, and those that were looked at for it


class AlleleCounter:
    """Counts each sample's molecules for each allele in one region. Holds one thread's buffers."""

    def __init__(self, bases: U8, insertions: SampleAlignments, linked: range) -> None:
        """`insertions` only put candidates forward. Links are kept for samples of the `linked` ploidies."""
        self._insertions, self._linked = insertions, linked
        self._bases, self.size = bases, 1 << region_bits(len(bases))
        self._pileup = Pileup.allocate(self.size + 2 * _OVERHANG)
        self._buffer, self._shown, self._links = record_buffer(), room_for_molecule(), np.empty(_LINKS, np.int32)

    @staticmethod
    def nbytes(backbone_length: int) -> int:
        span = (1 << region_bits(backbone_length)) + 2 * _OVERHANG
        return Pileup.nbytes(span) + 48 * span + 2 * BUFFER_BYTES

    def count(self, region: int, samples: list[SampleAlignments], sampled: I64) -> AlleleCounts:
        """Each sample's depth is noted at the `sampled` positions."""
        pileup, origin = self._pileup, self._origin(region)
        for array in (pileup.pooled_depth, pileup.misfit_depth, pileup.pooled_cells, pileup.nominated):
            array.fill(0)
        depth, sampled_depths = np.zeros(len(pileup.depth), np.int64), np.empty((len(sampled), len(samples)), np.int32)
        copies, indels, errors = [], [], []
        for number, sample in enumerate(samples):
            ends = self.molecule_ends(sample, region) if sample.has_duplicates else None
            copies.append(ends.duplicates() if ends else None)
            its_indels, its_errors = self._pile_up(sample, region, copies[-1])
            indels.append(its_indels)
            errors.append(its_errors)
            depth += 0 if sample.assembly else pileup.depth
            sampled_depths[:, number] = pileup.depth[sampled - origin]
        indels.append(self._pile_up(self._insertions, region, None)[0])
        ploidies = np.array([sample.ploidy for sample in samples])
        pooled = close_region(pileup, least_pooled_share(ploidies))
        base_costs = [
            observed_base_cost(own, own if sample.assembly else pooled)
            for sample, own in zip(samples, errors, strict=True)
        ]
        near = range(region * self.size - MARGIN, (region + 1) * self.size + MARGIN)
        sites = candidate_sites(pileup, indels, self._bases, origin, near, ploidies)
        counts, links = self.count_at(sites, region, samples, copies)
        of_snps = np.repeat(~sites.is_indel, np.diff(sites.first_allele))
        most = np.ceil(counts[:, of_snps, READS] * np.array(base_costs)[:, None])
        counts[:, of_snps, COSTS] = np.minimum(counts[:, of_snps, COSTS], most)
        left_out = np.array([(0, 0) if its is None else (its.sum(), len(its)) for its in copies])
        misfits, at = np.cumsum(pileup.misfit_depth) / np.maximum(pileup.pooled_depth, 1), sites.position - origin
        site_misfits, sampled_misfits = (misfits[each].astype(np.float32) for each in (at, sampled - origin))
        return AlleleCounts(sites, counts, links, depth[at], site_misfits, sampled_depths, sampled_misfits, left_out)

    def count_at(
        self, sites: Sites, region: int, samples: list[SampleAlignments], copies: list[Bools | None]
    ) -> tuple[I64, list[I32]]:
        """The counts and links of `AlleleCounts`. `copies` are each sample's duplicates."""
        realigner = Realigner.of(self._bases, sites, self._origin(region), len(self._pileup.depth))
        counts = np.zeros((len(samples), len(sites.base), COLUMNS), np.int64)
        each = zip(samples, copies, counts, strict=True)
        return counts, [self._count_sample(sample, region, its, realigner, own) for sample, its, own in each]

    def molecule_ends(self, sample: SampleAlignments, region: int) -> duplicates.MoleculeEnds | None:
        return duplicates.MoleculeEnds.read(sample, region, self._buffer)

    def _origin(self, region: int) -> int:
        return region * self.size - _OVERHANG

    def _pile_up(
        self, sample: SampleAlignments, region: int, copies: Bools | None
    ) -> tuple[SampleIndels, tuple[int, int]]:
        """Also the errors and bases of `close_sample`."""
        pileup, origin, found = self._pileup, self._origin(region), [self._pileup.indels[:0]]
        pileup.depth.fill(0)
        for records, raw in sample.batches(region, self._buffer, copies):
            row = 0
            while row < len(records):
                row, indels = add_reads(pileup, origin, self._bases, records, raw, row)
                found.append(pileup.indels[:indels].copy())
        least_share = float(least_shares(np.array([sample.ploidy]))[0])
        errors = close_sample(pileup, least_share)
        rows = np.concatenate(found)
        if sample.assembly:  # nothing has slipped in it, and few of its segments span a long repeat
            rows[:, COST] = MOST_INDEL_COST
        depths = pileup.depth[rows[:, POSITION] - 1 - origin].astype(np.int64)
        return SampleIndels(rows, depths, least_share), errors

    def _count_sample(
        self, sample: SampleAlignments, region: int, copies: Bools | None, realigner: Realigner, counts: I64
    ) -> I32:
        links = [self._links[:0]]
        for records, raw in sample.batches(region, self._buffer, copies) if len(counts) else ():
            row = 0
            while row < len(records):
                row, linked = count_read_alleles(realigner, records, raw, row, self._shown, counts, self._links)
                links.append(self._links[: linked if sample.ploidy in self._linked else 0].copy())
        return np.concatenate(links)
