"""Rows of the variant table in dense batches, which the formats turn into text."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, Array, Bools
from bubblecall.engine.model.genotype_order import genotype_count
from bubblecall.engine.model.table import TableHeader, VariantTable
from bubblecall.engine.outputs.mapped import gather
from bubblecall.engine.outputs.text import Text, either, integers, join

_BATCH_ROWS = 4096
_BATCH_CELLS = 32_768  # rows times diploid samples: a batch's text stays in the processor's cache
_SHORT_ALLELE = 8
_CHUNK_BYTES = 1 << 18


@dataclass(frozen=True)
class Share:
    """One of `count` parts of a file, which make the whole when they are joined in order."""

    number: int
    count: int

    def of(self, items: Array) -> Array:
        return items[len(items) * self.number // self.count : len(items) * (self.number + 1) // self.count]


WHOLE = Share(0, 1)


@dataclass(frozen=True)
class Sites:
    """Sites with equal numbers of alleles. The arrays are those of `VariantTable`, with the site as first axis."""

    table: VariantTable
    rows: I64
    alleles: Text  # (sites, alleles)
    depth: Array  # (sites, alleles, samples)
    quality: Array  # (sites, alleles, samples)
    likelihoods: Array  # (sites, genotypes, samples)
    genotypes: Array  # (sites, samples, width)
    dosage: Array | None  # (sites, alleles, samples)

    def column(self, name: str) -> Array:
        return gather(getattr(self.table, name), self.rows)

    @cached_property
    def total_depth(self) -> Array:
        return np.asarray(self.depth.sum(axis=1))

    def ids(self) -> Text:
        part = self.column("part")
        return join(integers(self.column("number")), either(part > 0, join(b"_", integers(part))))

    def types(self) -> Text:
        """SNP, unless an ALT changes the length: then INS or DEL, after the first that does."""
        lengths = np.strings.str_len(self.alleles)
        growth = lengths[:, 1:] - lengths[:, :1]
        first = growth[np.arange(len(growth)), (growth != 0).argmax(axis=1)]
        return np.asarray(np.array([b"SNP", b"INS", b"DEL"])[np.sign(first)])


def has_genotypes(header: TableHeader) -> Bools:
    """Per sample. The others get allele frequencies."""
    return (np.array(header.ploidies) > 0) & header.genotyped


def has_dosages(table: VariantTable) -> bool:
    return bool(len(table.dosage)) and table.header.genotyped and any(table.header.ploidies)


def selected(table: VariantTable, rows: Array | None) -> I64:
    return np.arange(len(table)) if rows is None else np.asarray(rows, np.int64)


def batches(table: VariantTable, rows: I64) -> Iterator[I64]:
    size = max(1, min(_BATCH_ROWS, 2 * _BATCH_CELLS // max(1, len(table.header.samples) * table.header.width)))
    return (rows[start : start + size] for start in range(0, len(rows), size))


def ragged_text(text: Array, starts: Array, items: Array) -> Text:
    """Items of a column of text that is laid end to end."""
    begin, end = gather(starts, items), gather(starts, items + 1)
    at = begin[..., None] + np.arange(max(1, (end - begin).max(initial=0)))
    inside = at < end[..., None]
    letters = np.zeros(at.shape, np.uint8)
    letters[inside] = gather(text, at[inside])
    return letters.view(f"S{at.shape[-1]}")[..., 0]


def load_sites(table: VariantTable, rows: I64, allele_count: int) -> Sites:
    alleles = gather(table.first_allele, rows)[:, None] + np.arange(allele_count)
    genotypes = gather(table.first_likelihood, rows)[:, None] + np.arange(
        genotype_count(table.header.width, allele_count)
    )
    return Sites(
        table,
        rows,
        ragged_text(table.allele_text, table.allele_starts, alleles),
        gather(table.depth, alleles),
        gather(table.quality, alleles),
        gather(table.likelihoods, genotypes),
        gather(table.genotypes, rows),
        gather(table.dosage, alleles) if has_dosages(table) else None,
    )


def alike(table: VariantTable, rows: I64) -> Iterator[tuple[I64, Sites]]:
    """Split a batch by number of alleles. Long alleles are kept apart too, since they widen every row beside them."""
    first, stop = gather(table.first_allele, rows), gather(table.first_allele, rows + 1)
    letters = gather(table.allele_starts, stop) - gather(table.allele_starts, first)
    shapes = 2 * (stop - first) + (letters > _SHORT_ALLELE)
    for shape in sorted(set(shapes.tolist())):
        members = np.flatnonzero(shapes == shape)
        yield members, load_sites(table, rows[members], shape // 2)


def chunked(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """The same bytes, in chunks that are worth a system call."""
    held, size = [], 0
    for piece in pieces:
        held.append(piece)
        size += len(piece)
        if size >= _CHUNK_BYTES:
            yield b"".join(held)
            held, size = [], 0
    if held:
        yield b"".join(held)
