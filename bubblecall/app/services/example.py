"""The example job: four diploid individuals of a small simulated species, the same every time."""

import functools
import hashlib
import random
from dataclasses import dataclass
from pathlib import Path

from bubblecall.app.context import Service
from bubblecall.app.services.orders import Order
from bubblecall.app.services.submission import submit
from bubblecall.app.services.uploads import Upload, UploadFolder
from bubblecall.engine import Parameters, ReadFile, Sample
from bubblecall.store.models import Job, User

GROUP_OF = {"meadow_1": "meadow", "meadow_2": "meadow", "shore_1": "shore", "shore_2": "shore"}
SITES = 24  # every fourth is an indel
_SPACING = 300
_READ_LENGTH = 100
_DEPTH = 32  # per individual
_SHARE_WITH_ERROR = 0.2  # of the reads
_COMPLEMENT = str.maketrans("ACGT", "TGCA")


@dataclass(frozen=True)
class Site:
    position: int
    alleles: tuple[str, str]
    copies: dict[str, int]  # of the second allele, in each individual


def submit_example(service: Service, owner: User, idempotency_key: str | None = None) -> Job:
    folder = UploadFolder(service.store)
    try:
        uploads, samples = [], []
        for name, fastq in _read_sets().items():
            path = folder.new_path()
            path.write_bytes(fastq)
            uploads.append(upload := Upload.of(path, f"{name}.fastq", hashlib.sha256(fastq).hexdigest()))
            files = [ReadFile(path=Path(upload.id), name=upload.name)]
            samples.append(Sample(name=name, files=files, group=GROUP_OF[name]))
        order = Order(samples, Parameters(), uploads, name="Example: meadow and shore")
        return submit(service, owner, order, idempotency_key)
    finally:
        folder.remove()


def simulate_species() -> tuple[str, list[Site]]:
    rng = random.Random(1)
    genome = "".join(rng.choices("ACGT", k=(SITES + 1) * _SPACING))
    return genome, [_site(rng, genome, number) for number in range(1, SITES + 1)]


def _site(rng: random.Random, genome: str, number: int) -> Site:
    position = number * _SPACING + rng.randint(-60, 60)
    base = genome[position]
    other = _other_base(rng, base) if number % 4 else base + "".join(rng.choices("ACGT", k=rng.randint(1, 8)))
    copies = {name: 2 * (group == "shore") for name, group in GROUP_OF.items()}
    if number % 5:  # the others tell the groups apart
        copies = dict(zip(GROUP_OF, rng.sample([0, 1, rng.randint(0, 2), rng.randint(1, 2)], k=4), strict=True))
    return Site(position, (base, other), copies)


@functools.cache
def _read_sets() -> dict[str, bytes]:
    genome, sites = simulate_species()
    rng = random.Random(2)
    read_sets = {}
    for name in GROUP_OF:
        haplotypes = [_haplotype(genome, sites, name, copy) for copy in (0, 1)]
        count = len(genome) * _DEPTH // _READ_LENGTH
        read_sets[name] = "".join(_record(rng, f"{name}.{n + 1}", haplotypes[n % 2]) for n in range(count)).encode()
    return read_sets


def _haplotype(genome: str, sites: list[Site], individual: str, copy: int) -> str:
    bases = list(genome)
    for site in sites:
        bases[site.position] = site.alleles[site.copies[individual] > copy]
    return "".join(bases)


def _record(rng: random.Random, name: str, haplotype: str) -> str:
    start = rng.randrange(len(haplotype) - _READ_LENGTH + 1)
    read, quality = haplotype[start : start + _READ_LENGTH], "F" * _READ_LENGTH
    if rng.random() < 0.5:
        read = read.translate(_COMPLEMENT)[::-1]
    if rng.random() < _SHARE_WITH_ERROR:
        at = rng.randrange(_READ_LENGTH)
        read = read[:at] + _other_base(rng, read[at]) + read[at + 1 :]
        quality = quality[:at] + "," + quality[at + 1 :]
    return f"@{name}\n{read}\n+\n{quality}\n"


def _other_base(rng: random.Random, base: str) -> str:
    return rng.choice("ACGT".replace(base, ""))
