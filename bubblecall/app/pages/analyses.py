"""Quality, groups, samples, markers and comparisons."""

from typing import Any

import numpy as np
from fastapi import APIRouter, Request, Response

from bubblecall.analysis.browsing.query import Selection
from bubblecall.analysis.comparison.shared_calls import ComparisonQuery, compare
from bubblecall.analysis.groups.separation import Contrast, differences, group_names
from bubblecall.analysis.markers.criteria import MarkerCriteria
from bubblecall.analysis.markers.selection import choose_markers
from bubblecall.analysis.plots.loci import LOCI_PLOTS
from bubblecall.analysis.plots.run import histogram_plot, indel_size_plot, spectrum_plot
from bubblecall.analysis.plots.samples import heat_map, pca_plot, tree_plot
from bubblecall.analysis.quality.library import sorted_into_loci
from bubblecall.analysis.quality.summary import summarise
from bubblecall.analysis.relatedness.distances import LIMITS, Relatedness, relatedness
from bubblecall.app.api.job_models import JobDetail
from bubblecall.app.auth import Caller, CallersJob, job_for_caller
from bubblecall.app.context import ServiceDep
from bubblecall.app.job_results import JobLabels, JobResults, open_results
from bubblecall.app.pages.asking import Asked, ask, pager_of, reads
from bubblecall.app.pages.fields import form_fields
from bubblecall.app.pages.rendering import render
from bubblecall.app.services.jobs import list_jobs
from bubblecall.engine import InputError
from bubblecall.engine.samples.metadata import columns_of
from bubblecall.store.models import Job, JobState

router = APIRouter(prefix="/jobs/{job_id}")

CLOSEST_PAIRS = 10
JOBS_OFFERED = 200  # the newest, to compare with


@router.get("/quality")
def quality_page(request: Request, job: CallersJob, results: JobResults) -> Response:
    summary = summarise(results)
    return render(
        request,
        "results/quality.html",
        job=JobDetail.of(job),
        summary=summary,
        is_rad=sorted_into_loci(results.report),
        loci_plots={name: draw(summary.loci) for name, draw in LOCI_PLOTS.items()} if summary.loci else {},
        spectra=[(sample.name, spectrum_plot(sample)) for sample in results.report.samples if sample.spectrum],
        phi=histogram_plot(summary.phi, "Phi"),
        qual=summary.qual and histogram_plot(summary.qual, "QUAL"),
        indel_sizes=indel_size_plot(summary.indel_sizes),
    )


@router.get("/groups", dependencies=reads(Contrast, "page"))
def groups_page(request: Request, job: CallersJob, results: JobResults, labels: JobLabels) -> Response:
    asked, pager = ask(request, Contrast), pager_of(request, len(results.samples))
    groups, found = group_names(results, labels), None
    if asked.query and len(groups) > 1:
        try:
            found = differences(results, labels, asked.query, pager.offset, pager.size)
        except InputError as error:
            asked.problems[""] = error.cause
    shown = {"labels": labels, "groups": groups, "columns": columns_of(results.report.samples)}
    return _asked_page(request, "groups", job, asked, results=results, found=found, pager=pager, **shown)


@router.get("/samples", dependencies=reads(Selection))
def samples_page(request: Request, job: CallersJob, results: JobResults, labels: JobLabels) -> Response:
    asked = ask(request, Selection)
    found = relatedness(results, asked.query) if asked.query else None
    shown: dict[str, Any] = {"found": found, "limits": LIMITS, "has_polyploids": results.table.header.width > 2}
    if found and found.tree:
        shown |= {"heat_map": heat_map(found, labels), "tree": tree_plot(found, labels), "pca": pca_plot(found, labels)}
        shown["pairs"] = _closest_pairs(found)
    return _asked_page(request, "samples", job, asked, **shown)


@router.get("/markers", dependencies=reads(MarkerCriteria))
def markers_page(request: Request, job: CallersJob, results: JobResults) -> Response:
    asked = ask(request, MarkerCriteria)
    chosen = choose_markers(results, asked.query) if asked.query else None
    fields = form_fields(MarkerCriteria, asked.typed)
    return _asked_page(request, "markers", job, asked, fields=fields, chosen=chosen, has_loci=results.table.has_loci)


@router.get("/compare", dependencies=reads(ComparisonQuery, "page"))
def compare_page(
    request: Request, service: ServiceDep, caller: Caller, job: CallersJob, results: JobResults, other: str = ""
) -> Response:
    asked, pager = ask(request, ComparisonQuery), pager_of(request, len(results.samples))
    offered, _ = list_jobs(service, caller, Job.state == JobState.SUCCEEDED, Job.id != job.id, limit=JOBS_OFFERED)
    shown: dict[str, Any] = {"found": None, "other": None}
    if other and asked.query:
        shown["other"] = job_for_caller(service, caller, other)
        second = open_results(service, shown["other"])
        shown["found"] = compare(results, second, asked.query, pager.offset, pager.size)
        shown["listed"] = second if asked.query.subset == "only_second" else results
    alike = [candidate for candidate in offered if _file_names(candidate) == _file_names(job)]
    unlike = [candidate for candidate in offered if candidate not in alike]
    return _asked_page(request, "compare", job, asked, alike=alike, unlike=unlike, pager=pager, **shown)


def _asked_page(request: Request, name: str, job: Job, asked: Asked[Any], **context: Any) -> Response:
    return render(request, f"results/{name}.html", status=asked.status, job=JobDetail.of(job), asked=asked, **context)


def _closest_pairs(found: Relatedness) -> list[tuple[int, int]]:
    ones, others = np.triu_indices(len(found.samples), 1)
    closest = np.argsort(found.distances[ones, others], kind="stable")[:CLOSEST_PAIRS]
    return list(zip(ones[closest].tolist(), others[closest].tolist(), strict=True))


def _file_names(job: Job) -> set[str]:
    return {file["name"] for sample in job.samples for file in sample["files"]}
