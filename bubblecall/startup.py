"""Making short-lived processes start and end quickly."""

import atexit
import gc
import os


def start_lightly() -> None:
    """Call it before NumPy and numba are imported."""
    # Importing numba makes many lasting objects. Scanning them, then and at exit, takes a third of a small run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # No matrix here is large enough for the thread per core that NumPy would start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
