"""Compiling the kernels once per installation, by running a tiny job of every kind.

That happens in a child process, so the compiler's memory is given back before real work starts.
"""

import fcntl
import hashlib
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import get_args

import llvmlite.binding as llvm

from bubblecall.engine.jit import ENGINE_FOLDER, cache_root, source_digest
from bubblecall.engine.parameters import Method, Parameters
from bubblecall.engine.progress import Progress, ProgressListener
from bubblecall.engine.request import CallRequest, ReadFile, Sample

_COMPILING = "BUBBLECALL_COMPILING"  # set in the child


def ensure_compiled(listener: ProgressListener | None = None) -> None:
    if os.environ.get(_COMPILING) or (marker := _marker()).exists():
        return
    if listener:
        listener(Progress("compile", 0.0))
    with (cache_root() / "compile.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not marker.exists():
            # The folder is passed on because a temporary one could not be found again.
            environment = {**os.environ, _COMPILING: "1", "BUBBLECALL_CACHE_DIR": str(cache_root().parent)}
            subprocess.run([sys.executable, "-P", "-m", __spec__.name], env=environment, check=True)
            marker.touch()


def _marker() -> Path:
    """Named after every kernel's source and the processor, which machines that share a cache may differ in."""
    digests = sorted(source_digest(path) for path in ENGINE_FOLDER.rglob("*.py") if b"\n@kernel" in path.read_bytes())
    facts = [sys.version, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), *digests]
    return cache_root() / f"compiled-{hashlib.sha256(' '.join(facts).encode()).hexdigest()[:16]}"


def _samples(folder: Path) -> list[Sample]:
    """Two strains with a SNP and an indel between them, a circular unitig, and a base of low quality in each read."""
    rng = random.Random(1)
    genome = "".join(rng.choices("ACGT", k=900))
    strains = [genome, genome[:300] + ("A" if genome[300] != "A" else "C") + genome[301:600] + genome[602:]]
    samples = []
    for number, strain in enumerate(strains):
        path = folder / f"strain{number}.fastq"
        reads = [strain[at : at + 100] for at in range(0, 790, 3)] + ["G" * 100]
        path.write_text("".join(f"@r\n{read}\n+\n#{'I' * 99}\n" for read in reads))
        samples.append(Sample(name=path.stem, files=[ReadFile(path=path)]))
    return samples


def _compile() -> None:
    from bubblecall.engine.kmers.counter import compile_slices
    from bubblecall.engine.pipeline import run_whole
    from bubblecall.engine.reads.bam import compile_bam

    compile_bam()
    with tempfile.TemporaryDirectory() as name:
        samples = _samples(Path(name))
        for k in (31, 33):  # one word, and two
            compile_slices(k)
            for method in get_args(Method):
                parameters = Parameters(method=method, kmer_size=k, contigs=True)
                run_whole(CallRequest(samples=samples, parameters=parameters, out_dir=Path(name) / "out", threads=1))


if __name__ == "__main__":
    _compile()
