"""`bubblecall call`: run the engine on this machine, with no service."""

import time
from itertools import groupby, takewhile
from pathlib import Path, PurePosixPath
from typing import Annotated

import typer

from bubblecall import engine
from bubblecall.analysis.quality.lanes import lane_sentence
from bubblecall.analysis.quality.library import library_sentence, sorted_into_loci
from bubblecall.app.cli.options import parse_size, read_file_of, with_parameters
from bubblecall.app.cli.terminal import clean_failures, say, showing_progress
from bubblecall.engine import CallRequest, InputError, Parameters, Report, Sample
from bubblecall.engine.model.lanes import LaneReport
from bubblecall.engine.model.report import some_names
from bubblecall.engine.model.request import check_reference
from bubblecall.engine.samples.checks import check_early
from bubblecall.engine.samples.delivery import Item, local_items
from bubblecall.engine.samples.fof import read_fof
from bubblecall.engine.samples.grouping import Grouping, group_delivery
from bubblecall.engine.samples.metadata import grouped_by

_SAMPLES, _RESOURCES = "Samples", "Resources"
_FILES_SHOWN = 16  # of a sample; Nanopore writes thousands


@with_parameters
def call(
    reads: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="READS",
            readable=False,
            help="FASTA, FASTQ, SAM, BAM or CRAM files, compressed or not, or folders, tar or zip archives of them; "
            "- is standard input. Mates and lanes are grouped into samples, by their names and their reads.",
        ),
    ] = None,
    *,
    parameters: Parameters,
    out: Annotated[Path, typer.Option("-o", "--out", metavar="DIR", file_okay=False, help="Folder for the results.")],
    fof: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="DiscoSnp++'s file of files: a sample on each line, as a read file or a list of them.",
            rich_help_panel=_SAMPLES,
        ),
    ] = None,
    sheet: Annotated[
        Path | None,
        typer.Option(
            "--samples",
            metavar="SHEET",
            help="CSV, TSV or xlsx with columns sample and files, and optionally group, ploidy, c, assembly and "
            "barcode, which splits files that several samples share. Without files, it labels READS.",
            rich_help_panel=_SAMPLES,
        ),
    ] = None,
    group_by: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Take the groups from this column of the sheet.", rich_help_panel=_SAMPLES),
    ] = None,
    assemblies: Annotated[
        list[Path] | None,
        typer.Option(
            "--assembly",
            metavar="FILE",
            help="A genome assembly to take as a sample, trusting every k-mer. May be repeated.",
            rich_help_panel=_SAMPLES,
        ),
    ] = None,
    reference: Annotated[
        Path | None,
        typer.Option(
            "-G", "--reference", metavar="FILE", help="Place the variants on this genome: FASTA, compressed or not."
        ),
    ] = None,
    threads: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="By default, every core.", rich_help_panel=_RESOURCES),
    ] = None,
    max_memory: Annotated[
        int | None,
        typer.Option(
            parser=parse_size,
            metavar="SIZE",
            help="Stay under this much memory, such as 400M or 8G, by using the disk.",
            rich_help_panel=_RESOURCES,
        ),
    ] = None,
    scratch: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            file_okay=False,
            help="Folder for temporary files; by default inside the results folder.",
            rich_help_panel=_RESOURCES,
        ),
    ] = None,
    graph: Annotated[
        Path | None,
        typer.Option(
            "-g",
            "--graph",
            metavar="DIR",
            file_okay=False,
            help="Keep the graph here, or reuse the one that is here, to try other calling parameters quickly.",
            rich_help_panel=_RESOURCES,
        ),
    ] = None,
    quiet: Annotated[bool, typer.Option("-q", "--quiet", help="Show only warnings and errors.")] = False,
) -> None:
    """Call SNPs and indels from read files."""
    if not (reads or fof or sheet or assemblies):
        raise typer.BadParameter("give read files, --fof or --samples", param_hint="READS")
    try:
        check_reference(parameters, reference is not None)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint="-G / --reference") from error
    started = time.monotonic()
    with clean_failures():
        grouping = _gather_samples(reads or [], sheet)
        for warning in grouping.warnings:
            say(f"Warning: {warning.message}")
        samples = _with_assemblies(
            _in_order(grouping.samples, read_fof(fof) if fof else [], reads or []), assemblies or []
        )
        samples = grouped_by(samples, group_by) if group_by else samples
        check_early(samples, parameters)
        if not quiet:
            _show_samples(samples)
        request = CallRequest(
            samples=samples,
            parameters=parameters,
            reference=read_file_of(reference) if reference else None,
            out_dir=out,
            scratch_dir=scratch,
            graph=graph,
            threads=threads,
            max_memory=max_memory,
            notices=grouping.warnings,
        )
        with showing_progress(quiet=quiet) as on_progress:
            report = engine.call(request, on_progress)
    for warning in report.warnings[len(grouping.warnings) :]:
        say(f"Warning: {warning.message}")
    if not quiet:
        _show_summary(report, out, time.monotonic() - started)


def _gather_samples(reads: list[Path], sheet: Path | None) -> Grouping:
    items = _items(reads)
    if sheet:
        from bubblecall.engine.samples.sheet import read_sheet

        return read_sheet(sheet, items)
    return group_delivery(items)


def _items(paths: list[Path]) -> list[Item]:
    items = []
    for path in paths:
        if not (found := local_items(read_file_of(path))):
            raise InputError("this folder holds no files", file=str(path))
        items += found
    return items


def _in_order(samples: list[Sample], listed: list[Sample], reads: list[Path]) -> list[Sample]:
    """Those of READS, of the file of files and of the sheet, as a list of thresholds takes them."""
    given = {read_file_of(path).path for path in reads}
    loose = len(list(takewhile(lambda sample: sample.files[0].path in given, samples)))
    return [*samples[:loose], *listed, *samples[loose:]]


def _with_assemblies(samples: list[Sample], paths: list[Path]) -> list[Sample]:
    """Mark the samples made only of these files. Any other of them becomes one more sample."""
    wanted = {path.resolve() for path in paths}
    known = {file.path.resolve() for sample in samples for file in sample.files}
    marked = []
    further = [Item(read_file_of(path), PurePosixPath(path.parent, read_file_of(path).label)) for path in paths]
    for sample in samples + group_delivery([item for item in further if item.file.path.resolve() not in known]).samples:
        files = {file.path.resolve() for file in sample.files}
        if files & wanted and not files <= wanted:
            raise InputError(f"--assembly names only some of the files of sample {sample.name}")
        marked.append(sample.model_copy(update={"assembly": True}) if files <= wanted else sample)
    return marked


def _show_samples(samples: list[Sample]) -> None:
    say(f"{_counted(len(samples), 'sample')}:")
    width = min(30, max(len(sample.name) for sample in samples))
    for sample in samples:
        files = ", ".join(
            some_names([file.label + (f" (SM:{file.sm})" if file.sm else "") for file in alike], _FILES_SHOWN)
            + (f" (barcode {barcode})" if barcode else "")
            for barcode, alike in groupby(sample.files, lambda file: file.barcode)
        )
        say(f"  {sample.name:{width}}  {files}{' (assembly)' if sample.assembly else ''}")


def _show_summary(report: Report, out: Path, seconds: float) -> None:
    for lane in report.lanes:
        _show_lane(lane)
    reads = sum(file.reads for sample in report.samples for file in sample.files)
    snps, indels = _counted(report.counts["snps"], "SNP"), _counted(report.counts["indels"], "indel")
    if library := library_sentence(report):
        say(library + (f" Loci: {report.counts['loci']:,}." if sorted_into_loci(report) else ""))
    say(f"Found {snps} and {indels} in {_counted(reads, 'read')}, in {seconds:.1f} s.")
    say(f"Results in {out}: {', '.join(report.files)}")


def _show_lane(lane: LaneReport) -> None:
    say(lane_sentence(lane))
    if unknown := ", ".join(f"{each.barcode} ({each.reads:,})" for each in lane.unknown_barcodes[:3] if each.barcode):
        say(f"  Commonest unknown barcodes: {unknown}")


def _counted(count: int, thing: str) -> str:
    return f"{count:,} {thing}{'' if count == 1 else 's'}"
