"""Calls as a variant table."""

from pathlib import Path

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, I64, U16, Array, Bools, starts_of
from bubblecall.engine.lowlevel.bases import LETTERS
from bubblecall.engine.lowlevel.npy import save_in_parts
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.calling.calls import Calls
from bubblecall.engine.methods.haplotypes.genotyping import Genotypes
from bubblecall.engine.model.table import NO_COPY, TableHeader, VariantTable, column_path
from bubblecall.engine.statistics.complexity import low_complexity
from bubblecall.engine.statistics.genotypes import likelihood_starts
from bubblecall.engine.statistics.phi import phi

FLANK = 300  # bases on each side in the FASTA: room for primers


def tabulate(
    header: TableHeader,
    backbone: Backbone,
    sequences: I64 | None,
    calls: Calls,
    genotypes: Genotypes,
    verdicts: tuple[F32, U16],
    folder: Path,
) -> VariantTable:
    """`sequences` are rows of a start and a stop on the backbone; by default, the contigs that have a site."""
    letters, first_allele, (qual, filters) = np.frombuffer(LETTERS + b"N", np.uint8), starts_of(calls.alleles), verdicts
    contigs, contig_bounds = backbone.contigs_at(calls.position), np.column_stack([backbone.starts, backbone.stops])
    starts, stops = (contig_bounds[np.unique(contigs)] if sequences is None else sequences).T
    sequence = np.searchsorted(starts, calls.position, "right") - 1
    sequence_starts, origins = starts_of(stops - starts), starts[sequence, None]
    folder.mkdir(parents=True, exist_ok=True)
    texts = (letters[backbone.bases[start:stop]] for start, stop in zip(starts, stops, strict=True))
    sequence_text = save_in_parts(column_path(folder, "sequence_text"), int(sequence_starts[-1]), texts)
    site_stops = calls.position + calls.allele_sizes[first_allele[:-1]]
    core = _cores(backbone, calls, header.kmer_size)
    flanks = np.minimum(np.abs(core - contig_bounds[contigs]), FLANK)
    own = slice(len(header.samples))  # a reference is called too, but gets no column
    phased = header.genotyped & (genotypes.phase_position > 0)
    return VariantTable(
        header=header,
        sequence_text=sequence_text,
        sequence_starts=sequence_starts,
        sequence=_narrow(sequence),
        position=_narrow(calls.position - origins[:, 0]),
        number=_narrow(np.arange(len(sequence)) + 1),
        part=np.zeros(len(sequence), np.int32),
        phi=phi(*calls.depth[(first_allele[:-1, None] + calls.two_alleles).T, own]),
        qual=qual,
        filters=filters,
        low_complexity=low_complexity(backbone.bases, core[:, 0], core[:, 1]),
        core=_narrow(core - origins),
        flanks=_narrow(flanks),
        unitig_lengths=_narrow(np.clip(_free_bases(calls.position, site_stops, core), 0, flanks)),
        contig_lengths=_narrow(flanks),
        first_allele=first_allele,
        first_likelihood=likelihood_starts(calls.alleles, header.width),
        genotypes=genotypes.alleles if header.genotyped else np.full_like(genotypes.alleles, NO_COPY),
        genotype_quality=genotypes.quality * np.uint8(header.genotyped),
        phase_set=_narrow(np.where(phased, genotypes.phase_position - origins + 1, 0)),
        allele_text=letters[calls.allele_bases],
        allele_starts=starts_of(calls.allele_sizes),
        repeat=calls.repeat,
        depth=calls.depth[:, own],
        quality=calls.quality[:, own],
        likelihoods=calls.likelihoods[:, own],
        dosage=genotypes.dosage if header.genotyped else genotypes.dosage[:0],
    )


def _narrow(column: Array) -> Array:
    return column.astype(np.int32)


def in_simple_sequence(backbone: Backbone, calls: Calls, k: int) -> Bools:
    return low_complexity(backbone.bases, *_cores(backbone, calls, k).T)


def _cores(backbone: Backbone, calls: Calls, k: int) -> I64:
    """What a bubble's paths would span: k-1 bases on each side of where the alleles part and meet."""
    if not len(calls.position):
        return np.empty((0, 2), np.int64)
    firsts, contigs = starts_of(calls.alleles)[:-1], backbone.contigs_at(calls.position)[:, None]
    is_indel = np.maximum.reduceat(calls.allele_sizes, firsts) > 1
    slide = np.minimum(np.maximum.reduceat(calls.repeat, firsts), k - 2)
    offsets = np.column_stack([is_indel + slide - (k - 1), calls.allele_sizes[firsts] + k - 1])
    return np.clip(calls.position[:, None] + offsets, backbone.starts[contigs], backbone.stops[contigs])


def _free_bases(starts: I64, stops: I64, core: I64) -> I64:
    """Between each core and the sites before and after it. Another contig's are further off than its own ends."""
    far = np.iinfo(np.int64).max
    before, after = np.concatenate([[0], np.maximum.accumulate(stops)])[:-1], np.concatenate([starts, [far]])[1:]
    return np.column_stack([core[:, 0] - before, after - core[:, 1]])
