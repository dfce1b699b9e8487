"""Real genomes from Debian's example packages, and made-up ones that stress a k-mer counter."""

import gzip
import random
import re
import subprocess
from pathlib import Path


def packaged(package: str, name: str) -> Path:
    files = subprocess.run(["dpkg", "-L", package], capture_output=True, text=True, check=True).stdout
    return next(Path(file) for file in files.splitlines() if file.endswith(f"/{name}"))


def read_bases(path: Path) -> str:
    """All the records of a gzipped FASTA, joined."""
    with gzip.open(path, "rt") as lines:
        return "".join(line.strip() for line in lines if not line.startswith(">")).upper()


def _known_bases(package: str, name: str) -> str:
    return re.sub("[^ACGT]", "", read_bases(packaged(package, name)))


def e_coli() -> str:
    return _known_bases("ragout-examples", "MG1655-K12.fasta.gz")


def s_aureus(strain: str = "N315") -> str:
    """67 % A and T."""
    return _known_bases("ragout-examples", f"{strain}.fasta.gz")


def h_pylori() -> str:
    return _known_bases("ragout-examples", "ELS37.fasta.gz")


def human_20() -> str:
    return _known_bases("vt-examples", "20.fa.gz")


def homopolymers() -> str:
    """Half of the reads are poly-A or poly-G."""
    return "A" * 250_000 + e_coli()[:500_000] + "G" * 250_000


def microsatellites() -> str:
    """Tandem repeats of 1 to 6 bases and up to 40 copies, between short unique spacers."""
    rng = random.Random(0)

    def bases(count: int) -> str:
        return "".join(rng.choices("ACGT", k=count))

    return "".join(bases(rng.randint(1, 6)) * rng.randint(10, 40) + bases(rng.randint(10, 60)) for _ in range(10_000))
