"""A user's library: the read files that stay, so that later jobs can name them."""

from sqlalchemy import ColumnElement, func, select, update

from bubblecall.app.errors import not_found
from bubblecall.app.services.uploads import clean_text
from bubblecall.store import Store, removal, transfers
from bubblecall.store.models import StoredFile, Transfer, User, job_files
from bubblecall.store.models.base import is_id


def list_files(
    store: Store, owner: User, *, name: str = "", sha256: str | None = None, limit: int, offset: int = 0
) -> tuple[list[StoredFile], int]:
    """One page, newest first, of the files with `name` in their name, and how many there are in all."""
    where: list[ColumnElement[bool]] = [StoredFile.owner_id == owner.id, StoredFile.in_library.is_(True)]
    if name:
        where.append(StoredFile.name.icontains(clean_text(name), autoescape=True))
    if sha256:
        where.append(StoredFile.sha256 == sha256.lower())
    page = select(StoredFile).where(*where).order_by(StoredFile.created_at.desc(), StoredFile.id)
    with store.read() as session:
        total = session.scalar(select(func.count(StoredFile.id)).where(*where)) or 0
        return list(session.scalars(page.limit(limit).offset(offset))), total


def list_transfers(store: Store, owner: User, *, limit: int, offset: int = 0) -> tuple[list[Transfer], int]:
    """Oldest first, which is the order in which imports are copied."""
    page = select(Transfer).filter_by(owner_id=owner.id).order_by(Transfer.created_at, Transfer.id)
    with store.read() as session:
        total = session.scalar(select(func.count(Transfer.id)).filter_by(owner_id=owner.id)) or 0
        return list(session.scalars(page.limit(limit).offset(offset))), total


def job_counts(store: Store, files: list[StoredFile]) -> dict[str, int]:
    """How many jobs use each file."""
    file_id = job_files.c.file_id
    query = (
        select(file_id, func.count().label("jobs")).where(file_id.in_([file.id for file in files])).group_by(file_id)
    )
    with store.read() as session:
        return {row.file_id: row.jobs for row in session.execute(query)}


def find_file(store: Store, owner: User, file_id: str) -> StoredFile | Transfer:
    """A file in the library or on its way there. Another's looks the same as none."""
    if is_id(file_id):
        with store.read() as session:  # in this order, so that one that is just finishing is found
            found = session.get(Transfer, file_id) or session.get(StoredFile, file_id)
        if found and found.owner_id == owner.id and (isinstance(found, Transfer) or found.in_library):
            return found
    raise not_found("file")


def remove_file(store: Store, file_id: str) -> None:
    """The bytes go at once, or with the last job that uses them."""
    transfers.discard(store, Transfer.id == file_id)
    with store.write() as session:
        session.execute(update(StoredFile).filter_by(id=file_id).values(in_library=False, expires_at=None))
    removal.delete_unused_files(store)
