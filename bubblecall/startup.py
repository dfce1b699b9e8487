"""Making short-lived processes start and end quickly."""

import atexit
import gc


def spare_the_collector() -> None:
    """Importing numba makes many lasting objects. Scanning them, then and at exit, takes a third of a small run."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
