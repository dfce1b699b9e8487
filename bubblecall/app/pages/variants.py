"""The table of variants, and one variant."""

from fastapi import APIRouter, Request, Response

from bubblecall.analysis.browsing.detail import detail_at
from bubblecall.analysis.browsing.query import Query
from bubblecall.analysis.browsing.selecting import page_of
from bubblecall.analysis.browsing.spelling import bracketed, split_alleles
from bubblecall.analysis.browsing.variants import variant_id
from bubblecall.analysis.exports.files import most_workbook_rows
from bubblecall.analysis.plots.variant import bubble_plot, depth_plot
from bubblecall.app.api.job_models import JobDetail
from bubblecall.app.auth import CallersJob
from bubblecall.app.context import ServiceDep
from bubblecall.app.job_results import JobLabels, JobResults, VariantRow, open_results
from bubblecall.app.pages.asking import ask, pager_of, reads
from bubblecall.app.pages.jobs import job_page
from bubblecall.app.pages.rendering import render
from bubblecall.store.models import JobState

router = APIRouter(prefix="/jobs/{job_id}")


@router.get("", dependencies=reads(Query, "page"))
def table_page(request: Request, service: ServiceDep, job: CallersJob) -> Response:
    """A job's one address: its progress until it has results."""
    if job.state != JobState.SUCCEEDED:
        return job_page(request, service, job)
    results = open_results(service, job)
    asked, pager = ask(request, Query), pager_of(request, len(results.samples))
    page = page_of(results, asked.query, pager.offset, pager.size) if asked.query else None
    return render(
        request,
        "results/table.html",
        status=asked.status,
        job=JobDetail.of(job),
        results=results,
        asked=asked,
        pager=pager,
        page=page,
        most_workbook_rows=most_workbook_rows(results),
    )


@router.get("/variants/{variant_id}")
def variant_page(
    request: Request, job: CallersJob, results: JobResults, labels: JobLabels, row: VariantRow
) -> Response:
    variant, by_rank = detail_at(results, row), results.measures.by_rank
    previous, following = (
        variant_id(results.table, by_rank[rank - 1]) if 1 <= rank <= len(by_rank) else None
        for rank in (variant.rank - 1, variant.rank + 1)
    )
    shared, differing = split_alleles(variant.alleles)
    return render(
        request,
        "results/variant.html",
        job=JobDetail.of(job),
        results=results,
        variant=variant,
        genotypes=list(dict.fromkeys(genotype for each in variant.evidence for genotype in each.likelihoods)),
        labels=labels,
        previous=previous,
        following=following,
        left=variant.left_flank + shared,
        differing=differing,
        bracketed=bracketed(variant.left_flank, variant.alleles, variant.right_flank),
        bubble=bubble_plot(variant),
        depths=depth_plot(variant),
    )
