"""Building BWA's index, in a child process: BWA heeds no signal until it is done, and ends its process on a fault."""

import ctypes
import enum
import os
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pybwa

from bubblecall.engine.model.errors import ResourceError

_FAST_INDEX_BASES = 25_000_000  # BWA's own choice
_PROCESS_BYTES = 60_000_000  # Python with pybwa
_PR_SET_PDEATHSIG = 1


class Algorithm(enum.Enum):
    """As BWA's header numbers them. pybwa's own names are one off, so that its AUTO selects ropebwt2."""

    BWTSW = 2  # in little memory
    IS = 3  # faster


def algorithm_for(bases: int) -> Algorithm:
    return Algorithm.IS if bases <= _FAST_INDEX_BASES else Algorithm.BWTSW


def bytes_to_build(bases: int) -> int:
    """Measured: 10.2 bytes a base for IS, and 1.5 for BWTSW."""
    return _PROCESS_BYTES + bases * (11 if algorithm_for(bases) == Algorithm.IS else 2)


def build_index(fasta: Path, bases: int, prefix: Path) -> None:
    arguments = [algorithm_for(bases).name, os.fspath(fasta), os.fspath(prefix)]
    done = subprocess.run([sys.executable, "-P", "-m", __spec__.name, *arguments], capture_output=True)
    said = b"".join(done.stderr.splitlines()[-1:]).decode(errors="replace")
    if done.returncode == -signal.SIGKILL or "allocate" in said:
        raise ResourceError("memory", "The machine ran out of memory while the reference was indexed.")
    if any(cause in said for cause in ("No space left", "quota exceeded", "File too large")):
        raise ResourceError("disk", f"The disk of {prefix.parent.parent} has no room for the reference's index.")
    if done.returncode:
        raise RuntimeError(f"BWA's indexing ended with status {done.returncode}: {said}")


if __name__ == "__main__":
    with suppress(AttributeError):  # Linux can end it with its parent, however that ends
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    algorithm, fasta, prefix = sys.argv[1:]
    pybwa.set_bwa_verbosity(pybwa.BwaVerbosity.ERROR)
    pybwa.BwaIndex.index(fasta, Algorithm[algorithm], prefix)  # type: ignore[arg-type]
