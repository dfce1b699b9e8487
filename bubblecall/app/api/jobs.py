"""Routes that show, cancel and delete jobs."""

import base64
from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import FileResponse

from bubblecall.app.api.job_models import JobDetail, JobSummary
from bubblecall.app.api.paging import Limit, Offset, Page
from bubblecall.app.auth import Caller, CallersJob
from bubblecall.app.context import ServiceDep
from bubblecall.app.services import jobs
from bubblecall.app.services.uploads import clean_text
from bubblecall.store.models import Job, JobState

router = APIRouter(prefix="/jobs", tags=["Jobs"])

_BINARY = "application/octet-stream"


@router.get("")
def list_jobs(
    service: ServiceDep,
    caller: Caller,
    state: JobState | None = None,
    external_id: Annotated[str | None, Query(description="Only those submitted with this reference.")] = None,
    limit: Limit = 50,
    offset: Offset = 0,
) -> Page[JobSummary]:
    """Your jobs, newest first."""
    conditions = [Job.state == state] if state else []
    if external_id is not None:
        conditions.append(Job.external_id == clean_text(external_id))
    found, total = jobs.list_jobs(service, caller, *conditions, limit=limit, offset=offset)
    return Page(items=[JobSummary.model_validate(job) for job in found], total=total, limit=limit, offset=offset)


@router.get("/{job_id}")
async def get_job(job: CallersJob) -> JobDetail:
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
    """One of the job's `outputs`, such as `variants.vcf`. Range requests work, and the ETag is its SHA-256."""
    path = jobs.output_path(service, job, name)
    sha256 = next(output["sha256"] for output in job.outputs if output["name"] == name)
    headers = {"ETag": f'"{sha256}"', "Repr-Digest": f"sha-256=:{base64.b64encode(bytes.fromhex(sha256)).decode()}:"}
    return FileResponse(path, headers=headers, media_type=_BINARY, filename=name)
