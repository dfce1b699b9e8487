"""The memory budget: stages size their buffers from it, and declare what they cannot do without."""

import contextlib
import ctypes
import math
import os
import resource
import sys

from bubblecall.engine.model.errors import ResourceError
from bubblecall.engine.runtime.files import opened
from bubblecall.engine.runtime.machine import machine_memory, usable_cores

MIB = 1 << 20
# For what no stage accounts for: kernels not yet loaded, thread stacks, small arrays, the writers.
_RESERVE = 48 * MIB


def resident_bytes() -> int:
    try:
        with opened("/proc/self/statm") as descriptor:
            return int(os.read(descriptor, 256).split()[1]) * resource.getpagesize()
    except OSError:
        return peak_resident_bytes()


def peak_resident_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def return_freed_memory() -> None:
    """glibc keeps freed blocks, which would count against the next stage."""
    with contextlib.suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


class Budget:
    def __init__(self, max_memory: int | None, threads: int | None) -> None:
        self.limit = max_memory or machine_memory()
        self.threads = threads or usable_cores()
        self._chosen = max_memory is not None
        self.set_aside = 0  # for buffers that come and go

    def spare(self) -> int:
        """What can still be allocated."""
        return self.limit - _RESERVE - self.set_aside - resident_bytes()

    def require(self, size: int, purpose: str, spare: int | None = None) -> None:
        """Fail, saying what would do, unless `size` more bytes fit now, or in what will be `spare` by then."""
        missing = size - (self.spare() if spare is None else spare)
        if missing > 0:
            needed = math.ceil((self.limit + missing) * 1.05 / MIB)
            bound = "the memory bound is" if self._chosen else "this machine, or the job's share of it, has"
            raise ResourceError(
                "memory", f"Not enough memory: {purpose} needs about {needed}M, and {bound} {self.limit // MIB}M."
            )

    def workers(self, least_each: int, purpose: str) -> int:
        """How many threads fit, if each needs `least_each` bytes."""
        self.require(least_each, purpose)
        return max(1, min(self.threads, self.spare() // least_each))
