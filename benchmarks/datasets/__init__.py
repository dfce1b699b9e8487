"""Read sets with known variants.

A set is a folder: gzipped reads, fof.txt (a DiscoSnp++ file of files, written last), and, for scoring only,
reference.fa and truth.tsv. A RAD set also has optional.tsv, and barcodes.tsv if its reads start with any.
"""

from pathlib import Path

from benchmarks.datasets.planted import build_planted
from benchmarks.datasets.rad_studies import RAD_STUDIES, build_rad_study
from benchmarks.datasets.radinitio import SIMULATIONS, build_simulation
from benchmarks.datasets.real import REAL_SETS
from benchmarks.datasets.recipes import RECIPES
from benchmarks.datasets.studies import STUDIES, build_study

NAMES = [*RECIPES, *STUDIES, *RAD_STUDIES, *SIMULATIONS, *REAL_SETS]


def dataset(name: str, root: Path, seed: int = 1) -> Path:
    """The set's folder under `root`, built first if it is not there."""
    folder = root.resolve() / (name if seed == 1 else f"{name}-seed{seed}")
    if not (folder / "fof.txt").exists():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "fof.txt").write_text("".join(f"{sample}\n" for sample in _build(name, folder, seed)))
    return folder


def read_files(folder: Path) -> dict[str, list[Path]]:
    """A set's files, by sample."""
    listed = [Path(line) for line in (folder / "fof.txt").read_text().splitlines()]
    return {
        path.stem: [Path(line) for line in path.read_text().splitlines()] if path.suffix == ".fof" else [path]
        for path in listed
    }


def _build(name: str, folder: Path, seed: int) -> list[Path]:
    if name in STUDIES:
        return build_study(STUDIES[name], folder, seed)
    if name in RAD_STUDIES:
        return build_rad_study(RAD_STUDIES[name], folder, seed)
    if name in SIMULATIONS:
        return build_simulation(SIMULATIONS[name], folder)
    if name in RECIPES:
        return build_planted(RECIPES[name], folder, seed)
    return REAL_SETS[name](folder, seed)
