"""A job's results, opened for one request, and the group labels of its samples."""

import json
import uuid
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Depends

from bubblecall.analysis.browsing.selecting import row_of
from bubblecall.analysis.groups.separation import Labels, check_labels, labels_of_run
from bubblecall.analysis.results.folder import Results
from bubblecall.analysis.results.recent import RecentResults
from bubblecall.app.auth import Caller, CallersJob, job_for_caller
from bubblecall.app.context import Service, ServiceDep
from bubblecall.app.errors import ApiError, not_found
from bubblecall.app.services.jobs import results_folder
from bubblecall.app.services.uploads import clean_text
from bubblecall.engine import InputError
from bubblecall.store.folders import sync
from bubblecall.store.models import Job

LABELS_FORMAT_VERSION = 1

_RECENT = RecentResults()


def open_results(service: Service, job: Job) -> Results:
    folder = results_folder(service, job)
    try:
        return _RECENT.open(folder)
    except InputError as error:  # deleted since the job was looked up
        raise not_found("job") from error


def _opened(service: ServiceDep, job: CallersJob) -> Results:
    return open_results(service, job)


async def _results_of_job(results: Annotated[Results, Depends(_opened)]) -> AsyncIterator[Results]:
    """A question that the results cannot answer becomes a refusal."""
    try:
        yield results
    except InputError as error:
        raise ApiError(409, "unanswerable", sentence(error.cause)) from error


JobResults = Annotated[Results, Depends(_results_of_job)]


def _other_job(service: ServiceDep, caller: Caller, other_id: str) -> Job:
    return job_for_caller(service, caller, other_id)


def _row_of_variant(results: JobResults, variant_id: str) -> int:
    row = row_of(results, variant_id)
    if row is None:
        raise not_found("variant")
    return row


def _labels_of_job(service: ServiceDep, job: CallersJob, results: JobResults) -> Labels:
    """The last ones saved, on this job or on the one it was made from; else those that were submitted."""
    for job_id in filter(None, (job.id, job.source_id)):
        if (path := service.store.folders.labels(job_id)).is_file():
            return dict(json.loads(path.read_bytes())["groups"])
    return labels_of_run(results)


OtherJob = Annotated[Job, Depends(_other_job)]
VariantRow = Annotated[int, Depends(_row_of_variant)]
JobLabels = Annotated[Labels, Depends(_labels_of_job)]


def save_labels(service: Service, job: Job, results: Results, labels: Labels) -> Labels:
    """An empty label leaves its sample out of every group."""
    check_labels(results, labels)
    kept = {sample: label for sample in results.samples if (label := clean_text(labels.get(sample, "")))}
    path = service.store.folders.labels(job.id)
    partial = path.with_suffix(f".{uuid.uuid4().hex}")
    partial.write_text(json.dumps({"format_version": LABELS_FORMAT_VERSION, "groups": kept}), encoding="utf-8")
    sync(partial)
    partial.replace(path)
    return kept


def sentence(cause: str) -> str:
    return f"{cause[:1].upper()}{cause[1:]}{'' if cause.endswith('.') else '.'}"
