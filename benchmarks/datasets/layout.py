"""The files that hold and describe a study's samples, which are numbered from 0 and named from S01."""

from pathlib import Path

_BARCODES = "barcodes.tsv"


def mate_paths(folder: Path, sample: int) -> list[Path]:
    return [folder / f"{_name(sample)}_R{mate}.fq.gz" for mate in (1, 2)]


def write_sample_list(folder: Path, sample: int, files: list[Path]) -> Path:
    """Returns the sample's file of files."""
    path = folder / f"{_name(sample)}.fof"
    path.write_text("".join(f"{file}\n" for file in files))
    return path


def write_barcodes(folder: Path, barcodes: list[str]) -> None:
    (folder / _BARCODES).write_text("".join(f"{_name(sample)}\t{bases}\n" for sample, bases in enumerate(barcodes)))


def read_barcodes(folder: Path) -> dict[str, str]:
    """By sample, what its first reads start with. Most sets have none."""
    path = folder / _BARCODES
    return dict(line.split("\t") for line in path.read_text().splitlines()) if path.exists() else {}


def _name(sample: int) -> str:
    return f"S{sample + 1:02}"
