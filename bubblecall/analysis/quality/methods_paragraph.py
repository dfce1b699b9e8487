"""A run in words, for the methods section of a paper."""

from collections import Counter

from bubblecall.analysis.quality.library import parameters_used, sorted_into_loci
from bubblecall.analysis.results.folder import Results
from bubblecall.engine.model.parameters import PLOIDY_NAMES, Parameters
from bubblecall.engine.model.report import Report
from bubblecall.engine.outputs.loci import paralogous

_URICARU = (
    "Uricaru R, Rizk G, Lacroix V, Quillery E, Plantard O, Chikhi R, Lemaitre C, Peterlongo P (2015). "
    "Reference-free detection of isolated SNPs. Nucleic Acids Research 43(2):e11. doi:10.1093/nar/gku1187"
)
_PREZZA = (
    "Prezza N, Pisanti N, Sciortino M, Rosone G (2019). SNPs detection by eBWT positional clustering. "
    "Algorithms for Molecular Biology 14:3. doi:10.1186/s13015-019-0137-8"
)
_LI = "Li H (2013). Aligning sequence reads, clone sequences and assembly contigs with BWA-MEM. arXiv:1303.3997"
# By method: what it does, and the work that it rests on.
_METHODS = {
    "bubbles": ("reports bubbles in the de Bruijn graph of the reads (Uricaru et al. 2015)", _URICARU),
    "haplotypes": (
        "builds the de Bruijn graph of the reads (as in Uricaru et al. 2015), assembles it into contigs, "
        "maps the reads back to them and genotypes each site from the reads that cover it",
        _URICARU,
    ),
    "ebwt": ("finds clusters in the extended Burrows-Wheeler transform of the reads (Prezza et al. 2019)", _PREZZA),
}
_INTO_LOCI = (
    "sorts the reads of all samples into loci, genotypes each site from the reads that cover it, "
    "and phases the sites of a locus where reads link them"
)


def methods_paragraph(results: Results) -> str:
    report = results.report
    approach, citation = _METHODS[report.parameters.method]
    citations = [citation]
    if sorted_into_loci(report):
        approach, citations = _INTO_LOCI, []
    reads = sum(file.reads for sample in report.samples for file in sample.files)
    snps = int(results.measures.snp.sum())
    passed = int((results.table.filters == 0).sum())
    outcome = f"This gave {_counted(snps, 'SNP')} and {_counted(len(results.table) - snps, 'indel')}"
    if passed < len(results.table):
        outcome += f", of which {passed:,} passed all filters"
    sentences = [
        f"Variants were called de novo from {_counted(reads, 'read')} of {_samples(report)} with Bubblecall "
        f"{report.version}, using its {report.parameters.method} method, which {approach}.",
        *_lanes(report),
        *_library(report),
        *_preparation(report),
        _settings(report),
        *_loci(results),
        outcome + ".",
    ]
    if report.reference:
        sentences.append(f"Variants were placed on the reference {report.reference.name} with BWA-MEM (Li 2013).")
        citations.append(_LI)
    return "\n\n".join([" ".join(sentences), *citations])


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _lanes(report: Report) -> list[str]:
    if not (reads := sum(lane.reads for lane in report.lanes)):
        return []
    assigned = sum(each.reads for lane in report.lanes for each in lane.barcodes)
    return [
        "Reads were demultiplexed by their inline barcodes, allowing one mismatch per barcode where that was "
        f"unambiguous; {assigned / reads:.1%} of {_counted(reads, 'read')} were assigned to a sample."
    ]


def _library(report: Report) -> list[str]:
    """Shotgun reads go without saying."""
    if report.library is None or report.library.kind == "shotgun":
        return []
    return [f"The reads were treated as {report.library.describe()}."]


def _loci(results: Results) -> list[str]:
    if not results.table.has_loci:
        return []
    doubted = paralogous(results.table)
    loci = f"{len(doubted):,} {'locus' if len(doubted) == 1 else 'loci'}"
    return [f"The reads formed {loci}, with {doubted.sum():,} set aside as paralogous."]


def _preparation(report: Report) -> list[str]:
    sentences = []
    if any(sample.trimmed_share for sample in report.samples):
        sentences.append("Adapters and poly-G tails were trimmed.")
    if any(sample.duplicate_share for sample in report.samples):
        sentences.append("PCR duplicates were counted once.")
    return sentences


def _samples(report: Report) -> str:
    kinds = Counter("pooled" if sample.ploidy == "pool" else PLOIDY_NAMES[sample.ploidy] for sample in report.samples)
    return " and ".join(_counted(count, f"{kind} sample") for kind, count in kinds.items())


def _settings(report: Report) -> str:
    parameters, defaults = report.parameters, Parameters(method=report.parameters.method)
    used = parameters_used(parameters.method, report)
    low, high = (pick(sample.min_count for sample in report.samples) for pick in (min, max))
    stated = [f"a k-mer size of {parameters.kmer_size}"] if "kmer_size" in used else []
    if "min_count" in used:
        stated.append(f"a minimum coverage of {low}" + (f" to {high} (depending on the sample)" if high > low else ""))
    changed = [
        f"--{name.replace('_', '-')}" + ("" if (value := getattr(parameters, name)) is True else f" {value}")
        for name in used
        if name not in ("kmer_size", "min_count") and getattr(parameters, name) != getattr(defaults, name)
    ]
    if changed:
        stated.append(f"the options {' '.join(changed)}")
    if not stated:
        return "All parameters were left at their defaults."
    return f"We used {' and '.join(stated)}; other parameters were left at their defaults."
