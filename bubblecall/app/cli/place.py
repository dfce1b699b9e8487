"""`bubblecall place`: put the calls of a finished run on a reference."""

from pathlib import Path
from typing import Annotated

import typer

from bubblecall import engine
from bubblecall.app.cli.options import parse_size, read_file_of
from bubblecall.app.cli.terminal import clean_failures, say, showing_progress
from bubblecall.engine import Parameters, PlaceRequest


def place(
    results: Annotated[Path, typer.Argument(metavar="RESULTS", help="The folder that `bubblecall call` wrote.")],
    reference: Annotated[
        Path,
        typer.Option("-G", "--reference", metavar="FILE", readable=False, help="The genome: FASTA, compressed or not."),
    ],
    out: Annotated[
        Path | None,
        typer.Option("-o", "--out", metavar="DIR", file_okay=False, help="Write here, and leave RESULTS as it is."),
    ] = None,
    map_flanks: Annotated[
        bool, typer.Option("-e", "--map-flanks", help=Parameters.model_fields["map_flanks"].description)
    ] = False,
    threads: Annotated[int | None, typer.Option(min=1, metavar="N", help="By default, every core.")] = None,
    max_memory: Annotated[
        int | None, typer.Option(parser=parse_size, metavar="SIZE", help="Refuse a reference that needs more.")
    ] = None,
    quiet: Annotated[bool, typer.Option("-q", "--quiet", help="Show only warnings and errors.")] = False,
) -> None:
    """Place the variants of a finished run on a reference genome, without calling again."""
    request = PlaceRequest(
        results_dir=results,
        reference=read_file_of(reference),
        out_dir=out,
        map_flanks=map_flanks,
        threads=threads,
        max_memory=max_memory,
    )
    with clean_failures(), showing_progress(quiet=quiet) as on_progress:
        report = engine.place(request, on_progress)
    for warning in report.warnings:
        if warning.code.startswith("reference_"):
            say(f"Warning: {warning.message}")
    if not quiet:
        unique, multiple, unplaced = (report.counts[key] for key in ("placed_unique", "placed_multiple", "unplaced"))
        say(f"Placed {unique:,} variants uniquely and {multiple:,} in repeats; {unplaced:,} are not in the reference.")
        say(f"Results in {out or results}: {', '.join(report.files)}")
