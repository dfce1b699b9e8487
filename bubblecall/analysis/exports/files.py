"""Files made on demand from the variants that a query selects. Each checks its request before it yields a byte."""

import csv
import re
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Literal, get_args

import numpy as np

from bubblecall.analysis.browsing.loci import matching_loci
from bubblecall.analysis.browsing.query import Query
from bubblecall.analysis.browsing.selecting import selected_rows, sorted_rows
from bubblecall.analysis.exports.alignment import alignment_chunks
from bubblecall.analysis.exports.sample_sequences import sample_sequence_chunks
from bubblecall.analysis.groups.separation import Labels
from bubblecall.analysis.plots.loci import LOCI_PLOTS
from bubblecall.analysis.plots.run import histogram_plot, indel_size_plot
from bubblecall.analysis.plots.samples import heat_map, pca_plot, tree_plot
from bubblecall.analysis.quality.summary import summarise
from bubblecall.analysis.relatedness.distances import relatedness, trusted_snps
from bubblecall.analysis.results.folder import Results
from bubblecall.analysis.spreadsheets import Row, delimited_chunks, workbook_chunks
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.outputs.contigs import contig_chunks
from bubblecall.engine.outputs.fasta import fasta_chunks
from bubblecall.engine.outputs.haplotypes import haplotype_chunks
from bubblecall.engine.outputs.loci import locus_chunks, paralogous
from bubblecall.engine.outputs.sites import has_genotypes
from bubblecall.engine.outputs.text import column_names
from bubblecall.engine.outputs.tsv import tsv_chunks
from bubblecall.engine.outputs.vcf import vcf_chunks

LociExportName = Literal[
    "loci.fa", "haplotypes.tsv", "haplotypes.fa", "locus-sharing.svg", "locus-depth.svg", "snp-positions.svg",
]  # fmt: skip
ExportName = Literal[
    "variants.vcf", "variants.fa", "contigs.fa", "variants.tsv", "variants.xlsx",
    "alignment.fa", "tree.nwk", "distances.tsv", "distance-matrix.tsv",
    "heat-map.svg", "tree.svg", "pca.svg", "phi.svg", "qual.svg", "indel-sizes.svg",
    LociExportName,
]  # fmt: skip

MAX_WORKBOOK_CELLS = 2_000_000  # a workbook is slow to write, and must be whole before it is sent
_NUMBER = re.compile(r"\d+(\.\d+)?(e-\d+)?")


def export(results: Results, name: ExportName, query: Query, labels: Labels) -> Iterator[bytes]:
    if name in get_args(LociExportName):
        return _of_loci(results, name, query)
    table, placement = results.table, results.placement
    streams: dict[ExportName, Callable[[], Iterator[bytes]]] = {
        "variants.vcf": lambda: vcf_chunks(table, selected_rows(results, query), placement=placement),
        "variants.fa": lambda: fasta_chunks(table, selected_rows(results, query)),
        "contigs.fa": lambda: contig_chunks(table, selected_rows(results, query), placement=placement),
        "variants.tsv": lambda: tsv_chunks(table, sorted_rows(results, query), placement=placement),
        "variants.xlsx": lambda: _workbook(results, query),
        "alignment.fa": lambda: alignment_chunks(table, selected_rows(results, trusted_snps(query))),
        "distances.tsv": lambda: delimited_chunks(_pairs(results, query), "\t"),
        "distance-matrix.tsv": lambda: delimited_chunks(_matrix(results, query), "\t"),
    }
    texts: dict[ExportName, Callable[[], str]] = {
        "tree.nwk": lambda: _newick(results, query),
        "heat-map.svg": lambda: heat_map(relatedness(results, query), labels),
        "tree.svg": lambda: tree_plot(relatedness(results, query), labels),
        "pca.svg": lambda: pca_plot(relatedness(results, query), labels),
        "phi.svg": lambda: histogram_plot(summarise(results).phi, "Phi"),
        "qual.svg": lambda: _qual_plot(results),
        "indel-sizes.svg": lambda: indel_size_plot(summarise(results).indel_sizes),
    }
    return streams[name]() if name in streams else iter([f"{texts[name]()}\n".encode()])


def _of_loci(results: Results, name: str, query: Query) -> Iterator[bytes]:
    table = results.table
    if not table.has_loci:
        raise InputError("these results have no loci, which only the reads of a RAD library are sorted into")
    if name in LOCI_PLOTS and (loci := summarise(results).loci):
        return iter([f"{LOCI_PLOTS[name](loci)}\n".encode()])
    if name == "haplotypes.tsv":
        return haplotype_chunks(table, selected_rows(results, query))
    if name == "loci.fa":
        return locus_chunks(table, np.flatnonzero(matching_loci(results, query)))
    if not has_genotypes(table.header).any():
        raise InputError("haplotypes need genotypes, which no sample of this run has")
    return sample_sequence_chunks(table, np.flatnonzero(matching_loci(results, query) & ~paralogous(table)))


def most_workbook_rows(results: Results) -> int:
    return MAX_WORKBOOK_CELLS // (next(tsv_chunks(results.table, placement=results.placement)).count(b"\t") + 1)


def _workbook(results: Results, query: Query) -> Iterator[bytes]:
    rows, most = sorted_rows(results, query), most_workbook_rows(results)
    if len(rows) > most:
        raise InputError(
            f"a workbook takes up to {most:,} of these variants, not {len(rows):,}; filter them or take the TSV"
        )
    chunks = tsv_chunks(results.table, rows, placement=results.placement)
    lines = chain.from_iterable(chunk.decode().splitlines() for chunk in chunks)
    return workbook_chunks(map(_typed, csv.reader(lines, delimiter="\t")), "Variants")


def _typed(cells: list[str]) -> Row:
    return [None if cell == "." else float(cell) if _NUMBER.fullmatch(cell) else cell for cell in cells]


def _newick(results: Results, query: Query) -> str:
    newick = relatedness(results, query).newick
    if newick is None:
        raise InputError("a tree needs two samples with SNPs in common")
    return newick


def _qual_plot(results: Results) -> str:
    histogram = summarise(results).qual
    if histogram is None:
        raise InputError("these variants have no QUAL")
    return histogram_plot(histogram, "QUAL")


def _pairs(results: Results, query: Query) -> Iterator[Row]:
    found, names = relatedness(results, query), column_names(results.samples)
    yield ["sample_1", "sample_2", "differences", "snps_compared", "distance"]
    for one, name in enumerate(names):
        for other in range(one + 1, len(names)):
            compared = int(found.compared[one, other])
            distance = f"{found.distances[one, other]:.6g}" if compared else None
            yield [name, names[other], f"{found.differences[one, other]:.10g}", compared, distance]


def _matrix(results: Results, query: Query) -> Iterator[Row]:
    names = column_names(results.samples)
    yield ["sample", *names]
    for name, differences in zip(names, relatedness(results, query).differences, strict=True):
        yield [name, *(f"{value:.10g}" for value in differences)]
