"""Sets of real reads that the user supplies, a folder each. docs/benchmarks.md gives the layout and the sources."""

import re
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class SuppliedSet:
    samples: dict[str, list[Path]]  # in the order of their names
    reference: Path  # gzipped
    truth: Path | None
    confident: Path | None  # where the truth is complete, if not everywhere


def supplied_set(folder: Path, *, needs_truth: bool) -> SuppliedSet:
    folder = folder.resolve()
    samples: dict[str, list[Path]] = {}
    for file in sorted(folder.glob("*.fq.gz")):
        samples.setdefault(re.sub(r"(_R[12])?\.fq\.gz$", "", file.name), []).append(file)
    if not samples:
        raise FileNotFoundError(f"{folder} has no reads named *.fq.gz")
    reference, truth, confident = (folder / name for name in ("ref.fa.gz", "truth.vcf.gz", "confident.bed"))
    for needed in [reference, truth] if needs_truth else [reference]:
        if not needed.exists():
            raise FileNotFoundError(f"{folder} has no {needed.name}")
    return SuppliedSet(samples, reference, truth if needs_truth else None, confident if confident.exists() else None)
