"""Counting k-mers alone, beside KMC. Run as a module, it counts the files that it is given, as one sample."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from bubblecall.engine import CallRequest, Parameters, ReadFile, Sample
from bubblecall.engine.lowlevel.arrays import U64
from bubblecall.startup import start_lightly

KMER_SIZE, MIN_COUNT = 31, 3
_SOLID = "solid.u64"


def kmc_command(files: list[Path], folder: Path, threads: int) -> list[str | Path]:
    (folder / "files.txt").write_text("".join(f"{file}\n" for file in files))
    return ["kmc", f"-k{KMER_SIZE}", f"-ci{MIN_COUNT}", "-m2", f"-t{threads}", "-hp", "@files.txt", "solid", "."]


def kmc_kmers(folder: Path) -> U64:
    subprocess.run(["kmc_tools", "-hp", "transform", "solid", "dump", "solid.txt"], cwd=folder, check=True)
    text = np.fromfile(folder / "solid.txt", np.uint8)
    (folder / "solid.txt").unlink()
    starts = np.flatnonzero(text == ord("\t")) - KMER_SIZE
    codes = np.frombuffer(bytes.maketrans(b"ACGT", bytes(range(4))), np.uint8)
    kmers = np.zeros(len(starts), np.uint64)
    for offset in range(KMER_SIZE):
        kmers = kmers << np.uint64(2) | codes[text[starts + offset]]
    return np.sort(kmers)


def our_kmers(folder: Path) -> U64:
    return np.sort(np.fromfile(folder / _SOLID, np.uint64) >> np.uint64(64 - 2 * KMER_SIZE))


def main() -> None:
    start_lightly()  # as the command line does
    from bubblecall.engine.pipeline.stages import count_only

    threads, *files = sys.argv[1:]
    request = CallRequest(
        samples=[Sample(name="all", files=[ReadFile(path=Path(file)) for file in files])],
        parameters=Parameters(method="bubbles", kmer_size=KMER_SIZE, min_count=MIN_COUNT),
        out_dir=Path(),
        threads=int(threads),
    )
    with Path(_SOLID).open("wb") as solid:
        for batch in count_only(request):
            batch.tofile(solid)


if __name__ == "__main__":
    main()
