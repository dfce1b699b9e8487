"""Listing, cancelling and deleting jobs, and finding their results."""

from pathlib import Path

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import raiseload

from bubblecall.app.context import Service
from bubblecall.app.errors import ApiError, not_found
from bubblecall.store import lifecycle, removal
from bubblecall.store.models import Job, JobState, User


def list_jobs(
    service: Service, owner: User, *conditions: ColumnElement[bool], limit: int, offset: int = 0
) -> tuple[list[Job], int]:
    """One page of a user's jobs, newest first and without their `files`, and how many there are in all."""
    where = (Job.owner_id == owner.id, *conditions)
    page = select(Job).where(*where).order_by(Job.created_at.desc(), Job.id).limit(limit).offset(offset)
    with service.store.read() as session:
        jobs = list(session.scalars(page.options(raiseload(Job.files))))
        return jobs, session.scalar(select(func.count(Job.id)).where(*where)) or 0


def cancel_job(service: Service, job: Job) -> Job:
    with service.store.write() as session:
        current = lifecycle.cancel(session, service.settings, job.id)
    if current is None:
        raise not_found("job")
    if current.state != JobState.CANCELLED:
        raise ApiError(409, "already_finished", f"The job has already {current.state}.")
    return current


def delete_job(service: Service, job: Job) -> None:
    """A running job stops at its next heartbeat."""
    removal.delete_jobs(service.store, Job.id == job.id)


def results_folder(service: Service, job: Job) -> Path:
    """The engine's `out_dir`, with report.json and table/."""
    if job.state != JobState.SUCCEEDED:
        raise ApiError(409, "no_results", f"The job has no results: its state is {job.state}.")
    return service.store.folders.results(job)


def output_path(service: Service, job: Job, name: str) -> Path:
    folder = results_folder(service, job)
    if not any(output["name"] == name for output in job.outputs):
        raise not_found("file")
    return folder / name
