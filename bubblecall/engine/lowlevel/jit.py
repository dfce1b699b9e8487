"""The one place that sets numba's options, and the cache of compiled kernels.

numba's own cache misses edits to helpers in other files. Here a kernel's cache folder is named
after a hash of its module and of all the engine modules that it imports, directly or not.
"""

import fcntl
import functools
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, config

F = TypeVar("F", bound=Callable[..., Any])

ENGINE_FOLDER = Path(__file__).parents[1]
_ENGINE_IMPORT = re.compile(rb"\nfrom bubblecall\.engine\.([\w.]+) import")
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
    dispatcher._cache = _KernelCache(function)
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


@functools.cache
def cache_root() -> Path:
    """The first writable one of BUBBLECALL_CACHE_DIR, the user's cache folder and a private temporary folder."""
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache").expanduser() / "bubblecall"
    checks = "checked" if config.BOUNDSCHECK else "fast"
    for folder in filter(None, [os.environ.get("BUBBLECALL_CACHE_DIR"), user_cache]):
        root = Path(folder) / f"kernels-{numba.__version__}-{checks}"
        try:
            root.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(root, os.W_OK):
            return root
    return Path(tempfile.mkdtemp(prefix="bubblecall-kernels-"))


@functools.cache
def _source(path: Path) -> tuple[bytes, list[Path]]:
    """A hash of a module's text, and the engine modules that it imports."""
    text = path.read_bytes()
    return hashlib.sha256(text).digest(), [
        file for name in _ENGINE_IMPORT.findall(text) if (file := _module_file(name))
    ]


@functools.cache
def _module_file(name: bytes) -> Path | None:
    file = ENGINE_FOLDER / f"{name.decode().replace('.', '/')}.py"
    return file if file.exists() else None


@functools.cache
def source_digest(path: Path) -> str:
    found, pending = {path}, [path]
    while pending:
        new = set(_source(pending.pop())[1]) - found
        found |= new
        pending += new
    return hashlib.sha256(b"".join(sorted(_source(file)[0] for file in found))).hexdigest()[:16]


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    def __init__(self, function: Any, file: str) -> None:
        self._py_file, self._line = file, function.__code__.co_firstlineno
        self._digest = source_digest(Path(file))

    def get_cache_path(self) -> str:
        return str(cache_root() / self._digest)

    def get_source_stamp(self) -> str:
        return self._digest

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, function: Any, file: str) -> "_Locator":
        return cls(function, file)


class _CacheImpl(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _KernelCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _CacheImpl

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Without numba's refresh of the compiler, which takes 0.3 s and which only allocating code needs."""
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Two processes that add signatures at once would file one's code under the other's."""
        with (cache_root() / "save.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            super().save_overload(signature, compiled)
