"""Routes that make and revoke a job's read-only link."""

from fastapi import APIRouter, Depends, Request
from pydantic import BaseModel, Field

from bubblecall.app.auth import CallersJob, needs_accounts
from bubblecall.app.context import ServiceDep
from bubblecall.app.services import sharing
from bubblecall.app.visitors import site_url

router = APIRouter(prefix="/jobs/{job_id}/share", tags=["Jobs"], dependencies=[Depends(needs_accounts)])


class ShareLink(BaseModel):
    url: str = Field(description="For a browser.")
    token: str = Field(description="For a program: send it as `X-Share-Token` with any GET of this job.")


@router.put("")
def share_job(request: Request, service: ServiceDep, job: CallersJob) -> ShareLink:
    """Let anyone who has the link read the job and its results. Asking again gives the same link."""
    token = sharing.share(service.store, job)
    return ShareLink(url=f"{site_url(request)}/shared/{token}", token=token)


@router.delete("", status_code=204)
def stop_sharing_job(service: ServiceDep, job: CallersJob) -> None:
    """The link stops working at once. Sharing again makes a new one."""
    sharing.stop_sharing(service.store, job)
