"""A data folder and a database belong together.

Housekeeping sets aside files that have no row, so a process that was given the wrong database would empty the folder.
"""

import json

from sqlalchemy import Column, Connection, String, Table, select

from bubblecall.store.errors import StoreError
from bubblecall.store.folders import Folders, sync
from bubblecall.store.models import Base, new_id

FOLDER_FORMAT_VERSION = 1

installation = Table("installation", Base.metadata, Column("id", String(24), primary_key=True))


def installation_of(connection: Connection) -> str | None:
    known: str | None = connection.scalar(select(installation.c.id))
    return known


def pair_if_new(connection: Connection, folders: Folders) -> None:
    """Only a new database and a new folder become a pair. Needs the write lock."""
    if not (folders.holds_data() or installation_of(connection)):
        connection.execute(installation.insert().values(id=(fresh := new_id())))
        mark(folders, fresh)


def mark(folders: Folders, installation_id: str) -> None:
    text = json.dumps({"format_version": FOLDER_FORMAT_VERSION, "id": installation_id})
    folders.marker.write_text(text, encoding="utf-8")
    sync(folders.marker)


def check_pair(connection: Connection, folders: Folders) -> None:
    if not (folders.marker.exists() and json.loads(folders.marker.read_bytes())["id"] == installation_of(connection)):
        raise StoreError(
            f"{folders.root} and the database do not belong together. Give all processes the same "
            "BUBBLECALL_DATA_DIR and BUBBLECALL_DATABASE_URL, and start with both empty or neither. "
            "If a restore was cut short, run it again"
        )
