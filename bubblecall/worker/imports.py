"""Copies files from import folders into libraries. A copy that was cut short goes on where it stopped."""

import os
import time
from contextlib import suppress
from datetime import timedelta

from sqlalchemy import select, update

from bubblecall.store import Store, transfers
from bubblecall.store.import_folders import ImportFolder, Unreachable
from bubblecall.store.models import Transfer, User, now


def run_imports(store: Store) -> None:
    while claimed := _claim(store):
        transfer, owner = claimed
        try:
            with suppress(transfers.WrongOffset):  # another worker has taken over
                _copy(store, transfer, owner)
                transfers.finish(store, transfer)
        except Unreachable as error:
            transfers.give_up(store, transfer, str(error))
        except OSError as error:
            transfers.give_up(store, transfer, f"the copy failed: {error.strerror}")


def _claim(store: Store) -> tuple[Transfer, User] | None:
    lapsed = now() - timedelta(seconds=store.settings.lease_seconds)
    waiting = (
        select(Transfer, User)
        .join(User)
        .where(Transfer.source.is_not(None), Transfer.error.is_(None))
        .where(Transfer.claimed_at.is_(None) | (Transfer.claimed_at < lapsed))
        .order_by(Transfer.created_at)
        .limit(1)
    )
    with store.read() as session:  # an idle worker takes no write lock
        if session.execute(waiting).first() is None:
            return None
    with store.write() as session:
        for transfer, owner in session.execute(waiting):
            transfer.claimed_at = now()
            return transfer, owner
    return None


def _copy(store: Store, transfer: Transfer, owner: User) -> None:
    assert transfer.source is not None
    folder, path = transfer.source["folder"], transfer.source["path"]
    if folder not in store.settings.import_folders:
        raise Unreachable(f"the worker has no import folder called {folder}")
    offset, renewed = transfers.received(store, transfer), time.monotonic()
    with ImportFolder(store.settings, folder, owner).open_file(path) as source:
        while piece := os.pread(source, min(transfers.PIECE_BYTES, transfer.size - offset), offset):
            transfers.append(store, transfer, offset, piece)
            offset += len(piece)
            if time.monotonic() - renewed > store.settings.lease_seconds / 4:
                with store.write() as session:
                    session.execute(update(Transfer).filter_by(id=transfer.id).values(claimed_at=now()))
                renewed = time.monotonic()
        status = os.fstat(source)
    if (offset, status.st_size, status.st_mtime_ns) != (transfer.size, transfer.size, transfer.source["modified_ns"]):
        raise Unreachable(f"{path!r} changed while it was being imported; try again once it is complete")
