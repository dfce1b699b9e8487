"""What the web process holds while it runs."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from bubblecall.settings import Settings
from bubblecall.store import Store
from bubblecall.worker.queue import JobQueue


@dataclass(frozen=True)
class Service:
    settings: Settings
    store: Store
    queue: JobQueue


async def service_of(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


ServiceDep = Annotated[Service, Depends(service_of)]
