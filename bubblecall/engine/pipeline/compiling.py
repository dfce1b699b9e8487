"""Compiling the kernels once per installation, by running the warm-up.

That happens in child processes, so the compiler's memory is given back before real work starts.
"""

import fcntl
import hashlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import llvmlite.binding as llvm

from bubblecall.engine.lowlevel.jit import ENGINE_FOLDER, cache_root, source_digest
from bubblecall.engine.model.parameters import Method
from bubblecall.engine.model.progress import Progress, ProgressListener
from bubblecall.engine.runtime.memory import machine_memory, usable_cores

_WARM_UP = "bubblecall.engine.pipeline.warmup"
_COMPILING = "BUBBLECALL_COMPILING"  # set in the children
# One for each child. The kernels that haplotypes shares with bubbles are ready by the time that it needs them.
_WORK_LISTS: tuple[tuple[Method, ...], ...] = (("bubbles",), ("ebwt", "haplotypes"))
_TWO_COMPILERS_BYTES = 2 << 30


def ensure_compiled(listener: ProgressListener | None = None) -> None:
    if os.environ.get(_COMPILING) or (marker := _marker()).exists():
        return
    if listener:
        listener(Progress("compile", 0.0))
    with (cache_root() / "compile.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not marker.exists():
            _compile_in_children()
            marker.touch()


def _compile_in_children() -> None:
    # The folder is passed on because a temporary one could not be found again.
    environment = {**os.environ, _COMPILING: "1", "BUBBLECALL_CACHE_DIR": str(cache_root().parent)}

    def compile_list(methods: tuple[Method, ...]) -> None:
        subprocess.run([sys.executable, "-P", "-m", _WARM_UP, *methods], env=environment, check=True)

    roomy = usable_cores() > 1 and machine_memory() > _TWO_COMPILERS_BYTES
    with ThreadPoolExecutor(2 if roomy else 1) as pool:
        list(pool.map(compile_list, _WORK_LISTS))


def _marker() -> Path:
    """Named after every kernel's source and the processor, which machines that share a cache may differ in."""
    digests = sorted(source_digest(path) for path in ENGINE_FOLDER.rglob("*.py") if b"\n@kernel" in path.read_bytes())
    facts = [sys.version, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), *digests]
    return cache_root() / f"compiled-{hashlib.sha256(' '.join(facts).encode()).hexdigest()[:16]}"
