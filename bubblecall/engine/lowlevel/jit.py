"""The one place that sets numba's options."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from bubblecall.engine.lowlevel.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

# numba types an integer by its operands, and uint64 mixed with a signed integer (a plain literal too)
# becomes signed or a float. Indexing with an unsigned integer skips the check for negative indices.
u8: Callable[[Any], Any] = numba.uint8
u32: Callable[[Any], Any] = numba.uint32
u64: Callable[[Any], Any] = numba.uint64
i32: Callable[[Any], Any] = numba.int32
i64: Callable[[Any], Any] = numba.int64


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk.

    It cannot allocate or return an array: its caller owns every buffer, which keeps memory accountable
    and spares the kernel all reference counting.
    """
    dispatcher = numba.njit(_nrt=False, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    return cast(F, dispatcher)


def step(function: F) -> F:
    """Compile a function that only kernels and other steps call. It is inlined, and cannot allocate."""
    return cast(F, _Step(function, inline=True))


def routine(function: F) -> F:
    """A step that is large and called from several places. It is not inlined, which would slow the compiler."""
    return cast(F, _Step(function, inline=False))


class _Step:
    """numba meets it only while compiling, so a run with cached kernels is spared setting up hundreds."""

    def __init__(self, function: Callable[..., Any], *, inline: bool) -> None:
        self._function, self._inline = function, inline

    @functools.cached_property
    def _dispatcher(self) -> Any:
        return numba.njit(_nrt=False, forceinline=self._inline, no_cpython_wrapper=True, **_OPTIONS)(self._function)

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self._dispatcher)
