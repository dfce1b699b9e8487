"""What commands that run the engine show on standard error, and how they end."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

import typer

from bubblecall.engine import EngineError, Progress, ProgressListener, ResourceError
from bubblecall.engine.model.progress import STAGE_TITLES

EXIT_INPUT = 1  # 2 is a wrong option, as everywhere
EXIT_RESOURCES = 3


def say(text: str) -> None:
    """Names come from users' files, and must not be able to steer the terminal."""
    print("".join(char if char.isprintable() else repr(char)[1:-1] for char in text), file=sys.stderr, flush=True)


def fail(message: str, status: int = EXIT_INPUT) -> NoReturn:
    say(f"Error: {message}")
    raise typer.Exit(status)


@contextmanager
def clean_failures() -> Iterator[None]:
    """End an expected failure with one line and an exit status. SIGTERM unwinds as Ctrl-C does."""
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    except EngineError as error:
        fail(str(error), EXIT_RESOURCES if isinstance(error, ResourceError) else EXIT_INPUT)
    except MemoryError:
        fail("the machine ran out of memory; set --max-memory below what it has free", EXIT_RESOURCES)
    except OSError as error:
        fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), EXIT_RESOURCES)
    except KeyboardInterrupt:
        say("Interrupted.")
        raise typer.Exit(128 + signal.SIGINT) from None
    finally:
        signal.signal(signal.SIGTERM, previous)


@contextmanager
def showing_progress(*, quiet: bool = False) -> Iterator[ProgressListener | None]:
    """A bar on a terminal; in a log, a line for each stage."""
    if quiet:
        yield None
    elif sys.stderr.isatty():
        with _bar() as listener:
            yield listener
    else:
        yield _stage_lines()


def _stage_lines() -> ProgressListener:
    shown = set()

    def listener(progress: Progress) -> None:
        if progress.stage not in shown:
            shown.add(progress.stage)
            say(f"{STAGE_TITLES[progress.stage]}...")

    return listener


@contextmanager
def _bar() -> Iterator[ProgressListener]:
    from rich import progress as bars
    from rich.console import Console

    columns = (bars.SpinnerColumn(), "{task.description}", bars.BarColumn(), bars.TaskProgressColumn())
    with bars.Progress(*columns, bars.TimeElapsedColumn(), console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=1)
        yield lambda progress: bar.update(task, description=STAGE_TITLES[progress.stage], completed=progress.fraction)
