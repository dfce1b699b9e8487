"""`bubblecall admin backup` and `restore`. Neither migrates the database, so they also serve around an upgrade."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bubblecall.app.cli.stores import DataDir, as_operator, explained_failures, untouched_store
from bubblecall.app.cli.terminal import fail, say

if TYPE_CHECKING:
    from bubblecall.store.backups.snapshot import Summary

Folder = Annotated[Path, typer.Argument(metavar="FOLDER", help="The backup's own folder.", show_default=False)]


def backup(folder: Folder, data_dir: DataDir = None) -> None:
    """Save the database, uploads and results, also while the service runs. Run again, it copies only what is new."""
    from bubblecall.store.backups.making import make_backup

    with explained_failures(), as_operator():
        store = untouched_store(data_dir=data_dir)
        with store.folders.in_use():
            summary, missing = make_backup(store, folder)
            store.close()
    say(f"Saved {_described(summary)} in {folder}.")
    if missing:
        more = f" and {len(missing) - 1:,} more" if missing[1:] else ""
        fail(f"the data folder has lost {missing[0]}{more}. The backup holds the rest, and any copy that it had before")


def restore(
    folder: Folder,
    yes: Annotated[bool, typer.Option("--yes", help="Do not ask before replacing a service's data.")] = False,
    data_dir: DataDir = None,
) -> None:
    """Put a backup in the place of a stopped service's data, which is set aside for some days."""
    from bubblecall.store.backups.restoring import holds_data, restore_backup
    from bubblecall.store.backups.snapshot import saved_snapshot

    with explained_failures(), as_operator(), saved_snapshot(folder) as snapshot:
        store, summary = untouched_store(data_dir=data_dir), snapshot.summary()
        with store.folders.in_use(alone=True):
            if holds_data(store) and not yes:
                question = f"Replace all in {store.folders.root} and its database with {_described(summary)}?"
                typer.confirm(question, abort=True, err=True)
            set_aside = restore_backup(store, snapshot, folder)
    say(f"Restored {_described(summary)}.")
    if set_aside:
        say(f"What was there before is kept for {store.settings.set_aside_days:g} days in {set_aside}.")


def _described(summary: "Summary") -> str:
    counts = {"job": summary.jobs, "file": summary.files, "key": summary.keys}
    listed = ", ".join(f"{count:,} {noun}{'' if count == 1 else 's'}" for noun, count in counts.items())
    return f"the state of {summary.taken_at:%Y-%m-%d %H:%M} UTC ({listed})"
