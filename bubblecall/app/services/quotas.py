"""How much of the disk each user holds, and may hold."""

import shutil
from dataclasses import dataclass

from pydantic import ByteSize
from sqlalchemy import func, select, union_all
from sqlalchemy.orm import Session

from bubblecall.app.errors import ApiError
from bubblecall.store import Store
from bubblecall.store.models import Job, StoredFile, Transfer, User


@dataclass(frozen=True)
class Storage:
    """In bytes."""

    used: int
    quota: int | None

    def check_room(self, size: int) -> None:
        if self.quota is not None and self.used + size > self.quota:
            more = f", so there is no room for {readable(size)} more" if size else ""
            message = f"You use {readable(self.used)} of your {readable(self.quota)}{more}."
            raise ApiError(413, "over_quota", f"{message} Delete jobs or library files, or ask an admin for more.")


def readable(size: int) -> str:
    """In powers of 1024, as quotas are set."""
    return ByteSize(size).human_readable(separator=" ").replace(".0 ", " ")


def bytes_by_owner(session: Session, owner: User | None = None) -> dict[str, int]:
    """Files count once however many jobs use them, and a transfer counts whole from its start."""
    parts = [
        select(StoredFile.owner_id, StoredFile.size),
        select(Job.owner_id, Job.disk_bytes),
        select(Transfer.owner_id, Transfer.size).where(Transfer.error.is_(None)),
    ]
    held = union_all(*(part.filter_by(owner_id=owner.id) if owner else part for part in parts)).subquery()
    sums = session.execute(select(held.c.owner_id, func.sum(held.c.size)).group_by(held.c.owner_id))
    return {owner_id: int(size) for owner_id, size in sums}


def quota_of(store: Store, user: User) -> int | None:
    return store.settings.quota_per_user if user.quota is None else user.quota


def storage_of(store: Store, session: Session, user: User) -> Storage:
    """Inside a write transaction, it holds until the commit."""
    return Storage(bytes_by_owner(session, user).get(user.id, 0), quota_of(store, user))


def check_transfers(store: Store, session: Session, user: User, new: list[Transfer]) -> None:
    largest, size = max(new, key=lambda transfer: transfer.size), sum(transfer.size for transfer in new)
    if largest.size > store.settings.max_upload:
        message = f"A file can hold at most {store.settings.max_upload:,} bytes, and {largest.name} has more."
        raise ApiError(413, "too_large", message)
    storage_of(store, session, user).check_room(size)
    if size > shutil.disk_usage(store.folders.files).free:
        raise ApiError(507, "disk_full", f"The server's disk has no room for {readable(size)} more.")
