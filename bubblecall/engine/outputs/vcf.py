"""variants.vcf: VCF 4.3 with DiscoSnp++'s keys."""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from bubblecall import __version__
from bubblecall.engine.lowlevel.arrays import Array
from bubblecall.engine.model.genotype_order import likelihood_rows
from bubblecall.engine.model.placement import MULTIPLE, UNPLACED, Placement
from bubblecall.engine.model.table import MISSING, Filter, TableHeader, VariantTable
from bubblecall.engine.outputs.contigs import sequences_under
from bubblecall.engine.outputs.mapped import gather
from bubblecall.engine.outputs.records import Records, record_lines
from bubblecall.engine.outputs.sites import WHOLE, Share, Sites, chunked, has_dosages, has_genotypes, selected
from bubblecall.engine.outputs.text import (
    Text,
    across,
    column_names,
    either,
    floats,
    fractions,
    hundredths,
    integers,
    join,
    lines,
    listed,
)

FILTERS = {
    Filter.PARALOG: "The alleles are more likely copies of a repeat than variants of one locus",
    Filter.LOW_SUPPORT: "Too few reads carry an allele",
    Filter.LOW_QUAL: "Sequencing errors may explain the reads",
    Filter.STRAND_BIAS: "An allele is seen mostly on one strand",
}
# Number, type and description of each key.
BUBBLE_INFO = {
    "Ty": ("1", "String", "SNP, INS or DEL"),
    "Rk": ("1", "Float", "Phi: how well the alleles tell the samples apart, from 0 to 1"),
    "UL": ("1", "Integer", "Length of the unitig to the left"),
    "UR": ("1", "Integer", "Length of the unitig to the right"),
    "CL": ("1", "Integer", "Length of the contig to the left"),
    "CR": ("1", "Integer", "Length of the contig to the right"),
    "Genome": ("1", "String", "Base of the reference genome at a SNP"),
    "Sd": ("1", "Integer", "Strand of the reference that the bubble lies on, 1 or -1"),
    "XA": (".", "String", "Other placements that fit as well: contig_position, negative on the reverse strand"),
}
_COHORT_INFO = {
    "NS": ("1", "Integer", "Samples with reads at the site"),
    "AC": ("A", "Integer", "Copies of each ALT in the called genotypes"),
    "AN": ("1", "Integer", "Alleles in the called genotypes"),
    "AF": ("A", "Float", "AC divided by AN; in a run without genotypes, the mean of the samples' AF"),
}
FORMATS = {
    "GT": ("1", "String", "Genotype"),
    "DP": ("1", "Integer", "Reads at the site"),
    "PL": ("G", "Integer", "Phred-scaled genotype likelihoods"),
    "AD": ("R", "Integer", "Reads of each allele"),
    "HQ": ("2", "Integer", "Mean base quality of REF and ALT, or of the two alleles with the most reads"),
    "GQ": ("1", "Integer", "Genotype quality"),
    "PS": ("1", "Integer", "Phase set"),
    "AF": ("A", "Float", "Share of the reads that carry each ALT, in a sample without genotypes"),
}
_DOSAGE_FORMAT = {
    "DS": ("A", "Float", "Dosage: expected copies of each ALT, given the allele frequencies of all samples")
}
_INFO_ESCAPES = str.maketrans({"%": "%25", ";": "%3B", "=": "%3D"})

Keys = dict[str, tuple[str, str, str]]


def vcf_chunks(
    table: VariantTable, rows: Array | None = None, placement: Placement | None = None, share: Share = WHOLE
) -> Iterator[bytes]:
    """The chosen rows, or all, sorted by position."""
    rows = placement.order(selected(table, rows)) if placement else np.sort(selected(table, rows))
    if placement:
        own = sequences_under(placement.renamed(table), rows[gather(placement.status, rows) == UNPLACED])
    else:
        own = sequences_under(table, rows)
    contigs = ((name, stop - start) for name, start, stop in own)
    if not share.number:
        formats = FORMATS | _DOSAGE_FORMAT if has_dosages(table) else FORMATS
        yield from header_chunks(table.header, BUBBLE_INFO | _COHORT_INFO, formats, placement, contigs)
    yield from record_lines(table, share.of(rows), placement, _lines)


def header_chunks(
    header: TableHeader, info: Keys, formats: Keys, placement: Placement | None, own: Iterable[tuple[bytes, int]]
) -> Iterator[bytes]:
    """`own` has the name and length of each sequence that is not the reference's."""
    filters = {"PASS": "All filters passed", "MULTIPLE": "Fits several places of the reference equally well"}
    filters |= {str(flag.name): meaning for flag, meaning in FILTERS.items()}
    declarations = [
        "##fileformat=VCFv4.3",
        f"##source=Bubblecall {__version__}, method {header.method}",
        *(f'##FILTER=<ID={name},Description="{meaning}">' for name, meaning in filters.items()),
        *(
            f'##{section}=<ID={key},Number={number},Type={kind},Description="{meaning}">'
            for section, keys in (("INFO", info), ("FORMAT", formats))
            for key, (number, kind, meaning) in keys.items()
        ),
    ]
    yield "".join(f"{line}\n" for line in declarations).encode()
    if placement:
        own = itertools.chain(
            zip(map(str.encode, placement.header.contigs), placement.header.lengths, strict=True), own
        )
    yield from chunked(b"##contig=<ID=%s,length=%d>\n" % contig for contig in own)
    samples = "".join(f"\t{name}" for name in ["FORMAT", *column_names(header.samples)]) if header.samples else ""
    yield f"#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO{samples}\n".encode()


def _lines(records: Records) -> list[bytes]:
    info = join(
        bubble_info(records.sites), placement_info(records) if records.placement else b"", _cohort_info(records.sites)
    )
    return record_text(records, info, sample_fields(records))


def record_text(records: Records, info: Text, fields: dict[str, Text]) -> list[bytes]:
    sites = records.sites
    keys = b"\t" + ":".join(fields).encode()
    cells = [part for cell in fields.values() for part in (b":", cell)]
    return lines(
        *(records.contigs, b"\t", records.positions, b"\t", sites.ids(), b"\t"),
        *(sites.alleles[:, 0], b"\t", listed(sites.alleles[:, 1:]), b"\t"),
        *(floats(sites.column("qual"), b"%.1f"), b"\t", records.filters, b"\t", info),
        *(keys if sites.table.header.samples else b"", across(join(b"\t", *cells[1:]))),
    )


def bubble_info(sites: Sites, no_contig: int = MISSING) -> Text:
    unitigs = integers(sites.column("unitig_lengths"))
    contigs = integers(np.maximum(sites.column("contig_lengths"), no_contig))
    return join(
        *(b"Ty=", sites.types(), b";Rk=", floats(sites.column("phi"), b"%.5g")),
        *(b";UL=", unitigs[:, 0], b";UR=", unitigs[:, 1], b";CL=", contigs[:, 0], b";CR=", contigs[:, 1]),
    )


def placement_info(records: Records) -> Text | bytes:
    sites, placement = records.sites, records.placement
    if placement is None:
        return b";Genome=.;Sd=."
    others = [b""] * len(sites.rows)
    for member in np.flatnonzero(gather(placement.status, sites.rows) == MULTIPLE).tolist():
        places = placement.others_of(int(sites.rows[member]))
        listing = ",".join(f"{name.translate(_INFO_ESCAPES)}_{-at if reverse else at}" for name, at, reverse in places)
        others[member] = f";XA={listing}".encode()
    return join(
        *(b";Genome=", either(sites.types() == b"SNP", sites.alleles[:, 0], b".")),
        *(b";Sd=", either(gather(placement.reverse, sites.rows), b"-1", b"1"), np.array(others)),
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


def sample_fields(records: Records, *, normalised: bool = True) -> dict[str, Text]:
    sites, phase_sets = records.sites, records.phase_sets
    genotyped = has_genotypes(sites.table.header)
    fields = {}
    if genotyped.any():
        fields["GT"] = genotype_text(sites.genotypes, phase_sets > 0)
    fields["DP"] = integers(sites.total_depth)
    if genotyped.any():
        fields["PL"] = likelihood_text(
            sites.likelihoods, sites.alleles.shape[1], sites.table.header.ploidies, normalised=normalised
        )
    fields["AD"] = listed(integers(sites.depth))
    fields["HQ"] = listed(integers(_two_qualities(sites)))
    if genotyped.any():
        quality = sites.column("genotype_quality").astype(np.int16)
        fields["GQ"] = integers(np.where(sites.genotypes[..., 0] >= 0, quality, MISSING))
        fields["PS"] = integers(np.where(phase_sets > 0, phase_sets, MISSING))
    if not genotyped.all():
        fields["AF"] = listed(fractions(sites.depth[:, 1:], (sites.total_depth * ~genotyped)[:, None]))
    if sites.dosage is not None:
        fields["DS"] = listed(hundredths(sites.dosage[:, 1:]))
    return fields


def genotype_text(genotypes: Array, phased: Array | bool = False) -> Text:
    """Such as 0/1, 1|0, ./., 0/0/0/1 or 0|1|1|0; one allele for a haploid sample, and "." for a pool."""
    names = [".", ".", *map(str, range(genotypes.max(initial=0) + 1))]  # from NO_COPY up
    known = [
        first + (bar + second if column else "")
        for bar in "/|"
        for first in names
        for column, second in enumerate(names)
    ]
    codes = genotypes.astype(np.intp) + 2
    first_two = np.array(known, np.bytes_).take((phased * len(names) + codes[..., 0]) * len(names) + codes[..., 1])
    if genotypes.shape[-1] == 2:
        return first_two
    further = np.array([bar + name if code else "" for bar in "/|" for code, name in enumerate(names)], np.bytes_)
    return join(
        first_two, *(further.take(phased * len(names) + codes[..., copy]) for copy in range(2, genotypes.shape[-1]))
    )


def likelihood_text(likelihoods: Array, alleles: int, ploidies: list[int], *, normalised: bool) -> Text:
    """From (sites, genotypes, samples), the list that each sample's ploidy calls for; "." for a pool."""

    def of(samples: Array, ploidy: int) -> Text:
        own = samples.take(likelihood_rows(ploidy, alleles), axis=1)
        return listed(integers(own - own.min(axis=1, keepdims=True) if normalised else own))

    if len(set(ploidies)) == 1:
        return of(likelihoods, ploidies[0])
    columns = {ploidy: np.flatnonzero(np.equal(ploidies, ploidy)) for ploidy in set(ploidies) - {0}}
    texts = {ploidy: of(likelihoods.take(samples, axis=2), ploidy) for ploidy, samples in columns.items()}
    merged = np.full((len(likelihoods), len(ploidies)), b".", np.result_type(*texts.values()))
    for ploidy, samples in columns.items():
        merged[:, samples] = texts[ploidy]
    return merged


def _two_qualities(sites: Sites) -> Array:
    """VCF reserves HQ for two values, however many alleles there are."""
    if sites.alleles.shape[1] == 2:
        return sites.quality
    deepest = np.sort(np.argsort(-sites.depth, axis=1, kind="stable")[:, :2], axis=1)
    return np.take_along_axis(sites.quality, deepest, axis=1)
