"""The variant table: what every method produces, and what every output and page reads.

On disk it is a folder with one .npy file per column. Columns are mapped, not read, so a table may
be larger than memory. Rows are in the order of the VCF: by sequence, then by position.
"""

import enum
import json
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Self

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, I8, I32, I64, U8, U16, Array, Bools
from bubblecall.engine.lowlevel.npy import save_arrays
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.genotype_order import genotype_width

FORMAT_VERSION = 2

MISSING = -1  # in any integer column that allows it
NO_COPY = -2  # each copy beyond a sample's ploidy; every copy for a pool or with genotypes off
PARALOGOUS_LOCUS = 0.5

_LATER = ("dosage", "locus_depth", "locus_paralogy", "read_position")  # the columns that version 1 lacks


class Filter(enum.IntFlag):
    """Why a call is doubted. A call with no flag is PASS."""

    PARALOG = 1
    LOW_SUPPORT = 2
    LOW_QUAL = 4
    STRAND_BIAS = 8


@dataclass(frozen=True)
class TableHeader:
    method: str
    kmer_size: int
    samples: list[str]
    ploidies: list[int]  # per sample: 1 to 8, or 0 for a pool
    genotyped: bool
    sequence_prefix: str  # sequence i is named this followed by i + 1

    @property
    def width(self) -> int:
        """The copies that `genotypes` and `likelihoods` have room for: the highest ploidy, and at least 2."""
        return genotype_width(self.ploidies)


@dataclass(frozen=True)
class VariantTable:
    """A *site* is one VCF record. Positions count from 0, and stops are exclusive."""

    header: TableHeader

    # The sequences that sites stand on: upper-case ASCII, end to end.
    sequence_text: U8
    sequence_starts: I64  # (sequences + 1)

    # One row per site.
    sequence: I32
    position: I32  # of the first allele on the sequence; an indel is left-aligned and starts with the base before it
    number: I32  # the ID, from 1; the close SNPs of one bubble share it and are adjacent
    part: I32  # 1, 2, ... among sites that share a number; 0 for a site alone
    phi: F32
    qual: F32  # Phred; NaN if the method gives none
    filters: U16  # Filter flags
    low_complexity: Bools
    core: I32  # (sites, 2): start and stop on the sequence of what the FASTA prints in upper case
    flanks: I32  # (sites, 2): bases that it prints in lower case, to the left and right
    unitig_lengths: I32  # (sites, 2): bases free of any branch or variant, to the left and right of the core
    contig_lengths: I32  # (sites, 2): likewise up to the ends of the contig; MISSING if none was built
    first_allele: I64  # (sites + 1): rows of the allele columns; the first is REF, the sequence's own
    first_likelihood: I64  # (sites + 1): rows of `likelihoods`

    # One row per site, one column per sample.
    genotypes: I8  # (sites, samples, width): allele numbers, ascending unless phased; MISSING or NO_COPY
    genotype_quality: U8
    phase_set: I32  # 1-based position of the first site that reads link this one to; 0 if unphased

    # One row per allele.
    allele_text: U8
    allele_starts: I64  # (alleles + 1)
    repeat: I32  # how far an indel allele could slide to the right
    depth: I32  # (alleles, samples): reads
    quality: U8  # (alleles, samples): mean Phred quality of those reads at the site; 0 without qualities

    # One row per genotype of `width` copies. Phred, not normalised, and free of any prior.
    # A sample uses a site's first rows, in VCF order for its own ploidy; a haploid uses a diploid's homozygous rows.
    # Rows that a sample does not use are 0.
    likelihoods: I32  # (genotypes, samples)

    # One row per allele, or no rows if the method gives no dosages.
    # (alleles, samples), float16 or float32: the copies expected under the posterior; NaN where there is none.
    dosage: Array = field(default_factory=lambda: np.empty((0, 0), np.float16))

    # Only where reads were sorted into loci; otherwise these have no rows. Every locus is then a sequence, even one
    # without a site, and has ten N wherever its mates leave a gap.
    # (sequences, samples): molecules at the best covered base, up to 65,535.
    locus_depth: U16 = field(default_factory=lambda: np.empty((0, 0), np.uint16))
    # (sequences): the chance that it holds several paralogs. From PARALOGOUS_LOCUS on, none of its sites passes.
    locus_paralogy: F32 = field(default_factory=lambda: np.empty(0, np.float32))
    # (sites): the base of the first read that shows the site, from 1 at the cut site's first; less than 0, that of the
    # second mate; 0 if no read that starts at a cut site reaches it.
    read_position: I32 = field(default_factory=lambda: np.empty(0, np.int32))

    def __len__(self) -> int:
        return len(self.position)

    @property
    def has_loci(self) -> bool:
        return len(self.locus_depth) > 0

    def save(self, folder: Path) -> None:
        """Write the table. A column that is already mapped from its own file there is left in place."""
        folder.mkdir(parents=True, exist_ok=True)
        for name in _column_names():
            column = getattr(self, name)
            if getattr(column, "filename", None) != column_path(folder, name).resolve():
                save_arrays(folder, **{name: column})
        header = json.dumps({"format_version": FORMAT_VERSION, **vars(self.header)})
        (folder / "header.json").write_text(header, encoding="utf-8")

    @classmethod
    def open(cls, folder: Path) -> Self:
        header = json.loads((folder / "header.json").read_bytes())
        if header.pop("format_version") > FORMAT_VERSION:
            raise InputError("these results come from a later version of Bubblecall", file=str(folder))
        stored = [name for name in _column_names() if name not in _LATER or column_path(folder, name).exists()]
        columns = {name: np.load(column_path(folder, name), mmap_mode="r") for name in stored}
        return cls(TableHeader(**header), **columns)


def column_path(folder: Path, name: str) -> Path:
    return folder / f"{name}.npy"


def _column_names() -> list[str]:
    return [column.name for column in fields(VariantTable) if column.name != "header"]
