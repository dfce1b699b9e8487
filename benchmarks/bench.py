"""Runs of Bubblecall and its peers. Each is made once, however many figures need it."""

import argparse
import compileall
import re
import shlex
import shutil
import sys
from collections.abc import Callable
from pathlib import Path

import bubblecall
from benchmarks.datasets import dataset
from benchmarks.datasets.recipes import RECIPES
from benchmarks.measure import Measured, measure
from benchmarks.scoring.score import score

BUBBLECALL = [sys.executable, "-m", "bubblecall"]
THREADS = 2
PROJECT_FOLDER = str(Path(__file__).parents[1])  # for PYTHONPATH, where a benchmark runs one of these modules
_DISCOSNP = "DiscoSnp++"


class Bench:
    """A caller is a program and its options in one string, such as "DiscoSnp++ -b 1" or "bubbles -b 1"."""

    def __init__(self, data: Path, work: Path, seed: int = 1) -> None:
        self.data, self.work, self.seed = data.resolve(), work.resolve(), seed
        self._runs: dict[str, Measured] = {}

    def dataset(self, name: str) -> Path:
        return dataset(name, self.data, self.seed)

    def new_folder(self, name: str) -> Path:
        folder = self.work / re.sub(r"[^\w.+-]+", "_", name)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        return folder

    def once(self, name: str, run: Callable[[Path], Measured]) -> Measured:
        """`run` gets an empty folder."""
        if name not in self._runs:
            self._runs[name] = run(self.new_folder(name))
        return self._runs[name]

    def run(
        self, name: str, caller: str, *, threads: int = THREADS, deadline: float | None = None, turn: int = 0
    ) -> Measured:
        """Another `turn` runs it again."""
        program, *options = shlex.split(caller)
        fof = self.dataset(name) / "fof.txt"

        def discosnp(folder: Path) -> Measured:
            shutil.copy(fof, folder)
            command = ["run_discoSnp++.sh", "-r", "fof.txt", "-u", str(threads), "-v", "0", *options]
            measured = measure(command, folder, deadline=deadline, TERM="dumb")
            for graph in folder.glob("*.h5"):
                graph.unlink()
            return measured

        def ours(folder: Path) -> Measured:
            pools = ["--ploidy", "pool"] if name in RECIPES and RECIPES[name].pooled else []
            return measure_ours(call_command(program, threads, "--fof", fof, *pools, *options), folder, deadline)

        if program != _DISCOSNP:
            self.warm_up()
        return self.once(
            f"{name} {caller} t{threads}" + f" {turn}" * bool(turn), discosnp if program == _DISCOSNP else ours
        )

    def warm_up(self) -> None:
        """Byte code too, which pip compiles for every install but an editable one."""
        compileall.compile_dir(Path(bubblecall.__file__).parent, quiet=1)
        self.once("warm-up", lambda folder: measure_ours([*BUBBLECALL, "compile"], folder))

    def score(self, name: str, run: Measured) -> dict[str, float]:
        return score(self.dataset(name), calls_of(run), errors=run.folder / "errors.tsv")


def measure_ours(command: list[str | Path], folder: Path, deadline: float | None = None) -> Measured:
    """Runs the Bubblecall beside these benchmarks, even if another checkout is the installed one."""
    return measure(command, folder, deadline=deadline, PYTHONPATH=PROJECT_FOLDER)


def call_command(method: str, threads: int, *arguments: str | Path) -> list[str | Path]:
    return [*BUBBLECALL, "call", "--method", method, "--threads", str(threads), "--out", ".", *arguments]


def calls_of(run: Measured) -> Path:
    return next(run.folder.glob("*_coherent.fa"), run.folder / "variants.fa")


def is_peer(caller: str) -> bool:
    return caller.startswith(_DISCOSNP)


def add_folder_options(parser: argparse.ArgumentParser, *, seed: bool = True) -> None:
    parser.add_argument("--data", type=Path, required=True, help="holds the sets; those that are missing are built")
    parser.add_argument("--work", type=Path, required=True, help="gets a folder per run, with its results and log")
    if seed:
        parser.add_argument("--seed", type=int, default=1, help="of the sets")
