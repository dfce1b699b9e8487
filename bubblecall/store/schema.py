"""The database's revision, and bringing it to another."""

from pathlib import Path

from sqlalchemy import Connection, inspect

from bubblecall.store.errors import StoreError

MIGRATIONS = Path(__file__).parent / "migrations"


def revision_of(connection: Connection) -> str | None:
    """None for a database that Bubblecall has never opened."""
    if not inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def upgrade(connection: Connection, revision: str) -> None:
    """Inside the caller's transaction."""
    from alembic import command, config, util

    setup = config.Config(attributes={"connection": connection})
    setup.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
    try:
        command.upgrade(setup, revision)
    except util.CommandError as error:
        raise StoreError(f"the database comes from a later version of Bubblecall ({error})") from error
