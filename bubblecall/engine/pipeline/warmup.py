"""A tiny job of every kind, which makes numba compile every kernel. Its arguments are the methods."""

import random
import sys
import tempfile
from pathlib import Path

import numpy as np

from bubblecall.engine.kmers.counter import compile_slices
from bubblecall.engine.model.parameters import Parameters
from bubblecall.engine.model.request import CallRequest, ReadFile, Sample
from bubblecall.engine.pipeline.stages import run_whole
from bubblecall.engine.reads.bam import compile_bam
from bubblecall.engine.reads.spans.blind import resolve
from bubblecall.engine.reads.spans.block_starts import find_block_start
from bubblecall.engine.runtime.direct import compile_fetching
from bubblecall.startup import start_lightly


def _samples(folder: Path) -> list[Sample]:
    """They reach every kernel: a SNP, a long indel, a circular unitig, a poor base, and depth enough to be sampled."""
    rng = random.Random(1)
    genome = "".join(rng.choices("ACGT", k=900))
    strains = [genome, genome[:300] + _other_base(genome[300]) + genome[301:600] + genome[640:]]
    return [
        _sample(folder / f"strain{number}.fastq", [strain[at : at + 100] for at in range(0, 760, 3)] * 2 + ["C" * 100])
        for number, strain in enumerate([*strains, strains[1]])
    ]


def _heterozygous_sample(folder: Path) -> Sample:
    """With so many alleles that threads scout the backbone's walks."""
    genome = "".join(random.Random(2).choices("ACGT", k=400_000))
    other = "".join(base if at % 130 else _other_base(base) for at, base in enumerate(genome))
    reads = [each[at : at + 100] for each in (genome, other) for at in range(0, len(genome) - 100, 10)]
    return _sample(folder / "heterozygous.fastq", reads)


def _paired_sample(folder: Path) -> Sample:
    """Two files of mates, with placeholder qualities."""
    read, paths = "".join(random.Random(3).choices("ACGT", k=100)), [folder / f"mates_R{mate}.fastq" for mate in (1, 2)]
    for path in paths:
        path.write_text(f"@r\n{read}\n+\n{'!' * 100}\n", encoding="utf-8")
    return Sample(name="mates", files=[ReadFile(path=path) for path in paths])


def _lane_samples(folder: Path) -> list[Sample]:
    rng, barcodes = random.Random(4), ["ACGT", "TTGCA"]
    reads = [barcode + "".join(rng.choices("ACGT", k=100 - len(barcode))) for barcode in barcodes]
    (lane,) = _sample(folder / "lane.fastq", reads).files
    return [Sample(name=barcode, files=[lane.with_barcode(barcode)]) for barcode in barcodes]


def _digest_samples(folder: Path) -> list[Sample]:
    """Loci with a barcode, alleles near and far, and a marker beside a rare one; some are read from either end."""
    rng, complement = random.Random(5), str.maketrans("ACGT", "TGCA")
    loci = ["TGCAG" + "".join(rng.choices("ACGT", k=110)) + "CTGCA" for _ in range(60)]

    def allele(locus: str, *places: int) -> str:
        return "".join(_other_base(base) if at in places else base for at, base in enumerate(locus))

    def reads(rare: tuple[int, ...]) -> list[str]:
        alleles = [each for locus in loci for each in (locus, allele(locus, 20, 40, 60, *rare))]
        return [("ACGT" + each)[:100] for each in [*alleles, alleles[0].translate(complement)[::-1]]] * 4

    return [_sample(folder / f"digest{number}.fastq", reads(rare)) for number, rare in enumerate([(), (), (80,)])]


def _other_base(base: str) -> str:
    return "C" if base == "A" else "A"


def _sample(path: Path, reads: list[str]) -> Sample:
    path.write_text("".join(f"@r\n{read}\n+\n#{'I' * 99}\n" for read in reads), encoding="utf-8")
    return Sample(name=path.stem, files=[ReadFile(path=path)])


def _compile(methods: list[str]) -> None:
    with tempfile.TemporaryDirectory() as name:
        samples = _samples(Path(name))
        for method in methods:
            # Only counting and building the graph differ between k-mers of one word and of two.
            for k in (31, 33) if method == "bubbles" else (31,):
                parameters = Parameters.model_validate({"method": method, "kmer_size": k, "contigs": True})
                run_whole(CallRequest(samples=samples, parameters=parameters, out_dir=Path(name) / "out", threads=1))
        if "haplotypes" in methods:
            samples = [_heterozygous_sample(Path(name)), _paired_sample(Path(name)), *_lane_samples(Path(name))]
            run_whole(CallRequest(samples=samples, out_dir=Path(name) / "out", threads=2))
            run_whole(CallRequest(samples=_digest_samples(Path(name)), out_dir=Path(name) / "out", threads=1))
    if "bubbles" in methods:
        compile_bam()
        find_block_start(b"")
        resolve(np.zeros(1, np.uint8), np.zeros(1, np.uint8), b"")
        compile_fetching()
        for k in (31, 33):
            compile_slices(k)


if __name__ == "__main__":
    start_lightly()
    _compile(sys.argv[1:])
