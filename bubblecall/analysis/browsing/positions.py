"""Where variants stand: on the reference if they were placed on one, and on their own sequences."""

from typing import Literal

import numpy as np
from pydantic import BaseModel, Field

from bubblecall.analysis.browsing.query import PlacementStatus
from bubblecall.analysis.browsing.search import Region, parse_region
from bubblecall.analysis.results.folder import Results
from bubblecall.engine.lowlevel.arrays import I64, Array, Bools, starts_of
from bubblecall.engine.model.placement import MULTIPLE, UNIQUE, UNPLACED
from bubblecall.engine.model.table import MISSING, VariantTable

_STATUSES: dict[int, PlacementStatus] = {UNPLACED: "unplaced", UNIQUE: "unique", MULTIPLE: "multiple"}


class Place(BaseModel):
    """On the reference. An unplaced variant has only its status."""

    status: PlacementStatus
    contig: str | None = None
    position: int | None = Field(None, description="From 1, as in the VCF.")
    strand: Literal["+", "-"] | None = None
    genome_allele: str | None = None
    alleles: list[str] = Field([], description="The variant's, in its order, as the reference's strand spells them.")
    others: list[str] = Field([], description="Places that fit as well, as contig:position.")


def place_of(results: Results, row: int) -> Place | None:
    placement = results.placement
    if placement is None:
        return None
    if placement.status[row] == UNPLACED:
        return Place(status="unplaced")
    genome_allele, *alleles = placement.alleles_of(results.table, row)
    return Place(
        status=_STATUSES[placement.status[row]],
        contig=placement.header.contigs[placement.contig[row]],
        position=int(placement.position[row]) + 1,
        strand="-" if placement.reverse[row] else "+",
        genome_allele=genome_allele,
        alleles=alleles,
        others=[f"{contig}:{position}" for contig, position, _ in placement.others_of(row)],
    )


def is_placed(results: Results, wanted: PlacementStatus) -> Bools:
    code = next(code for code, status in _STATUSES.items() if status == wanted)
    statuses = results.placement.status if results.placement else np.full(len(results.table), UNPLACED)
    return np.asarray(statuses == code)


def sort_keys(results: Results) -> I64:
    """Per row, a number that rises in the order of the VCF."""
    placement = results.placement
    if placement is None:
        return np.arange(len(results.table))
    starts = starts_of(np.array(placement.header.lengths))  # MISSING picks the last, which lies past every contig
    keys: I64 = starts[placement.contig]
    keys += placement.position * (placement.contig >= 0)
    return keys


def in_region(results: Results, text: str) -> Bools:
    table, placement, region = results.table, results.placement, parse_region(text)
    if placement:
        names = placement.header.contigs
        if text.strip() in names:  # a name may itself look like a range
            region = Region(text.strip())
        if region.name in names:
            return _inside(placement.contig, placement.position, names.index(region.name), region)
    return _inside(table.sequence, table.position, own_sequence(table, region.name), region)


def own_sequence(table: VariantTable, name: str) -> int:
    """The number, from 0, that this name would have among the table's sequences; MISSING for another kind of name."""
    number = name.removeprefix(table.header.sequence_prefix)
    return int(number) - 1 if number != name and number.isascii() and number.isdigit() else MISSING


def _inside(sequences: Array, positions: Array, sequence: int, region: Region) -> Bools:
    return np.asarray((sequences == sequence) & (positions >= region.first - 1) & (positions < region.last))
