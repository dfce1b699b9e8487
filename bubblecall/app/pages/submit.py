"""The forms that make jobs, and the two checks that they make before any upload."""

from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field, TypeAdapter, ValidationError
from starlette.concurrency import run_in_threadpool

from bubblecall.app.api.job_models import JobDetail
from bubblecall.app.auth import CallersJob
from bubblecall.app.context import ServiceDep
from bubblecall.app.errors import invalid
from bubblecall.app.pages.fields import form_fields
from bubblecall.app.pages.rendering import render
from bubblecall.app.services.multipart import SmallPart, receive_form
from bubblecall.app.services.samples import LaneFile, ListedSample
from bubblecall.app.services.submission import check_fit, parse_parameters
from bubblecall.engine import InputError, Parameters, ReadFile
from bubblecall.engine.model.parameters import option_of
from bubblecall.engine.reads.limits import MAX_FILES
from bubblecall.engine.samples.names import group_files
from bubblecall.engine.samples.sheet import SHEET_TEMPLATE, Sheet, read_uploaded_sheet

router = APIRouter()

_NAMES = TypeAdapter[list[str]](Annotated[list[Annotated[str, Field(max_length=1000)]], Field(max_length=MAX_FILES)])


class Draft(BaseModel):
    parameters: dict[str, Any]
    samples: list[ListedSample]
    has_reference: bool


@router.get("/")
def new_job_page(request: Request) -> Response:
    return render(request, "submit.html", **_parameter_fields({}))


@router.get("/jobs/{job_id}/rerun")
def rerun_page(request: Request, job: CallersJob) -> Response:
    return render(request, "rerun.html", job=JobDetail.of(job), **_parameter_fields(job.parameters))


@router.get("/form/sample-sheet.csv")
def sheet_template() -> Response:
    headers = {"Content-Disposition": 'attachment; filename="sample-sheet.csv"'}
    return Response(SHEET_TEMPLATE, media_type="text/csv", headers=headers)


@router.post("/form/samples")
async def preview_samples(request: Request, service: ServiceDep) -> dict[str, Any]:
    """The samples that these file names make, by a sheet if there is one. Files are indices among the names."""
    async with receive_form(request, service, uploads=(), parts=("names", "sheet")) as form:
        sheet = await run_in_threadpool(_grouped, form.text("names") or "[]", form.part("sheet"))
    return {
        "samples": [
            sample.model_dump() | {"files": [_entry(file) for file in sample.files]} for sample in sheet.samples
        ],
        "warnings": [warning.message for warning in sheet.warnings],
    }


@router.post("/form/check", status_code=204)
def check_draft(draft: Draft) -> None:
    """So that a mistyped parameter does not cost an upload of many gigabytes."""
    check_fit(draft.samples, parse_parameters(draft.parameters), has_reference=draft.has_reference)


def _entry(file: ReadFile) -> int | LaneFile:
    index = int(file.path.name)
    return LaneFile(file=index, barcode=file.barcode) if file.barcode else index


def _grouped(names: str, sheet: SmallPart | None) -> Sheet:
    try:
        files = [ReadFile(path=Path(str(index)), name=name) for index, name in enumerate(_NAMES.validate_json(names))]
    except ValidationError as error:
        raise invalid("reads", f"a job takes at most {MAX_FILES:,} files") from error
    try:
        return (
            read_uploaded_sheet(sheet.content, sheet.filename or "sheet", files)
            if sheet
            else Sheet(group_files(files), [])
        )
    except InputError as error:
        raise invalid("sheet", str(error)) from error


def _parameter_fields(values: dict[str, Any]) -> dict[str, Any]:
    return {"fields": form_fields(Parameters, values), "option_of": option_of}
