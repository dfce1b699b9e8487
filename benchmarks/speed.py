"""Speed and memory, as ratios to other tools in the same run. Figures are printed as they come."""

import argparse
import filecmp
import json
import shutil
import statistics
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, get_args

import numpy as np

from benchmarks import accuracy, counting, service
from benchmarks.bench import BUBBLECALL, PROJECT_FOLDER, THREADS, Bench, add_folder_options, call_command
from benchmarks.datasets import read_files
from benchmarks.datasets.layout import read_barcodes
from benchmarks.measure import Measured, RunFailedError, measure
from benchmarks.rivals import RivalJob, run_rival
from benchmarks.serial import SerialWork
from bubblecall.engine.model.parameters import Method

T = TypeVar("T")

_MAIN_SETS = ["ecoli2", "human2", "cohort30"]
_PEER = "DiscoSnp++"
_SKEWED = [
    ("homopolymers", ""),
    ("microsatellites", ""),
    ("amplicon", ""),
    ("microsatellites", " -b 2"),
    ("reads125", " -b 2"),
]
_SKEWED_DEADLINE = 300
_THREAD_ROUNDS = 7
_SCALE_ROUNDS = 3
_SERVER_CORES = 32
_RAD_SETS = ["ddrad24", "gbs24"]
_RAD_CPU_SHARE = 1 / 20  # of the rival's, at most
_RAD_PEAK_MB = 2048
_ON_REQUEST = ["plates"]  # its set takes long to build


class Speed:
    """Each public method is a section."""

    def __init__(self, bench: Bench, methods: list[str], stand_in: str | None, patience: float | None) -> None:
        self._bench, self._methods, self._stand_in, self._patience = bench, methods, stand_in, patience
        self._graph_methods = [method for method in methods if method != "ebwt"]

    def peer(self) -> None:
        """Each method against DiscoSnp++ -b 0, and then the same runs' accuracy."""
        runs = [
            (self._set(name), [_PEER, *(self._methods if name == "ecoli2" else self._graph_methods)])
            for name in _MAIN_SETS
        ]
        for name, (_, *methods) in runs:
            for method in methods:
                _compare(f"{name}, {method}", self._bench.run(name, method), _PEER, self._bench.run(name, _PEER))
        print()
        accuracy.print_header()
        for name, callers in runs:
            for caller in callers:
                accuracy.print_scores(self._bench, name, caller, callers)

    def counting(self) -> None:
        """Counting alone against KMC."""
        bench, name = self._bench, self._set("ecoli2")
        files = sorted(bench.dataset(name).glob("*.fq.gz"))
        bench.warm_up()
        command = [sys.executable, "-m", counting.__name__, str(THREADS), *map(str, files)]
        ours = bench.once("counting", lambda folder: measure(command, folder, PYTHONPATH=PROJECT_FOLDER))
        kmc = bench.once("kmc", lambda folder: measure(counting.kmc_command(files, folder, THREADS), folder))
        _compare(name, ours, "KMC", kmc)
        kmers = counting.our_kmers(ours.folder)
        _say(f"{len(kmers):,} solid k-mers; the same as KMC's: {np.array_equal(kmers, counting.kmc_kmers(kmc.folder))}")

    def threads(self) -> None:
        """Two threads against one."""
        bench, name = self._bench, self._set("ecoli2")
        for method in self._graph_methods:
            self._scaling(f"{name}, {method}", method, "--fof", bench.dataset(name) / "fof.txt")
        single = bench.work / "single.fq.gz"
        with single.open("wb") as joined:
            for path in sorted(bench.dataset(name).glob("*.fq.gz")):
                with path.open("rb") as part:
                    shutil.copyfileobj(part, joined)
        self._scaling(f"{name} in one file, bubbles", "bubbles", single)
        single.unlink()

    def serial(self) -> None:
        """The serial share of a large run, and what it leaves of a server's cores."""
        bench, name = self._bench, self._set("human2-x10")
        bench.warm_up()
        for method in self._graph_methods:
            work = SerialWork.of(bench.new_folder(f"serial {method}"), method, bench.dataset(name) / "fof.txt")
            gain = work.speed_up(_SERVER_CORES)
            _say(f"{name}, {method}: {work.share:.1%} serial, so {gain:.0f}x on {_SERVER_CORES} cores")
            _say(
                f"  of {work.total:.1f} CPU-s: {work.alone:.1f} on the main thread, {work.locked:.1f} under the GIL; "
                f"{work.parsing:.1f} in each file's parser; {work.start_up:.1f} more to start"
            )

    def memory(self) -> None:
        """--max-memory 400M, and the size of the graph."""
        name = self._set("cohort30")
        for method in self._graph_methods:
            free, bound = self._bench.run(name, method), self._bench.run(name, f"{method} --max-memory 400M")
            same = all(filecmp.cmp(free.folder / file, bound.folder / file, False) for file in _report(free)["files"])
            _say(f"{name}, {method}: within 400M {bound}; unbounded {free}; the same bytes: {same}")
        name = self._set("human2")
        counts = _report(self._bench.run(name, "bubbles"))["counts"]
        _say(f"{name}: {counts['graph_bytes'] / counts['solid_kmers']:.2f} bytes of graph per solid k-mer")

    def samples(self) -> None:
        """500 samples under ulimit -n 256."""
        fof = self._bench.dataset(self._set("samples500")) / "fof.txt"
        self._bench.warm_up()
        for method in self._graph_methods:
            command = ["sh", "-c", 'ulimit -n 256 && exec "$@"', "sh", *call_command(method, THREADS, "--fof", fof)]
            run = self._bench.once(f"few open files {method}", partial(measure, command))
            _say(f"{len(_report(run)['samples'])} samples, {method}: {run}")

    def skewed(self) -> None:
        """Skewed input, against the time that as many bases of ecoli2 take."""
        for method in self._graph_methods:
            plain = self._bench.run(self._set("ecoli2"), method)
            for name, options in _SKEWED if method == "bubbles" else [case for case in _SKEWED if not case[1]]:
                run = self._bench.run(self._set(name), method + options, deadline=_SKEWED_DEADLINE)
                _say(f"{self._set(name)}, {method}{options}: {run}")
                if not run.stopped:
                    ratio = (run.seconds / _bases(run)) / (plain.seconds / _bases(plain))
                    _say(f"  {ratio:.1f}x the time per base; {_report(run)['counts']}")

    def example(self) -> None:
        """The example job, from submission to results page."""
        self._bench.warm_up()
        with (
            tempfile.TemporaryDirectory(dir=self._bench.work) as folder,
            service.serving(Path(folder), BUBBLECALL) as (client, _),
        ):
            service.time_example(client)

    def compile(self) -> None:
        """Compiling every kernel into an empty cache."""
        command = [*BUBBLECALL, "compile"]
        _say(
            str(self._bench.once("compile", lambda folder: measure(command, folder, BUBBLECALL_CACHE_DIR=str(folder))))
        )

    def scale(self) -> None:
        """Ten times the genome, within 2G, against the small runs just before and after it."""
        for method in self._graph_methods:
            small = partial(self._bench.run, self._set("human2"), method)
            rounds, worst = [], 0.0
            for turn in range(_SCALE_ROUNDS):
                around = [small(turn=4 * turn + each) for each in (1, 2)]
                large = self._bench.run(self._set("human2-x10"), f"{method} --max-memory 2G", turn=turn)
                around += [small(turn=4 * turn + each) for each in (3, 4)]
                rounds.append((large.seconds / statistics.median(run.seconds for run in around), large))
                worst = max(worst, large.seconds / min(run.seconds for run in around))
            ratio, large = _middle(rounds)
            _say(f"{method}: {ratio:.1f}x the time of {self._set('human2')}{_spread(rounds)} ({large})")
            _say(f"  at worst {worst:.1f}x, against a round's quickest small run")
            _say(f"  {_bases(large):,} bases, {large.written_mb:.0f} MB written; {_report(large)['counts']}")

    def branching(self) -> None:
        """-b 1 against DiscoSnp++, which takes many minutes there."""
        name, callers = self._set("human2"), [f"{_PEER} -b 1", "bubbles -b 1"]
        ours = self._bench.run(name, callers[1])
        theirs = self._bench.run(name, callers[0], deadline=self._patience and self._patience * ours.seconds)
        _compare(f"{name}, {callers[1]}", ours, _PEER, theirs)
        callers = callers[theirs.stopped :]
        print()
        accuracy.print_header()
        for caller in callers:
            accuracy.print_scores(self._bench, name, caller, callers)

    def rad(self) -> None:
        """CPU time on RAD sets, against clustering and mapping."""
        for name in dict.fromkeys(map(self._set, _RAD_SETS)):
            ours, data = self._bench.run(name, "haplotypes"), self._bench.dataset(name)
            job = RivalJob(
                "loci", read_files(data), data / "reference.fa", 2, fixed_starts=True, barcodes=read_barcodes(data)
            )
            theirs = self._bench.once(f"{name} loci", partial(run_rival, job, threads=THREADS))
            share = ours.cpu_seconds / theirs.cpu_seconds
            target = _target(f"{_RAD_CPU_SHARE}x", share <= _RAD_CPU_SHARE)
            _say(f"{name}: {share:.3f}x the CPU time of `loci`; {target} ({ours}; against {theirs})")

    def plates(self) -> None:
        """The memory that 200 GBS samples take."""
        name = self._set("gbs200")
        run = self._bench.run(name, "haplotypes")
        _say(f"{name}: {run}; {_target(f'{_RAD_PEAK_MB} MB', run.peak_mb <= _RAD_PEAK_MB)}")

    def _scaling(self, title: str, method: str, *arguments: str | Path) -> None:
        """A machine's speed drifts by more than this ratio may, so it is the median over pairs of runs.

        A pair does not count if a virtual machine's host took a core away meanwhile, unless that befell all.
        """
        self._bench.warm_up()
        rounds, calm = [], []
        for turn in range(3 * _THREAD_ROUNDS):
            runs = {}
            for threads in (1, 2) if turn % 2 else (2, 1):
                command = call_command(method, threads, *arguments)
                runs[threads] = self._bench.once(f"{title} t{threads} {turn}", partial(measure, command))
            rounds.append((runs[1].seconds / runs[2].seconds, (runs[1], runs[2])))
            calm += [] if any(run.disturbed for run in runs.values()) else rounds[-1:]
            if len(calm) == _THREAD_ROUNDS:
                break
        rounds = calm or rounds
        ratio, (one, two) = _middle(rounds)
        _say(f"{title}: two threads are {ratio:.2f}x one{_spread(rounds)} ({one}; {two})")
        _print_stages(one, two)

    def _set(self, name: str) -> str:
        return self._stand_in or name


SECTIONS: dict[str, Callable[[Speed], None]] = {name: run for name, run in vars(Speed).items() if name[0] != "_"}


def _say(text: str) -> None:
    print(text, flush=True)


def _target(most: str, met: bool) -> str:
    return f"the target of at most {most} is {'met' if met else 'MISSED'}"


def _report(run: Measured) -> dict[str, Any]:
    return dict(json.loads((run.folder / "report.json").read_bytes()))


def _bases(run: Measured) -> int:
    return sum(file["bases"] for sample in _report(run)["samples"] for file in sample["files"])


def _compare(title: str, ours: Measured, peer: str, theirs: Measured) -> None:
    speed = f"{'over ' * theirs.stopped}{theirs.seconds / ours.seconds:.1f}x the speed of {peer}"
    memory = "" if theirs.stopped else f", {ours.peak_mb / theirs.peak_mb:.2f}x its memory"
    _say(f"{title}: {speed}{memory} ({ours}; against {theirs})")


def _middle(rounds: list[tuple[float, T]]) -> tuple[float, T]:
    return sorted(rounds, key=lambda each: each[0])[len(rounds) // 2]


def _spread(rounds: list[tuple[float, T]]) -> str:
    ratios = [ratio for ratio, _ in rounds]
    return f", from {min(ratios):.2f} to {max(ratios):.2f} in {len(ratios)} rounds"


def _print_stages(one: Measured, two: Measured) -> None:
    alone, together = ({stage["name"]: stage["seconds"] for stage in _report(run)["stages"]} for run in (one, two))
    stages = [f"{name} {seconds:.2f} to {together[name]:.2f} s" for name, seconds in alone.items() if name in together]
    _say(f"  {', '.join(stages)}; start-up and exit {two.seconds - sum(together.values()):.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.speed",
        description=__doc__,
        epilog="sections:\n" + "\n".join(f"  {name:10} {run.__doc__}" for name, run in SECTIONS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add_folder_options(parser)
    usual = [name for name in SECTIONS if name not in _ON_REQUEST]
    parser.add_argument("--sections", nargs="+", choices=SECTIONS, default=usual, metavar="SECTION")
    parser.add_argument("--methods", nargs="+", choices=get_args(Method), default=list(get_args(Method)))
    parser.add_argument("--stand-in", metavar="SET", help="use this set for every other, to try the command out")
    parser.add_argument("--patience", type=float, metavar="N", help="stop DiscoSnp++ -b 1 at N times our time")
    arguments = parser.parse_args()
    bench = Bench(arguments.data, arguments.work, arguments.seed)
    speed, failed = Speed(bench, arguments.methods, arguments.stand_in, arguments.patience), False
    for name in arguments.sections:
        _say(f"\n## {SECTIONS[name].__doc__}\n")
        try:
            SECTIONS[name](speed)
        except RunFailedError as error:
            _say(f"FAILED: {error}")
            failed = True
    sys.exit(failed)


if __name__ == "__main__":
    main()
