"""Making the report of a run."""

import numpy as np

from bubblecall.engine.graph.stage import ReadyGraph
from bubblecall.engine.kmers.spectrum import FALLBACK_MIN_COUNT, find_peak
from bubblecall.engine.lowlevel.arrays import I64
from bubblecall.engine.model.report import Notice, SampleReport
from bubblecall.engine.model.table import VariantTable
from bubblecall.engine.reads.stage import stored_reads
from bubblecall.engine.runtime.run import ReadSet, Run

_NAMES_SHOWN = 5


def sample_reports(run: Run, graph: ReadyGraph | None) -> list[SampleReport]:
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
    if peakless and not any(notice.code == "looks_like_assembly" for notice in run.notices):
        shown = ", ".join(peakless[:_NAMES_SHOWN]) + (" and others" if len(peakless) > _NAMES_SHOWN else "")
        message = (
            f"The k-mer spectrum of {shown} has no clear peak, as with very shallow, RAD, RNA or amplicon reads. "
            f"The minimum coverage falls back to {FALLBACK_MIN_COUNT}; for deep amplicons, set a higher one."
        )
        run.notices.append(Notice(code="no_spectrum_peak", message=message))
    return reports


def _uncounted(read_set: ReadSet) -> tuple[int, I64]:
    return FALLBACK_MIN_COUNT if read_set.min_count == "auto" else read_set.min_count, np.zeros(0, np.int64)


def _sample_report(run: Run, read_set: ReadSet, min_count: int, spectrum: I64) -> SampleReport:
    sample, peak = read_set.sample, find_peak(spectrum) if spectrum.any() and not read_set.sample.assembly else None
    return SampleReport(
        name=sample.name,
        group=sample.group,
        ploidy=run.ploidy(sample),
        assembly=sample.assembly,
        files=[file.report for file in stored_reads(run, read_set)],
        min_count=min_count,
        kmer_depth=peak.depth if peak else None,
        spectrum=np.trim_zeros(spectrum * (np.arange(len(spectrum)) > 0), "b").tolist(),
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


def no_variants(counts: dict[str, int]) -> Notice:
    if counts.get("solid_kmers") == 0:
        why = "no k-mer was seen often enough. Lower the minimum coverage (-c) or the k-mer size (-k), or add reads."
    elif incoherent := counts.get("incoherent_bubbles"):
        why = (
            f"{incoherent:,} bubbles were found, but too few reads span them (see incoherent.fa). "
            "A lower minimum coverage (-c) may keep them."
        )
    else:
        why = "the samples may be identical and homozygous, or too shallow for both alleles to be seen."
    return Notice(code="no_variants", message=f"No variants were found: {why}")
