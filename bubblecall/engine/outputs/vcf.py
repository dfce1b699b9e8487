"""variants.vcf: VCF 4.3 with DiscoSnp++'s keys."""

from collections.abc import Iterator

import numpy as np

from bubblecall import __version__
from bubblecall.engine.arrays import I64, Array
from bubblecall.engine.outputs.contigs import sequences_under
from bubblecall.engine.outputs.sites import Sites, chunked, genotype_index, has_genotypes, selected, site_lines
from bubblecall.engine.outputs.text import (
    Text,
    across,
    column_names,
    either,
    floats,
    fractions,
    integers,
    join,
    lines,
    listed,
)
from bubblecall.engine.table import MISSING, Filter, VariantTable

FILTERS = {
    Filter.PARALOG: "The alleles are more likely copies of a repeat than variants of one locus",
    Filter.LOW_SUPPORT: "Too few reads carry an allele",
    Filter.LOW_QUAL: "Sequencing errors may explain the reads",
    Filter.STRAND_BIAS: "An allele is seen mostly on one strand",
}
_KEYS = [
    ("INFO", "Ty", "1", "String", "SNP, INS or DEL"),
    ("INFO", "Rk", "1", "Float", "Phi: how well the alleles tell the samples apart, from 0 to 1"),
    ("INFO", "UL", "1", "Integer", "Length of the unitig to the left"),
    ("INFO", "UR", "1", "Integer", "Length of the unitig to the right"),
    ("INFO", "CL", "1", "Integer", "Length of the contig to the left"),
    ("INFO", "CR", "1", "Integer", "Length of the contig to the right"),
    ("INFO", "NS", "1", "Integer", "Samples with reads at the site"),
    ("INFO", "AC", "A", "Integer", "Copies of each ALT in the called genotypes"),
    ("INFO", "AN", "1", "Integer", "Alleles in the called genotypes"),
    ("INFO", "AF", "A", "Float", "AC divided by AN; in a run without genotypes, the mean of the samples' AF"),
    ("FORMAT", "GT", "1", "String", "Genotype"),
    ("FORMAT", "DP", "1", "Integer", "Reads at the site"),
    ("FORMAT", "PL", "G", "Integer", "Phred-scaled genotype likelihoods"),
    ("FORMAT", "AD", "R", "Integer", "Reads of each allele"),
    ("FORMAT", "HQ", "2", "Integer", "Mean base quality of REF and ALT, or of the two alleles with the most reads"),
    ("FORMAT", "GQ", "1", "Integer", "Genotype quality"),
    ("FORMAT", "PS", "1", "Integer", "Phase set"),
    ("FORMAT", "AF", "A", "Float", "Share of the reads that carry each ALT, in a sample without genotypes"),
]


def vcf_chunks(table: VariantTable, rows: Array | None = None) -> Iterator[bytes]:
    """The chosen rows, or all, sorted by position."""
    rows = np.sort(selected(table, rows))
    yield from chunked(_header(table, rows))
    yield from site_lines(table, rows, _records)


def _header(table: VariantTable, rows: I64) -> Iterator[bytes]:
    yield f"##fileformat=VCFv4.3\n##source=Bubblecall {__version__}, method {table.header.method}\n".encode()
    yield b'##FILTER=<ID=PASS,Description="All filters passed">\n'
    for flag, meaning in FILTERS.items():
        yield f'##FILTER=<ID={flag.name},Description="{meaning}">\n'.encode()
    for section, key, number, kind, meaning in _KEYS:
        yield f'##{section}=<ID={key},Number={number},Type={kind},Description="{meaning}">\n'.encode()
    for name, start, stop in sequences_under(table, rows):
        yield b"##contig=<ID=%s,length=%d>\n" % (name, stop - start)
    samples = "\t".join(column_names(table.header.samples))
    yield f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t{samples}\n".encode()


def _records(sites: Sites) -> list[bytes]:
    fields = sample_fields(sites, sites.column("phase_set"))
    return lines(
        *(sites.sequence_names(), b"\t", integers(sites.column("position") + 1), b"\t", sites.ids(), b"\t"),
        *(sites.alleles[:, 0], b"\t", listed(sites.alleles[:, 1:]), b"\t"),
        *(floats(sites.column("qual"), b"%.1f"), b"\t", sites.filters(), b"\t"),
        *(bubble_info(sites), _cohort_info(sites), b"\t", sample_columns(fields)),
    )


def bubble_info(sites: Sites) -> Text:
    unitigs, contigs = integers(sites.column("unitig_lengths")), integers(sites.column("contig_lengths"))
    return join(
        *(b"Ty=", sites.types(), b";Rk=", floats(sites.column("phi"), b"%.5g")),
        *(b";UL=", unitigs[:, 0], b";UR=", unitigs[:, 1], b";CL=", contigs[:, 0], b";CR=", contigs[:, 1]),
    )


def _cohort_info(sites: Sites) -> Text:
    covered = np.count_nonzero(sites.total_depth, axis=1)
    if not has_genotypes(sites.table.header).any():
        shares = (sites.depth[:, 1:] / np.maximum(sites.total_depth[:, None], 1)).sum(axis=2)
        return join(b";NS=", integers(covered), b";AF=", listed(fractions(shares, covered[:, None])))
    copies = sites.genotypes.reshape(len(covered), -1)
    counts = np.stack([(copies == allele).sum(axis=1) for allele in range(sites.alleles.shape[1])], axis=1)
    called = counts.sum(axis=1)
    return join(
        *(b";NS=", integers(covered), b";AC=", listed(integers(counts[:, 1:])), b";AN=", integers(called)),
        *(b";AF=", listed(fractions(counts[:, 1:], called[:, None]))),
    )


def sample_columns(fields: dict[str, Text]) -> Text:
    """FORMAT, and then the samples."""
    cells = [part for cell in fields.values() for part in (b":", cell)]
    return join(":".join(fields).encode(), across(join(b"\t", *cells[1:])))


def sample_fields(sites: Sites, phase_sets: Array) -> dict[str, Text]:
    genotyped = has_genotypes(sites.table.header)
    fields = {}
    if genotyped.any():
        fields["GT"] = genotype_text(sites.genotypes, phase_sets > 0)
    fields["DP"] = integers(sites.total_depth)
    if genotyped.any():
        fields["PL"] = likelihood_text(sites.likelihoods, sites.table.header.ploidies, normalised=True)
    fields["AD"] = listed(integers(sites.depth))
    fields["HQ"] = listed(integers(_two_qualities(sites)))
    if genotyped.any():
        quality = sites.column("genotype_quality").astype(np.int16)
        fields["GQ"] = integers(np.where(sites.genotypes[..., 0] >= 0, quality, MISSING))
        fields["PS"] = integers(np.where(phase_sets > 0, phase_sets, MISSING))
    if not genotyped.all():
        fields["AF"] = listed(fractions(sites.depth[:, 1:], (sites.total_depth * ~genotyped)[:, None]))
    return fields


def genotype_text(genotypes: Array, phased: Array | bool = False) -> Text:
    """Such as 0/1, 1|0 or ./.; one allele for a haploid sample, and "." for a pool."""
    names = [".", ".", *map(str, range(genotypes.max(initial=0) + 1))]  # from NO_COPY up
    known = [
        first + (bar + second if column else "")
        for bar in "/|"
        for first in names
        for column, second in enumerate(names)
    ]
    codes = genotypes.astype(np.intp) + 2
    return np.array(known, np.bytes_).take((phased * len(names) + codes[..., 0]) * len(names) + codes[..., 1])


def likelihood_text(likelihoods: Array, ploidies: list[int], *, normalised: bool) -> Text:
    """From (sites, diploid genotypes, samples), the list that each sample's ploidy calls for."""

    def of(genotypes: Array) -> Text:
        return listed(integers(genotypes - genotypes.min(axis=1, keepdims=True) if normalised else genotypes))

    alleles = np.arange(int((2 * likelihoods.shape[1]) ** 0.5))
    homozygous, ploidy = genotype_index(alleles, alleles), np.array(ploidies)
    text = of(likelihoods if 2 in ploidies else likelihoods[:, homozygous])
    if 1 in ploidies and 2 in ploidies:
        text = either(ploidy == 1, of(likelihoods[:, homozygous]), text)
    return either(ploidy == 0, b".", text) if 0 in ploidies else text


def _two_qualities(sites: Sites) -> Array:
    """VCF reserves HQ for two values, however many alleles there are."""
    if sites.alleles.shape[1] == 2:
        return sites.quality
    deepest = np.sort(np.argsort(-sites.depth, axis=1, kind="stable")[:, :2], axis=1)
    return np.take_along_axis(sites.quality, deepest, axis=1)
