"""Making the report of a run."""

import numpy as np

from bubblecall.engine.graph.stage import ReadyGraph
from bubblecall.engine.kmers.spectrum import FALLBACK_MIN_COUNT, find_peak
from bubblecall.engine.lowlevel.arrays import I64
from bubblecall.engine.model.parameters import MIN_KMER_SIZE
from bubblecall.engine.model.report import Notice, SampleFigures, SampleReport, some_names
from bubblecall.engine.model.table import VariantTable
from bubblecall.engine.reads.stage import stored_reads
from bubblecall.engine.runtime.run import ReadSet, Run


def sample_reports(run: Run, graph: ReadyGraph | None, *, expects_peak: bool) -> list[SampleReport]:
    """A sample whose k-mers were not counted has no spectrum."""
    counted: dict[int, tuple[int, I64]] = {}
    if graph:
        for each, count, spectrum in zip(
            run.graph_sets, graph.description.min_counts, graph.stored.spectra(), strict=True
        ):
            counted[id(each)] = (count, spectrum)
    reports = [_sample_report(run, each, *counted.get(id(each), _uncounted(each))) for each in run.read_sets]
    peakless = [
        report.name
        for report, each in zip(reports, run.read_sets, strict=True)
        if each.min_count == "auto" and report.spectrum and report.kmer_depth is None
    ]
    if peakless and expects_peak and not any(notice.code == "looks_like_assembly" for notice in run.notices):
        message = (
            f"The k-mer spectrum of {some_names(peakless)} has no clear peak, as with very shallow, RNA or "
            f"amplicon reads. The minimum coverage falls back to {FALLBACK_MIN_COUNT}; for deep amplicons, set a "
            "higher one."
        )
        run.notices.append(Notice(code="no_spectrum_peak", message=message))
    return reports


def _uncounted(read_set: ReadSet) -> tuple[int, I64]:
    return FALLBACK_MIN_COUNT if read_set.min_count == "auto" else read_set.min_count, np.zeros(0, np.int64)


def _sample_report(run: Run, read_set: ReadSet, min_count: int, spectrum: I64) -> SampleReport:
    sample, peak = read_set.sample, find_peak(spectrum) if spectrum.any() and not read_set.sample.assembly else None
    files = [file.report for file in stored_reads(run, read_set)]
    trimmed = sum(file.trimmed_reads for file in files) / max(sum(file.reads for file in files), 1)
    return SampleReport(
        name=sample.name,
        group=sample.group,
        ploidy=run.ploidy(sample),
        assembly=sample.assembly,
        metadata=sample.metadata,
        files=files,
        min_count=min_count,
        kmer_depth=peak.depth if peak else None,
        spectrum=np.trim_zeros(spectrum * (np.arange(len(spectrum)) > 0), "b").tolist(),
        trimmed_share=round(trimmed, 4) if run.prepares_reads and not sample.assembly else None,
    )


def variant_counts(table: VariantTable) -> dict[str, int]:
    """Of sites. One with a SNP allele and an indel allele counts as an indel."""
    sizes = np.diff(table.allele_starts)
    indels = int((np.maximum.reduceat(sizes, table.first_allele[:-1]) > 1).sum()) if len(table) else 0
    passed = int((table.filters == 0).sum())
    return {"variants": len(table), "snps": len(table) - indels, "indels": indels, "passed": passed}


def graph_counts(graph: ReadyGraph) -> dict[str, int]:
    description = graph.description
    return {"solid_kmers": description.kmers, "unitigs": description.unitigs, "graph_bytes": description.nbytes}


def with_figures(samples: list[SampleReport], figures: list[SampleFigures]) -> list[SampleReport]:
    """A method that maps no reads to contigs has no figures."""
    return (
        [each.model_copy(update=dict(its)) for each, its in zip(samples, figures, strict=True)] if figures else samples
    )


def no_variants(run: Run, samples: list[SampleReport], counts: dict[str, int]) -> Notice:
    files, k = [file for sample in samples for file in sample.files], run.parameters.kmer_size
    length = sum(file.bases - file.trimmed_bases for file in files) // max(sum(file.reads for file in files), 1)
    if "solid_kmers" in counts and length < 2 * k - 1 and (smaller := (length // 2 - 1) | 1) >= MIN_KMER_SIZE:
        why = (
            f"reads of about {length} bases are too short for k = {k}, since a SNP shows only between two k-mers. "
            f"Set the k-mer size (-k) to {smaller} or less."
        )
    elif counts.get("solid_kmers") == 0:
        why = "no k-mer was seen often enough. Lower the minimum coverage (-c) or the k-mer size (-k), or add reads."
    elif incoherent := counts.get("incoherent_bubbles"):
        why = (
            f"{incoherent:,} bubbles were found, but too few reads span them (see incoherent.fa). "
            "A lower minimum coverage (-c) may keep them."
        )
    elif len(samples) == 1 and not run.request.reference:
        why = (
            "one sample shows only its own heterozygous sites. Add other samples, "
            "or give a reference genome and call with it (-R)."
        )
    else:
        why = "the samples may be identical and homozygous, or too shallow for both alleles to be seen."
    return Notice(code="no_variants", message=f"No variants were found: {why}")
