"""The forms that make jobs, and the check that they make before any upload."""

from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel

from bubblecall.app.api.job_models import JobDetail
from bubblecall.app.auth import CallersJob
from bubblecall.app.pages.fields import form_fields
from bubblecall.app.pages.rendering import render
from bubblecall.app.services.samples import ListedSample
from bubblecall.app.services.submission import check_fit, parse_parameters
from bubblecall.engine import Parameters
from bubblecall.engine.model.parameters import option_of
from bubblecall.engine.samples.sheet import SHEET_TEMPLATE

router = APIRouter()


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


@router.post("/form/check", status_code=204)
def check_draft(draft: Draft) -> None:
    """So that a mistyped parameter does not cost an upload of many gigabytes."""
    check_fit(draft.samples, parse_parameters(draft.parameters), has_reference=draft.has_reference)


def _parameter_fields(values: dict[str, Any]) -> dict[str, Any]:
    return {"fields": form_fields(Parameters, values), "option_of": option_of}
