"""Files made on demand, streamed."""

from collections.abc import Iterable
from pathlib import PurePath
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query
from fastapi.responses import StreamingResponse

from bubblecall.analysis.browsing.detail import detail_at
from bubblecall.analysis.comparison.shared_calls import comparison_chunks
from bubblecall.analysis.exports.files import ExportName, export
from bubblecall.analysis.groups.separation import difference_rows
from bubblecall.analysis.markers.order_sheet import SheetFormat, order_sheet_chunks
from bubblecall.analysis.markers.selection import choose_markers
from bubblecall.analysis.plots.run import spectrum_of
from bubblecall.analysis.plots.variant import VARIANT_PLOTS, VariantPlot
from bubblecall.analysis.spreadsheets import delimited_chunks
from bubblecall.app.api.results.queries import StrictComparison, StrictContrast, StrictCriteria, StrictQuery
from bubblecall.app.context import ServiceDep
from bubblecall.app.errors import not_found
from bubblecall.app.job_results import JobLabels, JobResults, OtherJob, VariantRow, open_results

_BINARY = "application/octet-stream"
_SVG = "image/svg+xml"
_FILE: dict[int | str, dict[str, Any]] = {200: {"content": {_BINARY: {}, _SVG: {}}}}

router = APIRouter(default_response_class=StreamingResponse, responses=_FILE)


@router.get("/exports/{name}")
def export_file(
    results: JobResults, labels: JobLabels, name: ExportName, query: Annotated[StrictQuery, Query()]
) -> StreamingResponse:
    """The selected variants in a format, or what follows from them. The plots of Quality take no filter."""
    return _attachment(name, export(results, name, query, labels))


@router.get("/variants/{variant_id}/{plot}.svg")
def plot_variant(results: JobResults, row: VariantRow, plot: VariantPlot) -> StreamingResponse:
    """A variant's bubble, or its allele depths by sample."""
    variant = detail_at(results, row)
    return _attachment(f"variant-{variant.id}-{plot}.svg", [VARIANT_PLOTS[plot](variant).encode()])


@router.get("/spectra/{sample_number}.svg")
def plot_spectrum(results: JobResults, sample_number: Annotated[int, Path(ge=1)]) -> StreamingResponse:
    """A sample's k-mer spectrum with its threshold. Samples count from 1."""
    if sample_number > len(results.samples):
        raise not_found("sample")
    plot = spectrum_of(results.report, sample_number - 1)
    return _attachment(f"spectrum-{sample_number}.svg", [plot.encode()])


@router.get("/differences.tsv")
def export_differences(
    results: JobResults, labels: JobLabels, query: Annotated[StrictContrast, Query()]
) -> StreamingResponse:
    """The whole ranking of differences between two groups."""
    return _attachment("differences.tsv", delimited_chunks(difference_rows(results, labels, query), "\t"))


@router.get("/markers.{sheet_format}")
def export_order_sheet(
    results: JobResults, sheet_format: SheetFormat, criteria: Annotated[StrictCriteria, Query()]
) -> StreamingResponse:
    """The markers as an order sheet, with `flank[A/G]flank` sequences and primers."""
    return _attachment(f"markers.{sheet_format}", order_sheet_chunks(choose_markers(results, criteria), sheet_format))


@router.get("/comparisons/{other_id}/variants.tsv")
def export_comparison(
    service: ServiceDep, results: JobResults, other: OtherJob, query: Annotated[StrictComparison, Query()]
) -> StreamingResponse:
    """The shared calls, or those private to one of two jobs."""
    return _attachment(f"{query.subset}.tsv", comparison_chunks(results, open_results(service, other), query))


def _attachment(name: str, chunks: Iterable[bytes]) -> StreamingResponse:
    """`name` is never a user's text."""
    media_type = _SVG if PurePath(name).suffix == ".svg" else _BINARY
    return StreamingResponse(
        chunks, media_type=media_type, headers={"Content-Disposition": f'attachment; filename="{name}"'}
    )
