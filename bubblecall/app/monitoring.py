"""Routes for load balancers and Prometheus. They need no login, and tell nothing about any user."""

import os
from contextlib import suppress

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel
from sqlalchemy.exc import DBAPIError

from bubblecall.app.context import ServiceDep
from bubblecall.store.status import live_workers, try_writing
from bubblecall.worker.queue import BROKER_ERRORS

router = APIRouter(tags=["Monitoring"])


class Readiness(BaseModel):
    database: bool = False
    redis: bool = False
    data_dir: bool = False
    workers: int = 0


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz")
async def health() -> dict[str, str]:
    """The web process answers."""
    return {"status": "ok"}


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", responses={503: {"model": Readiness}})
def readiness(service: ServiceDep, response: Response) -> Readiness:
    """503 unless the database, Redis and the data folder can be used. Workers are counted, but not required."""
    found = Readiness(data_dir=os.access(service.store.folders.incoming, os.W_OK))
    with suppress(DBAPIError):
        found.workers = len(live_workers(service.store))
        try_writing(service.store)
        found.database = True
    with suppress(*BROKER_ERRORS):
        found.redis = bool(service.queue.redis.ping())
    if not (found.database and found.redis and found.data_dir):
        response.status_code = 503
    return found


@router.head("/metrics", include_in_schema=False)
@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """In Prometheus's text format."""
    return Response(generate_latest(request.app.state.metrics), media_type=CONTENT_TYPE_LATEST)
