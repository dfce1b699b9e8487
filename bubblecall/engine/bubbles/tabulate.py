"""Bubbles and their evidence as a variant table. Each bubble has a sequence of its own."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from bubblecall.engine.arrays import I8, I32, I64, U8, Bools, ranges, starts_of
from bubblecall.engine.bases import LETTERS
from bubblecall.engine.bubbles.paths import Bubbles
from bubblecall.engine.bubbles.sites import BubblePaths, simple_bubbles
from bubblecall.engine.statistics.binomial import binomial_likelihoods
from bubblecall.engine.statistics.genotypes import best_genotypes
from bubblecall.engine.statistics.phi import phi
from bubblecall.engine.table import MISSING, NO_COPY, TableHeader, VariantTable, column_path

BYTES_PER_CELL = 160  # per site and sample, at the peak of `tabulate`


class FlankSource(Protocol):
    def lengths(self, bubbles: Bubbles) -> tuple[I32, I32]: ...

    def spell(self, bubbles: Bubbles, flanks: I32, path: Path) -> tuple[U8, I64]: ...


@dataclass(frozen=True)
class BubbleEvidence:
    """Each is (bubbles, 2, samples)."""

    depth: I32
    quality: U8
    coherent: Bools

    def take(self, chosen: I64, samples: int) -> "BubbleEvidence":
        """These bubbles, in the first so many samples."""
        part = np.s_[chosen, :, :samples]
        return BubbleEvidence(self.depth[part], self.quality[part], self.coherent[part])


@dataclass(frozen=True)
class _Sites:
    bubble: I64
    part: I64
    offset: I64  # of the alleles on both paths
    sizes: I64  # (sites, 2): of the alleles
    repeat: I64


def tabulate(
    header: TableHeader,
    bubbles: Bubbles,
    evidence: BubbleEvidence,
    flanker: FlankSource,
    first_number: int,
    folder: Path,
) -> VariantTable:
    """The sequences, which may be large, are written to `folder` and mapped."""
    sites = _sites(bubbles, header.kmer_size)
    of, count, samples = sites.bubble, len(sites.bubble), len(header.samples)
    unitigs, contigs = flanker.lengths(bubbles)
    flanks = np.maximum(unitigs, contigs)
    folder.mkdir(parents=True, exist_ok=True)
    sequence_text, sequence_starts = flanker.spell(bubbles, flanks, column_path(folder, "sequence_text"))
    allele_starts = bubbles.starts[:-1].reshape(-1, 2)[of] + sites.offset[:, None]
    likelihoods = binomial_likelihoods(evidence.depth[:, 0], evidence.depth[:, 1]).transpose(0, 2, 1)
    genotypes, genotype_quality = _genotypes(header, likelihoods, evidence.coherent)
    return VariantTable(
        header=header,
        sequence_text=sequence_text,
        sequence_starts=sequence_starts,
        sequence=of.astype(np.int32),
        position=(flanks[of, 0] + sites.offset).astype(np.int32),
        number=(first_number + of).astype(np.int32),
        part=sites.part.astype(np.int32),
        phi=phi(evidence.depth[:, 0], evidence.depth[:, 1])[of],
        qual=np.full(count, np.nan, np.float32),
        filters=np.zeros(count, np.uint16),
        low_complexity=simple_bubbles(bubbles)[of],
        core=np.column_stack([flanks[:, 0], flanks[:, 0] + bubbles.lengths[::2]])[of],
        flanks=flanks[of],
        unitig_lengths=unitigs[of],
        contig_lengths=contigs[of],
        first_allele=2 * np.arange(count + 1),
        first_likelihood=3 * np.arange(count + 1),
        genotypes=genotypes[of],
        genotype_quality=genotype_quality[of],
        phase_set=np.zeros((count, samples), np.int32),
        allele_text=np.frombuffer(LETTERS, np.uint8)[bubbles.text[ranges(allele_starts.ravel(), sites.sizes.ravel())]],
        allele_starts=starts_of(sites.sizes.ravel()),
        repeat=np.column_stack([np.zeros_like(sites.repeat), sites.repeat]).astype(np.int32).ravel(),
        depth=evidence.depth[of].reshape(2 * count, samples),
        quality=evidence.quality[of].reshape(2 * count, samples),
        likelihoods=likelihoods[of].reshape(3 * count, samples),
    )


def _sites(bubbles: Bubbles, k: int) -> _Sites:
    positions, firsts = BubblePaths(bubbles, k).sites
    higher, lower = bubbles.lengths[::2].astype(np.int64), bubbles.lengths[1::2]
    counts = np.where(higher == lower, np.diff(firsts)[::2], 1)
    bubble = np.repeat(np.arange(len(bubbles)), counts)
    rank, inserted = ranges(np.zeros_like(counts), counts), (lower - higher)[bubble]
    repeat = np.where(inserted > 0, 2 * k - 2 - higher[bubble], 0)
    # An indel's paths part at its rightmost place, k-1; its alleles start one base before its leftmost.
    offset = np.where(inserted > 0, k - 2 - repeat, positions[firsts[2 * bubble] + rank])
    sizes = np.column_stack([np.ones_like(inserted), 1 + inserted])
    return _Sites(bubble, np.where(counts[bubble] > 1, rank + 1, 0), offset, sizes, repeat)


def _genotypes(header: TableHeader, likelihoods: I32, coherent: Bools) -> tuple[I8, U8]:
    ploidies = np.array(header.ploidies, np.int64) * header.genotyped
    genotypes, quality = best_genotypes(likelihoods, ploidies)
    unsupported = ~(coherent[:, 0] | coherent[:, 1])
    genotypes[unsupported[:, :, None] & (genotypes != NO_COPY)], quality[unsupported] = MISSING, 0
    return genotypes, quality
