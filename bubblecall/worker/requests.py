"""A job as the fields of the engine's requests."""

from typing import Any

from sqlalchemy import select

from bubblecall.store import Store
from bubblecall.store.models import Job, JobState


def call_request(store: Store, job: Job) -> dict[str, Any]:
    folders = store.folders
    return _shared_fields(store, job) | {
        "samples": [
            {**sample, "files": [{**file, "path": folders.file(file["path"])} for file in sample["files"]]}
            for sample in job.samples
        ],
        "parameters": job.parameters,
        "scratch_dir": folders.scratch(job.id),
        "graph": folders.graph(job.id),
        "rebuild_stale_graph": True,
    }


def place_request(store: Store, job: Job) -> dict[str, Any] | None:
    """None if the job must call its variants, which a placement does too if its source was deleted meanwhile."""
    if not job.place_only or (source := finished_source(store, job)) is None:
        return None
    own = {"results_dir": store.folders.results(source), "map_flanks": job.parameters["map_flanks"]}
    return _shared_fields(store, job) | own


def finished_source(store: Store, job: Job) -> Job | None:
    """The job that this one was made from, if it has succeeded, so that its files no longer change."""
    with store.read() as session:
        return session.scalar(select(Job).where(Job.id == job.source_id, Job.state == JobState.SUCCEEDED))


def _shared_fields(store: Store, job: Job) -> dict[str, Any]:
    folders, settings = store.folders, store.settings
    fields: dict[str, Any] = {
        "out_dir": folders.results(job),
        "threads": settings.threads,
        "max_memory": settings.max_memory,
    }
    if reference := job.reference:
        fields["reference"] = {"path": folders.file(reference.id), "name": reference.name}
        fields["reference_cache"] = folders.indexes / reference.sha256
    return fields
