"""The route that tells callers who they are."""

from fastapi import APIRouter
from pydantic import BaseModel, Field

from bubblecall.app.auth import Caller
from bubblecall.app.context import ServiceDep
from bubblecall.app.services.quotas import storage_of

router = APIRouter(tags=["Account"])


class Account(BaseModel):
    name: str
    used_bytes: int = Field(description="Reads, results and unfinished uploads.")
    quota_bytes: int | None
    max_running: int | None = Field(description="Further jobs wait in the queue.")
    retention_days: float | None


@router.get("/me")
def get_account(service: ServiceDep, caller: Caller) -> Account:
    """Your name and your limits. Null means no limit."""
    with service.store.read() as session:
        storage = storage_of(service.store, session, caller)
    return Account(
        name=caller.name,
        used_bytes=storage.used,
        quota_bytes=storage.quota,
        max_running=service.settings.max_running_per_user if caller.max_running is None else caller.max_running,
        retention_days=service.settings.retention_days,
    )
