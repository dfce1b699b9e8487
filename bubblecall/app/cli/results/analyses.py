"""The commands for quality, groups, samples, markers and comparisons."""

from itertools import combinations
from pathlib import Path
from typing import Annotated

import typer

from bubblecall.analysis.browsing.query import Selection
from bubblecall.analysis.comparison import shared_calls
from bubblecall.analysis.groups import separation
from bubblecall.analysis.markers.criteria import MarkerCriteria
from bubblecall.analysis.markers.order_sheet import order_sheet_chunks
from bubblecall.analysis.markers.selection import choose_markers
from bubblecall.analysis.plots.run import spectrum_of
from bubblecall.analysis.quality.lanes import lane_sentence
from bubblecall.analysis.quality.loci import LociSummary
from bubblecall.analysis.quality.summary import Summary, summarise
from bubblecall.analysis.relatedness.distances import relatedness as measure_relatedness
from bubblecall.analysis.spreadsheets import delimited_chunks
from bubblecall.app.cli.options import with_model
from bubblecall.app.cli.results.shared import (
    AsJson,
    Folder,
    GroupBy,
    LabelRules,
    Limit,
    Offset,
    alleles_text,
    indexed,
    labels_from,
    opened,
    print_json,
    print_lines,
    print_table,
    save,
)
from bubblecall.app.cli.terminal import say
from bubblecall.engine import InputError
from bubblecall.engine.model.lanes import LaneReport
from bubblecall.engine.model.report import GenomeFigures, MappingFigures

WholeList = Annotated[Path | None, typer.Option("-o", "--out", help="Write the whole list to this file, as TSV.")]


def summary(
    folder: Folder,
    spectrum: Annotated[
        str | None, typer.Option(metavar="SAMPLE", help="Print this sample's k-mer spectrum as SVG instead.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Was the run good? Figures, warnings and a methods paragraph."""
    with opened(folder) as results:
        if spectrum is not None:
            if spectrum not in results.samples:
                raise InputError(f"there is no sample named {spectrum!r}")
            print(spectrum_of(results.report, results.samples.index(spectrum)))
        elif as_json:
            print_json(summarise(results))
        else:
            _print_summary(summarise(results))


@with_model("contrast", separation.Contrast, "Groups and filter")
def differences(
    folder: Folder,
    contrast: separation.Contrast,
    rules: LabelRules = None,
    group_by: GroupBy = None,
    limit: Limit = 50,
    offset: Offset = 0,
    out: WholeList = None,
    as_json: AsJson = False,
) -> None:
    """Rank the variants by how they differ between two groups of samples."""
    with opened(folder) as results:
        labels = labels_from(results, rules, group_by)
        if out:
            return save(delimited_chunks(separation.difference_rows(results, labels, contrast), "\t"), out)
        found = separation.differences(results, labels, contrast, offset, limit)
        if as_json:
            return print_json(found)
        print_table(
            ["id", "allele", found.group, found.against or "others", "fixed", "score", "p"],
            [
                [
                    *(item.variant.id, item.variant.alleles[item.allele], item.frequency, item.frequency_against),
                    *("yes" if item.fixed else "no", item.score, f"{item.p_value:.2g}"),
                ]
                for item in found.items
            ],
        )
        say(f"{len(found.items):,} of {found.total:,} differences; {found.fixed_count:,} are fixed")


@with_model("selection", Selection, "Filter")
def relatedness(folder: Folder, selection: Selection, as_json: AsJson = False) -> None:
    """SNP distances between the samples, a neighbour-joining tree and principal components."""
    with opened(folder) as results:
        found = measure_relatedness(results, selection).report()
        if as_json:
            return print_json(found)
        print_table(
            ["sample_1", "sample_2", "differences", "snps_compared"],
            [
                [found.samples[one], found.samples[other], found.differences[one][other], found.compared[one][other]]
                for one, other in combinations(range(len(found.samples)), 2)
            ],
        )
        print_lines("", found.newick or "There is no tree: it needs two samples with SNPs in common.", "")
        print_table(
            ["sample", *(f"PC{number}({share:.0%})" for number, share in enumerate(found.explained, 1))],
            [[name, *coordinates] for name, coordinates in zip(found.samples, found.components, strict=True)],
        )
        print_lines("", *found.limits)


@with_model("criteria", MarkerCriteria, "Criteria")
def markers(
    folder: Folder,
    criteria: MarkerCriteria,
    out: Annotated[
        Path | None, typer.Option("-o", "--out", help="A .csv or .xlsx file. By default, CSV on standard output.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Choose SNPs for genotyping assays, design their primers, and write an order sheet."""
    with opened(folder) as results:
        chosen = choose_markers(results, criteria)
        if chosen.warning:
            say(f"Warning: {chosen.warning}")
        if as_json:
            return print_json(chosen)
        save(order_sheet_chunks(chosen, "xlsx" if out and out.suffix.lower() == ".xlsx" else "csv"), out)
        for label, count in chosen.remaining.items():
            say(f"{label}: {count:,}")
        for reason, count in chosen.passed_over.items():
            say(f"Passed over ({reason.lower()}): {count:,}")
        say(f"Chosen: {len(chosen.markers):,}" + ("; the search stopped early, as few SNPs fit" * chosen.gave_up))


@with_model("query", shared_calls.ComparisonQuery, "Subset and filter")
def compare(
    folder: Folder,
    other: Annotated[Path, typer.Argument(metavar="OTHER", help="A second run's folder.", show_default=False)],
    query: shared_calls.ComparisonQuery,
    limit: Limit = 20,
    offset: Offset = 0,
    out: WholeList = None,
    as_json: AsJson = False,
) -> None:
    """Count and list the calls that two runs share, and those private to each, whatever their methods."""
    with opened(folder) as results:
        if out:
            return save(shared_calls.comparison_chunks(results, indexed(other), query), out)
        found = shared_calls.compare(results, indexed(other), query, offset, limit)
        if as_json:
            return print_json(found)
        if not found.same_reads:
            say("Warning: the two runs did not have the same reads.")
        print_table(
            ["type", "only_first", "shared", "only_second"],
            [
                [kind, n.only_first, n.shared, n.only_second]
                for kind, n in (("snp", found.snps), ("indel", found.indels))
            ],
        )
        print()
        print_table(
            [found.subset, "other_id", "alleles", "phi", "qual"],
            [[i.variant.id, i.other_id, alleles_text(i.variant), i.variant.phi, i.variant.qual] for i in found.items],
        )


def _print_loci(loci: LociSummary) -> None:
    print_lines(
        f"Loci: {loci.kept:,} kept, {loci.polymorphic:,} of them with a variant; "
        f"{loci.paralogous:,} set aside as paralogs.",
        f"Shared by 50% of the samples: {loci.shared_by_50_percent:,}; by 80%: {loci.shared_by_80_percent:,}.",
        *([] if loci.median_depth is None else [f"Median depth per locus: {loci.median_depth:g}."]),
        "",
    )
    print_table(["name", "loci", "depth_per_locus"], [[each.name, each.loci, each.depth] for each in loci.samples])
    print_lines("")


def _print_lane(lane: LaneReport) -> None:
    print_lines("", lane_sentence(lane), "")
    print_table(
        ["name", "barcode", "reads", "corrected_reads"],
        [[each.sample, each.barcode, each.reads, each.corrected_reads] for each in lane.barcodes],
    )
    if lane.unknown_barcodes:
        print_lines("")
        print_table(
            ["unknown_barcode", "reads"], [[each.barcode or None, each.reads] for each in lane.unknown_barcodes]
        )


def _print_summary(found: Summary) -> None:
    print_lines(
        f"{found.passed:,} of {found.variants:,} variants pass: {found.counts['snps']:,} SNPs and "
        f"{found.counts['indels']:,} indels." + ("" if found.ts_tv is None else f" Ts/Tv is {found.ts_tv:.2f}."),
        *(f"Doubted as {reason}: {count:,}" for reason, count in found.doubted.items()),
        *filter(None, [found.library_description]),
        "",
    )
    columns = ["name", "ploidy", "reads", "kmer_depth", "min_count", "depth", "missing_rate", "heterozygous_rate"]
    if found.loci:
        _print_loci(found.loci)
        columns = [column for column in columns if column not in ("kmer_depth", "min_count")]
    print_table(columns, [[getattr(sample, column) for column in columns] for sample in found.samples])
    for figures in (["trimmed_share", *MappingFigures.model_fields], list(GenomeFigures.model_fields)):
        rows = [[sample.name, *(getattr(sample, figure) for figure in figures)] for sample in found.samples]
        if known := [row for row in rows if any(value is not None for value in row[1:])]:
            print_lines("")
            print_table(["name", *figures], known)
    for lane in found.lanes:
        _print_lane(lane)
    print_lines("", *(f"Warning: {warning.message}" for warning in found.warnings), *found.methods.splitlines())
