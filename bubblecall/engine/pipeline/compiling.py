"""Compiling the kernels once per installation, by running the warm-up.

That happens in child processes, so the compiler's memory is given back before real work starts.
"""

import logging
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from bubblecall.engine.lowlevel.cache_folders import cache_folders
from bubblecall.engine.lowlevel.kernel_cache import cache_root, is_complete, mark_complete
from bubblecall.engine.lowlevel.locks import locked
from bubblecall.engine.model.parameters import Method
from bubblecall.engine.model.progress import Progress, ProgressListener
from bubblecall.engine.runtime.machine import machine_memory, usable_cores

log = logging.getLogger(__name__)

_WARM_UP = "bubblecall.engine.pipeline.warmup"
_COMPILING = "BUBBLECALL_COMPILING"  # set in the children
# One for each child. The kernels that haplotypes shares with bubbles are ready by the time that it needs them.
_WORK_LISTS: tuple[tuple[Method, ...], ...] = (("bubbles",), ("ebwt", "haplotypes"))
_TWO_COMPILERS_BYTES = 2 << 30


def ensure_compiled(listener: ProgressListener | None = None) -> None:
    if os.environ.get(_COMPILING) or is_complete(root := cache_root()):
        return
    if listener:
        listener(Progress("compile", 0.0))
    with locked(root / "compile.lock", "BUBBLECALL_CACHE_DIR"):
        if not is_complete(root):
            _warn_of_a_fallback()
            _compile_in_children()
            mark_complete(root)


def _warn_of_a_fallback() -> None:
    if (wanted := next(cache_folders())) != (used := cache_root().parent):
        log.warning(
            "%s is not writable, and holds no kernels for this version and processor. They go to %s instead. "
            "If that does not outlast the job, set BUBBLECALL_CACHE_DIR to a folder that does.",
            wanted,
            used,
        )


def _compile_in_children() -> None:
    environment = {**os.environ, _COMPILING: "1", "BUBBLECALL_CACHE_DIR": str(cache_root().parent)}

    def compile_list(methods: tuple[Method, ...]) -> None:
        subprocess.run([sys.executable, "-P", "-m", _WARM_UP, *methods], env=environment, check=True)

    roomy = usable_cores() > 1 and machine_memory() > _TWO_COMPILERS_BYTES
    with ThreadPoolExecutor(2 if roomy else 1) as pool:
        list(pool.map(compile_list, _WORK_LISTS))
