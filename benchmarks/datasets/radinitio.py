"""Sets from RADinitio, a simulator that shares no code or assumption with the others. It takes no seed."""

import os
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from benchmarks.datasets.genomes import human_20
from benchmarks.datasets.radinitio_output import import_simulation

_VARIABLE = "RADINITIO"
# Its defaults give no PCR duplicates, and one indel in a hundred variants. fastp cannot read its default, FASTA.
_OPTIONS = (
    "--n-pops 3 --n-seq-indv 5 --coverage 20 --enz PstI --pcr-model inheff --pcr-cycles 9 --pcr-deco-ratio 0.4"
    " --mut-indel-prob 0.1 --read-out-fmt fastq"
)


class SimulatorMissingError(FileNotFoundError):
    """RADinitio is not installed."""


@dataclass(frozen=True)
class Simulation:
    start: int  # on human chromosome 20
    length: int
    library: str  # RADinitio's options


SIMULATIONS = {
    "radinitio-ddrad": Simulation(
        10_000_000, 4_000_000, "--library-type ddRAD --enz2 MseI --min-insert 200 --max-insert 450"
    ),
    "radinitio-sdrad": Simulation(15_000_000, 3_000_000, "--library-type sdRAD"),
}


def build_simulation(simulation: Simulation, folder: Path) -> list[Path]:
    """Returns each sample's file of files."""
    program = _find_program()
    genome = human_20()[simulation.start : simulation.start + simulation.length]
    options = f"--genome genome.fa --out-dir . {_OPTIONS} {simulation.library}".split()
    # The program is a script that runs the first python3 on PATH, which must be that of its own environment.
    path = os.pathsep.join([str(program.parent), *os.get_exec_path()])
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        Path(scratch, "genome.fa").write_text(f">reference\n{genome}\n")
        subprocess.run([program, *options], cwd=scratch, env=os.environ | {"PATH": path}, check=True)
        return import_simulation(Path(scratch), genome, folder)


def _find_program() -> Path:
    name = os.environ.get(_VARIABLE, "radinitio")
    if found := shutil.which(name):
        return Path(found).resolve()
    raise SimulatorMissingError(
        f"{name} was not found. Install it with `python -m venv ENV && ENV/bin/pip install radinitio==1.2.3`,"
        f" and set {_VARIABLE}=ENV/bin/radinitio"
    )
