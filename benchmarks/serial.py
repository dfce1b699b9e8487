"""The work that more cores would not share. Run as a module, it calls a set and notes where its CPU time went."""

import json
import os
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.bench import PROJECT_FOLDER, THREADS
from benchmarks.measure import measure
from bubblecall import engine
from bubblecall.engine.samples.fof import read_fof
from bubblecall.startup import start_lightly

_SAMPLES_PER_SECOND = 100
_MAIN_THREAD_ROOT = "_run_module_as_main"


@dataclass(frozen=True)
class SerialWork:
    """CPU-seconds. Start-up is in none of the others."""

    start_up: float
    total: float
    alone: float  # of the main thread, which works only while no other does
    locked: float  # of the other threads, while they hold Python's lock
    parsing: float  # one thread at a time parses each file

    @classmethod
    def of(cls, folder: Path, method: str, fof: Path) -> "SerialWork":
        spy = [str(Path(sys.executable).with_name("py-spy")), "record", "--gil", "--nonblocking", "--format", "raw"]
        options = ["--rate", str(_SAMPLES_PER_SECOND), "--output", "stacks.txt", "--"]
        run = [sys.executable, "-m", __spec__.name, method, str(fof)]
        # py-spy's own status says nothing of the run's.
        measure(["sh", "-c", '"$@"; test -e cpu.json', "sh", *spy, *options, *run], folder, PYTHONPATH=PROJECT_FOLDER)
        stacks = [line.rpartition(" ") for line in (folder / "stacks.txt").read_text().splitlines()]
        samples = sum(int(count) for stack, _, count in stacks if not stack.startswith(_MAIN_THREAD_ROOT))
        return cls(locked=samples / _SAMPLES_PER_SECOND, **json.loads((folder / "cpu.json").read_bytes()))

    @property
    def share(self) -> float:
        return (self.alone + self.locked) / self.total

    def speed_up(self, cores: int) -> float:
        """By Amdahl's law, which is cautious here: other threads do work while one holds the lock."""
        return 1 / (self.share + (1 - self.share) / cores)


def main() -> None:
    start_lightly()  # as the command line does
    from bubblecall.engine.pipeline.stages import run_whole
    from bubblecall.engine.reads.stream import ReadStream

    parse, parsing = ReadStream._parse, []

    def timed_parse(*arguments: Any) -> Any:
        began = time.thread_time()
        block = parse(*arguments)
        parsing.append(time.thread_time() - began)
        return block

    ReadStream._parse = timed_parse  # type: ignore[method-assign, assignment]
    parameters, samples = engine.Parameters.model_validate({"method": sys.argv[1]}), read_fof(Path(sys.argv[2]))
    start_up = time.thread_time()
    run_whole(engine.CallRequest(samples=samples, parameters=parameters, out_dir=Path(), threads=THREADS))
    total, alone = sum(os.times()[:4]) - start_up, time.thread_time() - start_up
    Path("cpu.json").write_text(
        json.dumps({"start_up": start_up, "total": total, "alone": alone, "parsing": sum(parsing)})
    )


if __name__ == "__main__":
    main()
