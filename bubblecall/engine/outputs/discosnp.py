"""The results as DiscoSnp++ writes them, where that differs from our own formats."""

import functools
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, ranges
from bubblecall.engine.model.placement import UNPLACED, Placement
from bubblecall.engine.model.table import MISSING, VariantTable
from bubblecall.engine.outputs import vcf
from bubblecall.engine.outputs.fasta import ranked_bubbles
from bubblecall.engine.outputs.mapped import gather
from bubblecall.engine.outputs.records import Records, ascending, record_lines
from bubblecall.engine.outputs.sites import Sites, alike, batches, selected
from bubblecall.engine.outputs.text import Text, either, integers, join, lines

_QUALITY_OFFSET = 33  # DiscoSnp++ prints the mean of FASTQ's character codes
_FORMATS = {key: vcf.FORMATS[key] for key in ("GT", "DP", "PL", "AD", "HQ")}


def fasta_lines(ours: Path, *, with_evidence: bool = True) -> Iterator[bytes]:
    """One of our FASTA files, with the qualities offset, or with headers that end before the reads' evidence."""
    with ours.open("rb") as file:
        for line in file:
            if not line.startswith(b">"):
                yield line
            elif with_evidence:
                yield b"|".join(map(_with_offset, line.split(b"|")))
            else:
                yield re.sub(rb"\|(C1|rank)_.*", b"", line)


@functools.lru_cache(1 << 14)
def _with_offset(field: bytes) -> bytes:
    name, _, quality = field.partition(b"_")
    return b"%s_%d" % (name, int(quality) + _QUALITY_OFFSET) if name[:1] == b"Q" and quality != b"0" else field


def vcf_chunks(table: VariantTable, placement: Placement | None, *, placed_only: bool = False) -> Iterator[bytes]:
    """The placed sites by position, and then the others in the order of the FASTA."""
    rows = selected(table, None)
    table = replace(table, phase_set=_bubble_phase_sets(table, rows))
    ranked = ranges(*ranked_bubbles(table, rows))
    is_placed = np.zeros(len(table), bool) if placement is None else np.asarray(placement.status) != UNPLACED
    placed = placement.order(rows[is_placed]) if placement else rows[:0]
    unplaced = rows[:0] if placed_only else ranked[~is_placed[ranked]]
    yield from vcf.header_chunks(table.header, vcf.BUBBLE_INFO, _FORMATS, placement, _paths_under(table, unplaced))
    yield from record_lines(table, np.concatenate([placed, unplaced]), placement, _lines)


def _bubble_phase_sets(table: VariantTable, rows: I64) -> I32:
    """The close SNPs of a bubble share one genotype, and are written as phased, except in a polyploid."""
    first = np.where(table.part > 0, table.position[rows - np.maximum(table.part - 1, 0)] + 1, 0)
    phased = (table.genotypes[..., 0] >= 0) & np.less_equal(table.header.ploidies, 2)
    return np.where(phased, first[:, None], 0).astype(np.int32)


def _path_names(sites: Sites) -> Text:
    return join(either(sites.types() == b"SNP", b"SNP", b"INDEL"), b"_higher_path_", integers(sites.column("number")))


def _paths_under(table: VariantTable, rows: I64) -> Iterator[tuple[bytes, int]]:
    """The name and length of each higher path, which is what its sites stand on."""
    sequences = gather(table.sequence, rows)
    for batch in batches(table, rows[np.diff(sequences, prepend=MISSING) != 0]):
        for _, sites in alike(table, batch):
            sequence = sites.column("sequence")
            lengths = gather(table.sequence_starts, sequence + 1) - gather(table.sequence_starts, sequence)
            yield from zip(lines(_path_names(sites)), lengths.tolist(), strict=True)


def _lines(records: Records) -> list[bytes]:
    sites = records.sites
    records = replace(
        records,
        sites=replace(
            sites,
            quality=np.where(sites.quality > 0, sites.quality + _QUALITY_OFFSET, 0),
            likelihoods=np.where(sites.genotypes[:, None, :, 0] >= 0, sites.likelihoods, MISSING),
            genotypes=ascending(sites.genotypes, records.phase_sets == 0),
            dosage=None,
        ),
    )
    if records.placement is None:
        records = replace(records, contigs=_path_names(sites), filters=np.full(len(sites.rows), b"."))
    fields = {key: text for key, text in vcf.sample_fields(records, normalised=False).items() if key in _FORMATS}
    return vcf.record_text(records, join(vcf.bubble_info(sites, no_contig=0), vcf.placement_info(records)), fields)
