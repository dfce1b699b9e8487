"""Where each site lies on a reference. It is kept inside the table's folder, and read without an aligner."""

import itertools
import json
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Self

import numpy as np

from bubblecall.engine.lowlevel.arrays import I8, I32, I64, U8, Array, Bools
from bubblecall.engine.lowlevel.npy import save_arrays
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.table import VariantTable, column_path

FORMAT_VERSION = 1
_FOLDER = "placement"

UNPLACED, UNIQUE, MULTIPLE = range(3)


@dataclass(frozen=True)
class PlacementHeader:
    contigs: list[str]  # names that VCF allows, in the reference's order
    lengths: list[int]
    sequence_prefix: str  # replaces the table's, so that its sequences are named unlike any contig


@dataclass(frozen=True)
class Placement:
    header: PlacementHeader

    # One row per row of the table.
    status: I8
    contig: I32  # MISSING if unplaced
    position: I32  # from 0; an indel is left-aligned on the reference
    reverse: Bools
    reference_allele: I8  # which of the site's alleles the genome has; MISSING if none
    first_other: I64  # (sites + 1): rows of `others`

    # Per site, the genome's allele and then the site's own, all as the reference's forward strand spells them.
    allele_text: U8
    allele_starts: I64  # site `row` starts at item `table.first_allele[row] + row`

    others: I32  # (placements, 3): contig, position and reverse of the placements that are as good as the given one

    def alleles_of(self, table: VariantTable, row: int) -> list[str]:
        starts = self.allele_starts[table.first_allele[row] + row : table.first_allele[row + 1] + row + 2]
        return [self.allele_text[a:b].tobytes().decode() for a, b in itertools.pairwise(starts)]

    def others_of(self, row: int) -> list[tuple[str, int, bool]]:
        """Contig, position from 1, and whether on the reverse strand."""
        others = self.others[self.first_other[row] : self.first_other[row + 1]].tolist()
        return [(self.header.contigs[contig], position + 1, bool(reverse)) for contig, position, reverse in others]

    def order(self, rows: Array) -> I64:
        """These rows by contig and position; then the unplaced ones, in the table's order."""
        contigs = self.contig[rows].astype(np.uint32)  # MISSING sorts last
        return np.asarray(rows[np.lexsort((rows, self.position[rows], contigs))], np.int64)

    def renamed(self, table: VariantTable) -> VariantTable:
        return replace(table, header=replace(table.header, sequence_prefix=self.header.sequence_prefix))

    def save(self, table_folder: Path) -> None:
        (folder := table_folder / _FOLDER).mkdir(parents=True)
        save_arrays(folder, **{name: getattr(self, name) for name in _column_names()})
        header = json.dumps({"format_version": FORMAT_VERSION, **vars(self.header)})
        (folder / "header.json").write_text(header, encoding="utf-8")

    @classmethod
    def open(cls, table_folder: Path) -> Self | None:
        folder = table_folder / _FOLDER
        if not folder.exists():
            return None
        header = json.loads((folder / "header.json").read_bytes())
        if header.pop("format_version") > FORMAT_VERSION:
            raise InputError("these results come from a later version of Bubblecall", file=str(folder))
        columns = {name: np.load(column_path(folder, name), mmap_mode="r") for name in _column_names()}
        return cls(PlacementHeader(**header), **columns)


def _column_names() -> list[str]:
    return [field.name for field in fields(Placement) if field.name != "header"]
