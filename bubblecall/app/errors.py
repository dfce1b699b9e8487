"""The one format of every refusal: {"error": {"code", "message", "fields"}}."""

import errno
import logging
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field
from sqlalchemy.exc import OperationalError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from bubblecall.app.sub_path import path_of
from bubblecall.engine.lowlevel.locks import LocksUnsupported

log = logging.getLogger(__name__)


class FieldProblem(BaseModel):
    field: str = Field(description="Such as `parameters.kmer_size` or `samples`.")
    message: str


class ErrorDetail(BaseModel):
    code: str = Field(description="Stable, for programs; such as `invalid` or `not_found`.")
    message: str
    fields: list[FieldProblem]


class ErrorBody(BaseModel):
    error: ErrorDetail


class ApiError(Exception):
    """A refusal whose message is fit to show to the caller."""

    def __init__(
        self,
        status: int,
        code: str,
        message: str,
        *,
        fields: Iterable[FieldProblem] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        Exception.__init__(self, message)  # the next base of a subclass may take other arguments
        self.status, self.headers = status, headers
        self.detail = ErrorDetail(code=code, message=message, fields=list(fields))

    def response(self) -> Response:
        return JSONResponse(ErrorBody(error=self.detail).model_dump(), self.status, self.headers)


def not_found(what: str) -> ApiError:
    return ApiError(404, "not_found", f"There is no such {what}.")


def invalid(field: str, message: str) -> ApiError:
    return _invalid([FieldProblem(field=field, message=message)])


def invalid_fields(errors: Iterable[Mapping[str, Any]], *prefix: str) -> ApiError:
    """From Pydantic's list of errors. A field that could have several types keeps only its first complaint."""
    problems: dict[str, str] = {}
    for error in errors:
        path = [*prefix, *map(str, error["loc"])]
        if error["type"] != "extra_forbidden":  # from here on, the path names a union's member
            path = path[: next((i for i, part in enumerate(path) if "[" in part or "-" in part), None)]
        problems.setdefault(_printable(".".join(path)), _printable(error["msg"].removeprefix("Value error, ")))
    return _invalid([FieldProblem(field=field, message=message) for field, message in problems.items()])


def _printable(text: str) -> str:
    return text.encode(errors="replace").decode()  # JSON can carry half a surrogate pair, and UTF-8 cannot


def _invalid(problems: list[FieldProblem]) -> ApiError:
    return ApiError(422, "invalid", "; ".join(f"{p.field}: {p.message}" for p in problems), fields=problems)


def as_api_error(error: Exception) -> ApiError:
    match error:
        case ApiError():
            return error
        case RequestValidationError():  # each path starts with "query", "body" or the like
            return invalid_fields({**item, "loc": item["loc"][1:] or item["loc"]} for item in error.errors())
        case HTTPException():
            code = HTTPStatus(error.status_code).name.lower()
            return ApiError(error.status_code, code, str(error.detail), headers=error.headers)
        case ClientDisconnect():
            return ApiError(400, "bad_request", "The request was cut short.")
        case OSError(errno=errno.ENOSPC | errno.EDQUOT):
            return ApiError(507, "disk_full", "The server's disk is full.")
        case LocksUnsupported():
            log.error("%s", error)
            return ApiError(500, "internal", "The server's disk cannot lock files. Its log says what to do.")
        case OperationalError():
            log.error("The database cannot be used: %s", error.orig)
            return ApiError(503, "unavailable", "The database is not available.", headers={"Retry-After": "5"})
    log.error("A request failed", exc_info=error)
    return ApiError(500, "internal", "Bubblecall met an unexpected error. The server's log has the details.")


def handle_errors(app: FastAPI) -> None:
    """Outside /api, `app.state.error_page(request, error)` answers instead, if it is set."""

    def respond(request: Request, error: Exception) -> Response:
        refusal = as_api_error(error)
        page = getattr(app.state, "error_page", None)
        in_api = path_of(request).startswith("/api/")
        return page(request, refusal) if page and not in_api else refusal.response()

    expected = (ApiError, RequestValidationError, HTTPException, ClientDisconnect, OSError, OperationalError)
    for kind in (*expected, Exception):
        app.add_exception_handler(kind, respond)
