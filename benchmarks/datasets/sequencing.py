"""Paired reads from ART, which draws its errors from profiles of real Illumina runs."""

import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Sequencing:
    depth: int = 40  # of a sample, over all its haplotypes
    read_length: int = 100
    profile: str = "HS20"  # HiSeq 2000: about 0.8 % errors


def sequence_samples(
    folder: Path, count: int, haplotypes_of: Callable[[int], list[str]], sequencing: Sequencing, seed: int
) -> list[Path]:
    """Write two files of mates per sample, and return each sample's file of files."""

    def sample(number: int) -> Path:
        name, haplotypes = f"S{number + 1:02}", haplotypes_of(number)
        source = folder / f"{name}.source.fa"
        source.write_text("".join(f">{name}h{i}\n{bases}\n" for i, bases in enumerate(haplotypes)))
        art = f"art_illumina -q -na -p -m 400 -s 40 -ss {sequencing.profile} -l {sequencing.read_length}"
        art += f" -rs {seed * 1000 + number} -f {sequencing.depth / len(haplotypes)} -i {source.name} -o {name}_R"
        subprocess.run(art.split(), cwd=folder, check=True, capture_output=True)
        source.unlink()
        mates = [f"{name}_R1.fq", f"{name}_R2.fq"]
        subprocess.run(["pigz", "-f", "-1", *mates], cwd=folder, check=True)
        (folder / f"{name}.fof").write_text("".join(f"{folder / mate}.gz\n" for mate in mates))
        return folder / f"{name}.fof"

    with ThreadPoolExecutor(2) as pool:
        return list(pool.map(sample, range(count)))
