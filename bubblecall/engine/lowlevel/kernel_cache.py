"""The cache of compiled kernels.

numba's own cache misses edits to helpers in other files. Here a kernel's cache folder is named
after a hash of its module and of all the engine modules that it imports, directly or not.
"""

import functools
import hashlib
import os
import re
import sys
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import caching, codegen, config

from bubblecall.engine.lowlevel.cache_folders import cache_folders, is_writable
from bubblecall.engine.lowlevel.locks import locked

ENGINE_FOLDER = Path(__file__).parents[1]
_ENGINE_IMPORT = re.compile(rb"\nfrom bubblecall\.engine\.([\w.]+) import")


@functools.cache
def cache_root() -> Path:
    """In the first cache folder that can be written, or that holds every kernel already."""
    name = f"kernels-{numba.__version__}-{'checked' if config.BOUNDSCHECK else 'fast'}"
    for folder in cache_folders():
        if is_writable(folder / name) or is_complete(folder / name):
            return folder / name
    raise OSError("The kernels have no folder to be compiled into. Set BUBBLECALL_CACHE_DIR to a writable one.")


def is_complete(root: Path) -> bool:
    return os.access(root / _marker_name(), os.R_OK)


def mark_complete(root: Path) -> None:
    (root / _marker_name()).touch()


@functools.cache
def _marker_name() -> str:
    """After every kernel's source and the processor compiled for, which machines that share a cache may differ in."""
    digests = sorted(source_digest(path) for path in ENGINE_FOLDER.rglob("*.py") if b"\n@kernel" in path.read_bytes())
    features = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
    facts = [sys.version, config.CPU_NAME or llvm.get_host_cpu_name(), features, *digests]
    return f"compiled-{hashlib.sha256(' '.join(facts).encode()).hexdigest()[:16]}"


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


class KernelCache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _CacheImpl

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Without numba's refresh of the compiler, which takes 0.3 s and which only allocating code needs."""
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Two processes that add signatures at once would file one's code under the other's."""
        if is_writable(cache_root()):
            with locked(cache_root() / "save.lock", "BUBBLECALL_CACHE_DIR"):
                super().save_overload(signature, compiled)
