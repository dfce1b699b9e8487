"""Copying every row from one database to another, of either kind and at any revision."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import JSON, Connection, MetaData, Table, bindparam, event, select

from bubblecall.store.schema import upgrade

_ROWS_AT_ONCE = 500


def tables_of(sqlite: Connection) -> list[Table]:
    """Parents first, and with types that suit any database."""
    schema = MetaData()

    @event.listens_for(schema, "column_reflect")
    def generalise(_inspector: Any, _table: Table, column: dict[str, Any]) -> None:
        column["type"] = JSON(none_as_null=True) if isinstance(column["type"], JSON) else column["type"].as_generic()

    schema.reflect(sqlite)
    return [table for table in schema.sorted_tables if table.name != "alembic_version"]


def copy_rows(source: Connection, target: Connection, revision: str, leaving_out: Collection[str] = ()) -> None:
    """`target` has no tables yet. One of the two is SQLite, which tells what the tables are."""
    upgrade(target, revision)
    tables = tables_of(target if target.dialect.name == "sqlite" else source)
    tables = [table for table in tables if table.name not in leaving_out]
    for table in reversed(tables):  # the first migration makes a user
        target.execute(table.delete())
    for table in tables:
        _copy_table(source, target, table)


def _copy_table(source: Connection, target: Connection, table: Table) -> None:
    """A row may point to a later one of its own table, so such columns are filled last."""
    looping = [key for key in table.foreign_keys if key.column.table is table]
    blank = dict.fromkeys(key.parent.name for key in looping)
    for rows in source.execute(select(table), execution_options={"yield_per": _ROWS_AT_ONCE}).mappings().partitions():
        target.execute(table.insert(), [{**row, **blank} for row in rows])
    for key in looping:
        links = select(key.column.label("child"), key.parent.label("parent")).where(key.parent.is_not(None))
        if found := [row._asdict() for row in source.execute(links)]:
            change = table.update().where(key.column == bindparam("child")).values({key.parent: bindparam("parent")})
            target.execute(change, found)
