"""A user's library: the read files that stay, so that later jobs can name them."""

from sqlalchemy import ColumnElement, func, or_, select
from sqlalchemy.orm import Session

from bubblecall import audit
from bubblecall.app.errors import not_found
from bubblecall.app.services.quotas import check_transfers
from bubblecall.app.services.uploads import clean_text
from bubblecall.store import Store, removal, transfers
from bubblecall.store.models import StoredFile, Transfer, User, job_files
from bubblecall.store.models.base import is_id
from bubblecall.store.statements import among


def list_files(
    store: Store, owner: User, *, name: str = "", sha256: str | None = None, limit: int, offset: int = 0
) -> tuple[list[StoredFile], int]:
    """One page, newest first, of the files with `name` in their name, and how many there are in all."""
    where: list[ColumnElement[bool]] = [StoredFile.owner_id == owner.id, StoredFile.in_library.is_(True)]
    if name:
        where.append(
            or_(*(each.icontains(clean_text(name), autoescape=True) for each in (StoredFile.name, StoredFile.folder)))
        )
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


def earlier_copies(store: Store, owner: User, files: list[StoredFile]) -> dict[str, StoredFile]:
    """By id, for the files whose bytes the library held already: the first that had them."""
    held = select(StoredFile).filter_by(owner_id=owner.id, in_library=True).where(StoredFile.size > 0)
    held = held.where(among(StoredFile.sha256, {file.sha256 for file in files}))
    with store.read() as session:
        first = {each.sha256: each for each in session.scalars(held.order_by(StoredFile.created_at.desc()))}
    return {file.id: first[file.sha256] for file in files if first.get(file.sha256, file).id != file.id}


def find_file(store: Store, owner: User, file_id: str) -> StoredFile | Transfer:
    """A file in the library or on its way there. Another's looks the same as none."""
    if is_id(file_id):
        with store.read() as session:  # in this order, so that one that is just finishing is found
            found = session.get(Transfer, file_id) or session.get(StoredFile, file_id)
        if found and found.owner_id == owner.id and (isinstance(found, Transfer) or found.in_library):
            return found
    raise not_found("file")


def begin_uploads(
    store: Store, owner: User, wanted: list[Transfer], *, reuse: bool = False
) -> list[StoredFile | Transfer]:
    """All of them, or none if they do not fit.

    An upload of the same key stands in for a new one. With `reuse`, so does a whole file of the same checksum.
    """
    with store.write() as session:
        known = _known_uploads(session, owner) if any(each.upload_key or each.sha256 for each in wanted) else {}
        found = [
            known.get((each.upload_key, *_naming(each)))
            or (known.get((each.sha256, *_naming(each))) if reuse else None)
            or each
            for each in wanted
        ]
        if new := [upload for upload, file in zip(wanted, found, strict=True) if file is upload]:
            check_transfers(store, session, owner, new)
            transfers.begin(store, session, new)
    return found


def remove_file(store: Store, file_id: str) -> None:
    """The bytes go at once, or with the last job that uses them."""
    transfers.discard(store, Transfer.id == file_id)
    with store.write() as session:
        if file := session.get(StoredFile, file_id):
            file.in_library, file.expires_at = False, None
    if file:
        audit.record("file_removed_from_library", file=file_id)
    removal.delete_unused_files(store)


def _naming(file: StoredFile | Transfer) -> tuple[str | None, str, int]:
    return file.folder, file.name, file.size


def _known_uploads(session: Session, owner: User) -> dict[tuple[object, ...], StoredFile | Transfer]:
    """By their key, id or checksum, each with their folder, name and size."""
    unfinished = session.scalars(select(Transfer).where(Transfer.owner_id == owner.id, Transfer.source.is_(None))).all()
    whole = session.scalars(select(StoredFile).filter_by(owner_id=owner.id, in_library=True)).all()
    files: list[StoredFile | Transfer] = [*unfinished, *whole]
    keys = [(key, file) for file in files for key in (file.id, file.upload_key) if key]
    return {(key, *_naming(file)): file for key, file in (*keys, *((file.sha256, file) for file in whole))}
