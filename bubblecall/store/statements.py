"""Statements that SQLite 3.26, as in RHEL 8, takes too. It has no RETURNING, and binds at most 999 values."""

from collections.abc import Iterable

from sqlalchemy import ColumnElement, bindparam, delete, select
from sqlalchemy.orm import InstrumentedAttribute, Session


def delete_rows(session: Session, key: InstrumentedAttribute[str], *which: ColumnElement[bool]) -> list[str]:
    """The keys of the rows that it deleted. It needs the write lock, under which both statements see the same rows."""
    keys = list(session.scalars(select(key).where(*which)))
    if keys:
        session.execute(delete(key.class_).where(among(key, keys)), execution_options={"synchronize_session": False})
    return keys


def among(column: ColumnElement[str] | InstrumentedAttribute[str], ids: Iterable[str]) -> ColumnElement[bool]:
    """For any number of ids, since they are written into the statement."""
    return column.in_(bindparam(None, list(ids), expanding=True, literal_execute=True))
