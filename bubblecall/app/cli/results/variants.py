"""The commands that list, show and export variants."""

from pathlib import Path
from typing import Annotated

import typer

from bubblecall.analysis.browsing.detail import VariantDetail, detail_at
from bubblecall.analysis.browsing.query import Query
from bubblecall.analysis.browsing.selecting import page_of, row_of
from bubblecall.analysis.browsing.spelling import bracketed
from bubblecall.analysis.browsing.variants import Variant
from bubblecall.analysis.exports import files
from bubblecall.analysis.plots.variant import VARIANT_PLOTS, VariantPlot
from bubblecall.app.cli.options import with_model
from bubblecall.app.cli.results.shared import (
    AsJson,
    Folder,
    GroupBy,
    LabelRules,
    Limit,
    Offset,
    alleles_text,
    call_text,
    labels_from,
    opened,
    print_json,
    print_lines,
    print_table,
    save,
)
from bubblecall.app.cli.terminal import say
from bubblecall.engine import InputError


@with_model("query", Query, "Filter and order")
def variants(folder: Folder, query: Query, limit: Limit = 50, offset: Offset = 0, as_json: AsJson = False) -> None:
    """Filter, sort and list the variants."""
    with opened(folder) as results:
        page = page_of(results, query, offset, limit)
        if as_json:
            return print_json(page)
        print_table(
            ["id", "position", "type", "alleles", "phi", "qual", "status", *results.samples],
            [
                [
                    v.id,
                    _position(v),
                    v.type,
                    alleles_text(v),
                    v.phi,
                    v.qual,
                    _status(v),
                    *(call_text(v, c) for c in v.calls),
                ]
                for v in page.items
            ],
        )
        say(f"{len(page.items):,} of {page.total:,} variants")


def show(
    folder: Folder,
    variant_id: Annotated[str, typer.Argument(metavar="ID", show_default=False)],
    plot: Annotated[VariantPlot | None, typer.Option(help="Print this plot as SVG instead.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show one variant: its sequence, calls, likelihoods and neighbours."""
    with opened(folder) as results:
        row = row_of(results, variant_id)
        if row is None:
            raise InputError(f"there is no variant {variant_id!r}")
        variant = detail_at(results, row)
        if plot:
            print(VARIANT_PLOTS[plot](variant))
        elif as_json:
            print_json(variant)
        else:
            _print_detail(variant)


@with_model("query", Query, "Filter and order")
def export(
    folder: Folder,
    name: Annotated[files.ExportName, typer.Argument(help="What to write.", show_default=False)],
    query: Query,
    out: Annotated[Path | None, typer.Option("-o", "--out", help="By default, standard output.")] = None,
    rules: LabelRules = None,
    group_by: GroupBy = None,
) -> None:
    """Write the selected variants in a format, or an alignment, tree, distances or plot made from them."""
    with opened(folder) as results:
        save(files.export(results, name, query, labels_from(results, rules, group_by)), out)


def _position(variant: Variant) -> str:
    where = variant.placement if variant.placement and variant.placement.contig else variant
    return f"{where.contig}:{where.position}"


def _status(variant: Variant) -> str:
    return ";".join(variant.filters) or "PASS"


def _print_detail(variant: VariantDetail) -> None:
    print_lines(
        f"{variant.id}: {variant.type} {alleles_text(variant)} at {_position(variant)}, {_status(variant)}, "
        f"Phi {variant.phi:g}" + ("" if variant.qual is None else f", QUAL {variant.qual:g}"),
        bracketed(variant.left_flank, variant.alleles, variant.right_flank),
        "",
    )
    dosed = any(evidence.dosages for evidence in variant.evidence)
    print_table(
        ["sample", "call", "genotype_quality", "phase_set", "likelihoods", *["dosages"] * dosed],
        [
            [
                *(call["sample"], call_text(variant, call), call["genotype_quality"], call["phase_set"]),
                " ".join(f"{genotype}={score}" for genotype, score in evidence.likelihoods.items()) or None,
                *[",".join(f"{dosage:g}" for dosage in evidence.dosages or []) or None] * dosed,
            ]
            for call, evidence in zip(variant.calls, variant.evidence, strict=True)
        ],
    )
    if variant.neighbours:
        distances = {n.id: "across a gap" if n.across_gap else f"{n.distance:+} bases" for n in variant.neighbours}
        print_lines("", "Neighbours: " + ", ".join(f"{name} ({distance})" for name, distance in distances.items()))
