"""`bubblecall admin`: users, the queue, the disk and backups. It works on the database, so no server need run."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from getpass import getpass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bubblecall.app.cli import backups
from bubblecall.app.cli.stores import DataDir, as_operator, opened_store
from bubblecall.app.cli.terminal import fail, say

if TYPE_CHECKING:
    from bubblecall.store import Store

app = typer.Typer(help="Manage a service's users, queue and backups.", no_args_is_help=True, add_completion=False)

Name = Annotated[str, typer.Argument(help="The user's name, in any case.", show_default=False)]
Quota = Annotated[str | None, typer.Option(help="Such as 500G, or `default` for BUBBLECALL_QUOTA_PER_USER.")]
MaxRunning = Annotated[str | None, typer.Option(help="Jobs at once, or `default` for BUBBLECALL_MAX_RUNNING_PER_USER.")]
PasswordStdin = Annotated[bool, typer.Option("--password-stdin", help="Read the password, instead of making one up.")]


@app.command()
def status(data_dir: DataDir = None) -> None:
    """Show the disk, the workers and the queue."""
    from bubblecall.app.services.overview import overview
    from bubblecall.app.services.quotas import readable

    with _opened(data_dir) as store:
        found = overview(store)
    print(f"Disk: {readable(found.disk_free)} free of {readable(found.disk_size)}")
    print("Jobs:", ", ".join(f"{count} {state}" for state, count in found.jobs.items()))
    if found.set_aside:
        print(f"Set aside: {found.set_aside} files and jobs that the database does not know")
    print(f"Workers: {len(found.workers)}")
    if found.workers:
        print()
        _print_table("WORKER VERSION SLOTS", ((w.name, w.version, w.slots) for w in found.workers))
    if found.queue:
        print()
        rows = [(j.id, j.owner, j.state, f"{j.progress:.0%}", f"{j.created_at:%Y-%m-%dT%H:%MZ}") for j in found.queue]
        _print_table("JOB OWNER STATE PROGRESS SUBMITTED", rows)


@app.command()
def cancel(job_id: str, data_dir: DataDir = None) -> None:
    """Cancel anyone's queued or running job."""
    from bubblecall.app.services.overview import cancel_any_job

    with _opened(data_dir) as store:
        say(f"The job's state is {cancel_any_job(store, job_id)}.")


@app.command()
def users(data_dir: DataDir = None) -> None:
    """List the users, with their storage and limits."""
    from bubblecall.app.services.overview import user_rows
    from bubblecall.app.services.quotas import readable

    with _opened(data_dir) as store:
        rows = [
            (
                row.user.name,
                "disabled" if row.user.disabled else "admin" if row.user.is_admin else "user",
                readable(row.storage.used),
                "none" if row.storage.quota is None else readable(row.storage.quota),
                "default" if row.user.max_running is None else row.user.max_running,
                sum(row.jobs.values()),
            )
            for row in user_rows(store)
        ]
    _print_table("NAME ROLE USED QUOTA MAX-RUNNING JOBS", rows)


@app.command()
def add_user(
    name: Name,
    admin: Annotated[bool, typer.Option("--admin", help="Let them manage the service.")] = False,
    quota: Quota = None,
    max_running: MaxRunning = None,
    password_stdin: PasswordStdin = False,
    no_password: Annotated[bool, typer.Option("--no-password", help="For single sign-on, or for a LIMS.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Add a user, and print their first password."""
    from bubblecall.app.services import accounts

    if no_password and password_stdin:
        fail("give --no-password or --password-stdin, not both")
    with _opened(data_dir) as store:
        limits = accounts.parse_limits(quota, max_running)
        password = None if no_password else _password(password_stdin)
        user = accounts.add_user(store, name, password, is_admin=admin, **limits)
    say(f"Added {user.name} to the service whose data is in {store.settings.data_dir}.")
    if password and not password_stdin:
        print(password)


@app.command()
def set_user(
    name: Name,
    admin: Annotated[bool | None, typer.Option("--admin/--no-admin", show_default=False)] = None,
    disabled: Annotated[bool | None, typer.Option("--disable/--enable", help="Their data is kept.")] = None,
    quota: Quota = None,
    max_running: MaxRunning = None,
    data_dir: DataDir = None,
) -> None:
    """Change a user's role or limits."""
    from bubblecall.app.services import accounts

    flags = {column: value for column, value in {"is_admin": admin, "disabled": disabled}.items() if value is not None}
    with _opened(data_dir) as store:
        if not (changes := flags | accounts.parse_limits(quota, max_running)):
            fail("say what to change; --help lists the options")
        accounts.change_user(store, accounts.named_user(store, name), **changes)


@app.command()
def reset_password(name: Name, password_stdin: PasswordStdin = False, data_dir: DataDir = None) -> None:
    """Print a new password for a user, and sign them out everywhere."""
    from bubblecall.app.services import accounts

    with _opened(data_dir) as store:
        accounts.set_password(store, accounts.named_user(store, name), password := _password(password_stdin))
    if not password_stdin:
        print(password)


@app.command()
def add_key(
    name: Name,
    label: Annotated[str, typer.Option(help="What it is for.")] = "Made by an admin",
    replace: Annotated[bool, typer.Option("--replace", help="Revoke all their other keys.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Print a new API key for a user, such as a LIMS."""
    from bubblecall.app.services import accounts, keys

    with _opened(data_dir) as store:
        user = accounts.named_user(store, name)
        for key in keys.list_keys(store, user) if replace else []:
            keys.revoke_key(store, user, key.id)
        print(keys.create_key(store, user, label))


@app.command()
def remove_user(
    name: Name, yes: Annotated[bool, typer.Option("--yes", help="Do not ask.")] = False, data_dir: DataDir = None
) -> None:
    """Delete a user with all their jobs and files."""
    from bubblecall.app.services import accounts

    with _opened(data_dir) as store:
        user = accounts.named_user(store, name)
        if not yes:
            typer.confirm(f"Delete {user.name} with all their jobs and files?", abort=True, err=True)
        accounts.remove_user(store, user)


app.command()(backups.backup)
app.command()(backups.restore)


@contextmanager
def _opened(data_dir: Path | None) -> Iterator["Store"]:
    from bubblecall.app.errors import ApiError

    with opened_store(data_dir=data_dir) as store, as_operator():
        try:
            yield store
        except ApiError as error:
            fail(str(error))


def _password(from_stdin: bool) -> str:
    from bubblecall.app.services.passwords import new_password

    if not from_stdin:
        return new_password()
    return getpass() if sys.stdin.isatty() else sys.stdin.readline().rstrip("\r\n")


def _print_table(header: str, rows: Iterable[Iterable[object]]) -> None:
    lines = [header.split(), *(list(map(str, row)) for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
