"""Routes that make jobs."""

import json
from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Header, Request, Response
from pydantic import BaseModel, ConfigDict, Field
from starlette.concurrency import run_in_threadpool

from bubblecall.app.api.job_models import JobDetail
from bubblecall.app.auth import Caller, CallersJob
from bubblecall.app.context import Service, ServiceDep
from bubblecall.app.errors import invalid
from bubblecall.app.services.example import submit_example
from bubblecall.app.services.jobs import results_folder
from bubblecall.app.services.multipart import Form, receive_form
from bubblecall.app.services.orders import Order
from bubblecall.app.services.samples import samples_of
from bubblecall.app.services.submission import (
    owned_files,
    parse_parameters,
    rerun_order,
    submit,
    upload_allowance,
)
from bubblecall.app.services.uploads import Upload
from bubblecall.engine import InputError, Parameters
from bubblecall.engine.samples.metadata import grouped_by
from bubblecall.store.models import Job, StoredFile, User

router = APIRouter(prefix="/jobs", tags=["Jobs"])

_FILE = {"type": "string", "format": "binary"}
# The route reads its own body, in order to stream it, so FastAPI cannot derive these.
_UPLOAD_FIELDS: dict[str, Any] = {
    "reads": {"type": "array", "items": _FILE, "description": "Files of reads, or tar or zip archives of them."},
    "reference": {**_FILE, "description": "A genome in FASTA, to place the variants on."},
}
_OTHER_FIELDS: dict[str, Any] = {
    "file_ids": {"type": "array", "items": {"type": "string"}, "description": "Reads that are here already."},
    "parameters": Parameters.model_json_schema(),
    "samples": {**_FILE, "description": "A sample sheet, or a JSON list. By default, the files are grouped."},
    "group_by": {"type": "string", "description": "The sheet's column that gives the groups."},
    "reference_id": {"type": "string", "description": "A reference that is here already."},
    "name": {"type": "string", "description": "By default, the samples' names."},
    "external_id": {"type": "string", "description": "Your own reference, by which you can find the job."},
}
_PLACEMENT_PARTS = ["reference_id", "parameters", "name", "external_id"]
_PLACEMENT_FIELDS = {name: (_UPLOAD_FIELDS | _OTHER_FIELDS)[name] for name in ["reference", *_PLACEMENT_PARTS]} | {
    "parameters": {"type": "object", "properties": {"map_flanks": {"type": "boolean"}}}
}


def _form_schema(fields: dict[str, Any]) -> dict[str, Any]:
    content = {"multipart/form-data": {"schema": {"type": "object", "properties": fields}}}
    return {"requestBody": {"required": True, "content": content}}


class Rerun(BaseModel):
    model_config = ConfigDict(extra="forbid")

    parameters: dict[str, Any] = Field({}, description="Only those that change.", examples=[{"max_indel": 10}])
    name: str | None = None
    external_id: str | None = None


IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Sending a request again with it makes no second job.",
    ),
]


def _allowance(request: Request, service: ServiceDep, caller: Caller, key: IdempotencyKey = None) -> int | None:
    return upload_allowance(service, caller, key, int(request.headers.get("content-length", 0)))


Allowance = Annotated[int | None, Depends(_allowance)]


@router.post("", status_code=202, openapi_extra=_form_schema(_UPLOAD_FIELDS | _OTHER_FIELDS))
async def submit_job(
    request: Request,
    response: Response,
    service: ServiceDep,
    caller: Caller,
    limit: Allowance,
    key: IdempotencyKey = None,
) -> JobDetail:
    """Upload reads and call their variants."""
    async with receive_form(request, service, uploads=_UPLOAD_FIELDS, parts=_OTHER_FIELDS, limit=limit) as form:
        job = await run_in_threadpool(lambda: submit(service, caller, _order_from(form, service, caller), key))
    return _accepted(request, response, job)


@router.post("/example", status_code=202)
def run_example(
    request: Request, response: Response, service: ServiceDep, caller: Caller, key: IdempotencyKey = None
) -> JobDetail:
    """Call variants in a small simulated data set."""
    return _accepted(request, response, submit_example(service, caller, key))


@router.post("/{job_id}/rerun", status_code=202)
def rerun_job(
    request: Request,
    response: Response,
    service: ServiceDep,
    caller: Caller,
    job: CallersJob,
    body: Rerun | None = None,
    key: IdempotencyKey = None,
) -> JobDetail:
    """Make a new job from the same reads, with other parameters. It reuses the graph where it can."""
    body = body or Rerun()
    order = replace(rerun_order(job, body.parameters, body.name), external_id=body.external_id)
    return _accepted(request, response, submit(service, caller, order, key))


@router.post("/{job_id}/place", status_code=202, openapi_extra=_form_schema(_PLACEMENT_FIELDS))
async def place_job(
    request: Request,
    response: Response,
    service: ServiceDep,
    caller: Caller,
    job: CallersJob,
    limit: Allowance,
    key: IdempotencyKey = None,
) -> JobDetail:
    """Make a new job with this one's variants and IDs, placed on a reference. Nothing is called again."""
    results_folder(service, job)  # refuses before the upload if there are no results
    async with receive_form(request, service, uploads=["reference"], parts=_PLACEMENT_PARTS, limit=limit) as form:
        order = await run_in_threadpool(_placement_from, form, service, caller, job)
        placed = await run_in_threadpool(submit, service, caller, order, key)
    return _accepted(request, response, placed)


def _parameter_values(form: Form) -> dict[str, Any]:
    try:
        values = json.loads(form.text("parameters") or "{}")
    except (ValueError, RecursionError) as error:
        raise invalid("parameters", f'must be JSON, such as {{"kmer_size": 31}} ({error})') from error
    if not isinstance(values, dict):
        raise invalid("parameters", "must be a JSON object")
    return values


def _reference_from(form: Form, service: Service, caller: User) -> Upload | StoredFile | None:
    with service.store.read() as session:
        stored = owned_files(session, caller, form.texts("reference_id"), "reference_id")
    given: list[Upload | StoredFile] = [*form.uploads["reference"], *stored]
    if len(given) > 1:
        raise invalid("reference", "give one file, which may hold many sequences")
    return given[0] if given else None


def _placement_from(form: Form, service: Service, caller: User, source: Job) -> Order:
    changes, reference = _parameter_values(form), _reference_from(form, service, caller)
    if reference is None:
        raise invalid("reference", "add a genome in FASTA")
    if changes.keys() - {"map_flanks"}:
        raise invalid("parameters", "only map_flanks can change without calling again")
    order = rerun_order(source, changes, form.text("name") or f"{source.name} on {reference.name}")
    order = replace(order, external_id=form.text("external_id"))
    return replace(order, uploads=form.uploads["reference"], reference_id=reference.id, place_only=True)


def _order_from(form: Form, service: Service, caller: User) -> Order:
    parameters, reference = parse_parameters(_parameter_values(form)), _reference_from(form, service, caller)
    with service.store.read() as session:
        stored = owned_files(session, caller, form.texts("file_ids"))
    if not form.uploads["reads"] and not stored:
        raise invalid("reads", "add at least one file of reads")
    sheet = samples_of(service.store, [*form.uploads["reads"], *stored], form.part("samples"))
    used = {file.path.name for sample in sheet.samples for file in sample.files}
    try:
        samples = grouped_by(sheet.samples, column) if (column := form.text("group_by")) else sheet.samples
    except InputError as error:
        raise invalid("group_by", error.cause) from error
    return Order(
        samples,
        parameters,
        uploads=[upload for upload in form.uploads["reads"] if upload.id in used] + form.uploads["reference"],
        name=form.text("name"),
        warnings=sheet.warnings,
        reference_id=reference.id if reference else None,
        external_id=form.text("external_id"),
    )


def _accepted(request: Request, response: Response, job: Job) -> JobDetail:
    response.headers["Location"] = request.url_for("get_job", job_id=job.id).path
    return JobDetail.of(job)
