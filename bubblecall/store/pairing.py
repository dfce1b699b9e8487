"""A data folder and a database belong together.

Housekeeping removes files that have no row, so a process that was given the wrong database would empty the folder.
"""

import json

from sqlalchemy import Column, Connection, String, Table, select

from bubblecall.store.folders import Folders, sync
from bubblecall.store.models import Base, new_id

FOLDER_FORMAT_VERSION = 1

installation = Table("installation", Base.metadata, Column("id", String(24), primary_key=True))


def pair(connection: Connection, folders: Folders) -> bool:
    """Pair a new database with a new folder, and tell whether these two are a pair. Needs the write lock."""
    marker = folders.root / "installation.json"
    if known := connection.scalar(select(installation.c.id)):
        return marker.exists() and bool(json.loads(marker.read_bytes())["id"] == known)
    if marker.exists() or any(folders.files.iterdir()) or any(folders.jobs.iterdir()):
        return False
    connection.execute(installation.insert().values(id=(fresh := new_id())))
    marker.write_text(json.dumps({"format_version": FOLDER_FORMAT_VERSION, "id": fresh}), encoding="utf-8")
    sync(marker)
    return True
