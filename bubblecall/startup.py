"""Making short-lived processes start and end quickly."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def start_lightly() -> None:
    """Call it before NumPy and numba are imported."""
    # Importing numba makes many lasting objects. Scanning them, then and at exit, takes a third of a small run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # No matrix here is large enough for the thread per core that NumPy would start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@contextmanager
def ending_quickly() -> Iterator[None]:
    """Around a whole program. If it succeeds, taking numba's objects apart is left to the system.

    Threads are still waited for, and what the program registers to run at exit still runs.
    """
    succeeded = False

    def end() -> None:
        if succeeded and "numba" in sys.modules:
            with suppress(AttributeError, OSError, ValueError):  # the usual way out will report it
                sys.stdout.flush()
                sys.stderr.flush()
                os._exit(0)

    atexit.register(end)
    try:
        yield
    except SystemExit as ending:
        succeeded = not ending.code
        raise
