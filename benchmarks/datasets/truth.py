"""A set's known variants, and the reference that they stand on."""

import subprocess
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class TrueVariant:
    position: int  # from 0; an indel starts with the base before it, as in VCF
    ref: str
    alt: str
    dosages: tuple[int, ...] = ()  # per sample, copies of ALT; a haploid's one counts twice
    frequencies: tuple[float, ...] = ()  # instead, for pools
    optional: bool = False  # out of the reads' reach, so it counts neither as found nor as missed

    @property
    def size(self) -> int:
        """0 for a SNP."""
        return abs(len(self.ref) - len(self.alt))


def write_reference(folder: Path, genome: str) -> None:
    (folder / "reference.fa").write_text(f">reference\n{genome}\n")
    subprocess.run(["bwa", "index", "reference.fa"], cwd=folder, check=True, capture_output=True)


def write_truth(folder: Path, variants: list[TrueVariant]) -> None:
    with (folder / "truth.tsv").open("w") as file:
        for v in sorted(variants, key=lambda variant: variant.position):
            print(
                v.position, v.ref, v.alt, *v.dosages, *(f"{share:.4f}" for share in v.frequencies), sep="\t", file=file
            )


def read_truth(folder: Path) -> list[TrueVariant]:
    rows = [line.split() for line in (folder / "truth.tsv").read_text().splitlines()]
    optional = _read_optional(folder)
    return [
        TrueVariant(int(position), ref, alt, frequencies=tuple(map(float, samples)), optional=int(position) in optional)
        if "." in samples[0]
        else TrueVariant(int(position), ref, alt, tuple(map(int, samples)), optional=int(position) in optional)
        for position, ref, alt, *samples in rows
    ]


def write_optional(folder: Path, positions: list[int]) -> None:
    """Say that the variants at these positions are out of the reads' reach."""
    (folder / "optional.tsv").write_text("".join(f"{position}\n" for position in positions))


def _read_optional(folder: Path) -> set[int]:
    path = folder / "optional.tsv"
    return set(map(int, path.read_text().split())) if path.exists() else set()


def write_regions(folder: Path, regions: list[tuple[int, int]]) -> None:
    """Say that the truth is known only between these starts and stops."""
    (folder / "regions.tsv").write_text("".join(f"{start}\t{stop}\n" for start, stop in regions))


def read_regions(folder: Path) -> list[range] | None:
    if not (folder / "regions.tsv").exists():
        return None
    return [range(*map(int, line.split())) for line in (folder / "regions.tsv").read_text().splitlines()]
