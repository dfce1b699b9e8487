"""Routes that show, cancel and delete jobs."""

from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import FileResponse

from bubblecall.app.api.job_models import JobDetail, JobPage, JobSummary
from bubblecall.app.auth import Caller, CallersJob
from bubblecall.app.context import ServiceDep
from bubblecall.app.services import jobs
from bubblecall.store.models import Job, JobState

router = APIRouter(prefix="/jobs", tags=["Jobs"])

_BINARY = "application/octet-stream"


@router.get("")
def list_jobs(
    service: ServiceDep,
    caller: Caller,
    state: JobState | None = None,
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
    offset: Annotated[int, Query(ge=0, le=2**31 - 1)] = 0,
) -> JobPage:
    """Your jobs, newest first."""
    conditions = [Job.state == state] if state else []
    found, total = jobs.list_jobs(service, caller, *conditions, limit=limit, offset=offset)
    return JobPage(items=[JobSummary.model_validate(job) for job in found], total=total, limit=limit, offset=offset)


@router.get("/{job_id}")
def get_job(job: CallersJob) -> JobDetail:
    """Poll this until `state` is `succeeded`, `failed` or `cancelled`."""
    return JobDetail.of(job)


@router.post("/{job_id}/cancel")
def cancel_job(service: ServiceDep, job: CallersJob) -> JobDetail:
    """Stop a queued or running job. Its reads are kept, so it can be run again."""
    return JobDetail.of(jobs.cancel_job(service, job))


@router.delete("/{job_id}", status_code=204)
def delete_job(service: ServiceDep, job: CallersJob) -> None:
    """Delete a job in any state, with its results and the reads that nothing else uses."""
    jobs.delete_job(service, job)


@router.head("/{job_id}/files/{name}", include_in_schema=False)
@router.get("/{job_id}/files/{name}", response_class=FileResponse, responses={200: {"content": {_BINARY: {}}}})
def download_file(service: ServiceDep, job: CallersJob, name: str) -> FileResponse:
    """One of the job's `outputs`, such as `variants.vcf`. Range requests work."""
    return FileResponse(jobs.output_path(service, job, name), media_type=_BINARY, filename=name)
