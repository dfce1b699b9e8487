"""The list of jobs, and how one was run."""

from datetime import timedelta

from fastapi import APIRouter, Request, Response

from bubblecall.analysis.quality.library import parameters_used
from bubblecall.app.api.job_models import JobDetail, JobSummary
from bubblecall.app.auth import Caller, CallersJob
from bubblecall.app.context import Service, ServiceDep
from bubblecall.app.job_results import open_results
from bubblecall.app.pages.asking import pager_of, reads
from bubblecall.app.pages.fields import form_fields
from bubblecall.app.pages.rendering import render
from bubblecall.app.services import jobs
from bubblecall.engine import Parameters
from bubblecall.engine.samples.metadata import columns_of
from bubblecall.store.models import Job, JobState
from bubblecall.store.models.base import now

router = APIRouter(prefix="/jobs")

_FILE_MEANINGS = {
    "variants.vcf": "Every call, with genotypes",
    "variants.vcf.gz": "The same, compressed for IGV",
    "variants.vcf.gz.tbi": "Its index, which IGV needs beside it",
    "variants.fa": "Each allele in its flanks",
    "variants.tsv": "A row per variant, for spreadsheets",
    "contigs.fa": "The sequences that the VCF refers to",
    "loci.fa": "The consensus of every locus",
    "haplotypes.tsv": "Each sample's phased alleles, by locus",
    "incoherent.fa": "Bubbles that reads do not support",
    "renamed_reference.fa": "The reference, with names that VCF allows",
    "report.json": "Inputs, parameters and counts",
}


@router.get("", dependencies=reads("page"))
def jobs_page(request: Request, service: ServiceDep, caller: Caller) -> Response:
    pager = pager_of(request)
    found, total = jobs.list_jobs(service, caller, limit=pager.size, offset=pager.offset)
    rows = [(JobSummary.model_validate(job), job.parameters["method"], len(job.samples)) for job in found]
    active = any(not job.state.is_final for job in found)
    return render(request, "jobs.html", rows=rows, total=total, pager=pager, active=active)


@router.get("/{job_id}/details")
def details_page(request: Request, service: ServiceDep, job: CallersJob) -> Response:
    return job_page(request, service, job)


@router.get("/{job_id}/place")
def place_page(request: Request, service: ServiceDep, job: CallersJob) -> Response:
    jobs.results_folder(service, job)  # refuses a job without results
    return render(request, "place.html", job=JobDetail.of(job))


def job_page(request: Request, service: Service, job: Job) -> Response:
    """Its progress or its end, its inputs and its parameters."""
    fields = form_fields(Parameters, job.parameters)
    report = open_results(service, job).report if job.state == JobState.SUCCEEDED else None
    return render(
        request,
        "job.html",
        job=(detail := JobDetail.of(job)),
        columns=columns_of(detail.samples),
        refresh_ms=250 if now() - job.created_at < timedelta(seconds=30) else 2000,  # a small job ends within seconds
        file_meanings=_FILE_MEANINGS,
        parameters=[fields[name] for name in parameters_used(job.parameters["method"], report)],
        report=report,
    )
