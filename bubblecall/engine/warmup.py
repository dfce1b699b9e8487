"""Compiling the kernels once per installation, by running a tiny job of every kind.

That happens in child processes, so the compiler's memory is given back before real work starts.
"""

import fcntl
import hashlib
import os
import random
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import llvmlite.binding as llvm
import numpy as np

from bubblecall.engine.jit import ENGINE_FOLDER, cache_root, source_digest
from bubblecall.engine.parameters import Method, Parameters
from bubblecall.engine.progress import Progress, ProgressListener
from bubblecall.engine.request import CallRequest, ReadFile, Sample
from bubblecall.engine.runtime.memory import machine_memory, usable_cores
from bubblecall.startup import start_lightly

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
        subprocess.run([sys.executable, "-P", "-m", __spec__.name, *methods], env=environment, check=True)

    roomy = usable_cores() > 1 and machine_memory() > _TWO_COMPILERS_BYTES
    with ThreadPoolExecutor(2 if roomy else 1) as pool:
        list(pool.map(compile_list, _WORK_LISTS))


def _marker() -> Path:
    """Named after every kernel's source and the processor, which machines that share a cache may differ in."""
    digests = sorted(source_digest(path) for path in ENGINE_FOLDER.rglob("*.py") if b"\n@kernel" in path.read_bytes())
    facts = [sys.version, llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten(), *digests]
    return cache_root() / f"compiled-{hashlib.sha256(' '.join(facts).encode()).hexdigest()[:16]}"


def _samples(folder: Path) -> list[Sample]:
    """They reach every kernel: a SNP, a long indel, a circular unitig, a poor base, and depth enough to be sampled."""
    rng = random.Random(1)
    genome = "".join(rng.choices("ACGT", k=900))
    strains = [genome, genome[:300] + ("A" if genome[300] != "A" else "C") + genome[301:600] + genome[640:]]
    samples = []
    for number, strain in enumerate([*strains, strains[1]]):
        path = folder / f"strain{number}.fastq"
        reads = [strain[at : at + 100] for at in range(0, 760, 3)] * 2 + ["G" * 100]
        path.write_text("".join(f"@r\n{read}\n+\n#{'I' * 99}\n" for read in reads))
        samples.append(Sample(name=path.stem, files=[ReadFile(path=path)]))
    return samples


def _compile(methods: list[str]) -> None:
    from bubblecall.engine.kmers.counter import compile_slices
    from bubblecall.engine.pipeline import run_whole
    from bubblecall.engine.reads.bam import compile_bam
    from bubblecall.engine.reads.spans.blind import resolve
    from bubblecall.engine.reads.spans.block_starts import find_block_start
    from bubblecall.engine.runtime.direct import compile_fetching

    with tempfile.TemporaryDirectory() as name:
        samples = _samples(Path(name))
        for method in methods:
            # Only counting and building the graph differ between k-mers of one word and of two.
            for k in (31, 33) if method == "bubbles" else (31,):
                parameters = Parameters.model_validate({"method": method, "kmer_size": k, "contigs": True})
                run_whole(CallRequest(samples=samples, parameters=parameters, out_dir=Path(name) / "out", threads=1))
    if "bubbles" in methods:
        compile_bam()
        find_block_start(b"")
        resolve(np.zeros(1, np.uint8), np.zeros(1, np.uint8), b"")
        compile_fetching()
        for k in (31, 33):
            compile_slices(k)


if __name__ == "__main__":
    start_lightly()
    _compile(sys.argv[1:])
