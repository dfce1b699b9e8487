"""Pairs of paths and their read support as a variant table. Each pair has a sequence of its own."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from bubblecall.engine.lowlevel.arrays import I8, I32, I64, U8, Bools, ranges, starts_of
from bubblecall.engine.lowlevel.bases import LETTERS
from bubblecall.engine.methods.path_pairs.pairs import PathPairs, low_complexity_pairs, variant_positions
from bubblecall.engine.model.table import NO_COPY, TableHeader, VariantTable, column_path
from bubblecall.engine.statistics.binomial import binomial_likelihoods
from bubblecall.engine.statistics.genotypes import likeliest_genotypes
from bubblecall.engine.statistics.phi import phi

BYTES_PER_COPY = 80  # per site, sample and copy of the table's width, at the peak of `tabulate`


class FlankSource(Protocol):
    def lengths(self, pairs: PathPairs) -> tuple[I32, I32]: ...

    def spell(self, pairs: PathPairs, flanks: I32, path: Path) -> tuple[U8, I64]: ...


@dataclass(frozen=True)
class PairSupport:
    """Each is (pairs, 2, samples)."""

    depth: I32
    quality: U8
    coherent: Bools

    def take(self, chosen: I64, samples: int) -> "PairSupport":
        """These pairs, in the first so many samples."""
        part = np.s_[chosen, :, :samples]
        return PairSupport(self.depth[part], self.quality[part], self.coherent[part])


@dataclass(frozen=True)
class _Sites:
    pair: I64
    part: I64
    offset: I64  # of the alleles on both paths
    sizes: I64  # (sites, 2): of the alleles
    repeat: I64


def tabulate(
    header: TableHeader,
    pairs: PathPairs,
    support: PairSupport,
    flanker: FlankSource,
    first_number: int,
    folder: Path,
) -> VariantTable:
    """The sequences, which may be large, are written to `folder` and mapped."""
    sites = _sites(pairs, header.kmer_size)
    of, count, samples = sites.pair, len(sites.pair), len(header.samples)
    unitigs, contigs = flanker.lengths(pairs)
    flanks = np.maximum(unitigs, contigs)
    folder.mkdir(parents=True, exist_ok=True)
    sequence_text, sequence_starts = flanker.spell(pairs, flanks, column_path(folder, "sequence_text"))
    allele_starts = pairs.starts[:-1].reshape(-1, 2)[of] + sites.offset[:, None]
    likelihoods = _likelihoods(header, support.depth)
    genotypes, genotype_quality = _genotypes(header, likelihoods, support.coherent)
    return VariantTable(
        header=header,
        sequence_text=sequence_text,
        sequence_starts=sequence_starts,
        sequence=of.astype(np.int32),
        position=(flanks[of, 0] + sites.offset).astype(np.int32),
        number=(first_number + of).astype(np.int32),
        part=sites.part.astype(np.int32),
        phi=phi(support.depth[:, 0], support.depth[:, 1])[of],
        qual=np.full(count, np.nan, np.float32),
        filters=np.zeros(count, np.uint16),
        low_complexity=low_complexity_pairs(pairs)[of],
        core=np.column_stack([flanks[:, 0], flanks[:, 0] + pairs.lengths[::2]])[of],
        flanks=flanks[of],
        unitig_lengths=unitigs[of],
        contig_lengths=contigs[of],
        first_allele=2 * np.arange(count + 1),
        first_likelihood=(header.width + 1) * np.arange(count + 1),
        genotypes=genotypes[of],
        genotype_quality=genotype_quality[of],
        phase_set=np.zeros((count, samples), np.int32),
        allele_text=np.frombuffer(LETTERS, np.uint8)[pairs.text[ranges(allele_starts.ravel(), sites.sizes.ravel())]],
        allele_starts=starts_of(sites.sizes.ravel()),
        repeat=np.column_stack([np.zeros_like(sites.repeat), sites.repeat]).astype(np.int32).ravel(),
        depth=support.depth[of].reshape(2 * count, samples),
        quality=support.quality[of].reshape(2 * count, samples),
        likelihoods=likelihoods[of].reshape((header.width + 1) * count, samples),
    )


def _sites(pairs: PathPairs, k: int) -> _Sites:
    positions, firsts = variant_positions(pairs, k)
    higher, lower = pairs.lengths[::2].astype(np.int64), pairs.lengths[1::2]
    counts = np.where(higher == lower, np.diff(firsts)[::2], 1)
    pair = np.repeat(np.arange(len(pairs)), counts)
    rank, inserted = ranges(np.zeros_like(counts), counts), (lower - higher)[pair]
    repeat = np.where(inserted > 0, 2 * k - 2 - higher[pair], 0)
    # An indel's paths part at its rightmost place, k-1; its alleles start one base before its leftmost.
    offset = np.where(inserted > 0, k - 2 - repeat, positions[firsts[2 * pair] + rank])
    sizes = np.column_stack([np.ones_like(inserted), 1 + inserted])
    return _Sites(pair, np.where(counts[pair] > 1, rank + 1, 0), offset, sizes, repeat)


def _likelihoods(header: TableHeader, depth: I32) -> I32:
    """(pairs, genotypes, samples). A haploid and a pool get a diploid's."""
    ploidies = np.maximum(np.array(header.ploidies, np.int64), 2)
    likelihoods = np.zeros((len(depth), header.width + 1, len(ploidies)), np.int32)
    for ploidy in set(ploidies.tolist()):
        samples = np.flatnonzero(ploidies == ploidy)
        first, second = (depth[:, allele].take(samples, axis=1) for allele in range(2))
        likelihoods[:, : ploidy + 1, samples] = binomial_likelihoods(first, second, ploidy).transpose(0, 2, 1)
    return likelihoods


def _genotypes(header: TableHeader, likelihoods: I32, coherent: Bools) -> tuple[I8, U8]:
    covered = coherent[:, 0] | coherent[:, 1]
    if not header.genotyped:
        return np.full((*covered.shape, header.width), NO_COPY, np.int8), np.zeros(covered.shape, np.uint8)
    rows = likelihoods.reshape((header.width + 1) * len(covered), len(header.ploidies))
    return likeliest_genotypes(rows, np.full(len(covered), 2), np.array(header.ploidies, np.int64), covered)
