"""Any caller's VCF as plain sites, and the sequences that they stand on."""

import gzip
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import pysam

LONGEST_SLIDE = 300  # bases; a repeat is followed no further


@dataclass(frozen=True)
class Site:
    sequence: str  # its name
    start: int  # from 0
    ref: str
    carried: tuple[str, ...]  # the alleles in the samples' genotypes, which need not include REF

    @property
    def varies(self) -> bool:
        """Otherwise only a caller with the reference could see it."""
        return len(self.carried) > 1


def read_sequences(fasta: Path) -> dict[str, str]:
    with pysam.FastxFile(str(fasta)) as records:
        return {record.name or "": (record.sequence or "").upper() for record in records}


def passing_sites(vcf: Path) -> Iterator[Site]:
    """Read as text, since truth files often lack the header lines that htslib wants."""
    with gzip.open(vcf, "rt") if vcf.suffix == ".gz" else vcf.open() as lines:
        for fields in (line.rstrip("\n").split("\t") for line in lines if not line.startswith("#")):
            if fields[6] not in ("PASS", "."):
                continue
            alleles = f"{fields[3]},{fields[4]}".upper().split(",")
            carried = alleles
            if fields[9:] and fields[8].startswith("GT"):
                genotypes = [re.split("[/|]", sample.partition(":")[0]) for sample in fields[9:]]
                numbers = {int(number) for genotype in genotypes if "." not in genotype for number in genotype}
                carried = [alleles[number] for number in sorted(numbers)]
            yield Site(fields[0], int(fields[1]) - 1, alleles[0], tuple(carried))


def affected_span(bases: str, start: int, ref: str, alt: str) -> tuple[int, int]:
    """The start and stop of the bases that any spelling of a change may touch: in a repeat, all of the repeat."""
    origin, stop = max(0, start - LONGEST_SLIDE), start + len(ref)
    before, after = (bases[origin:start] + allele + bases[stop : stop + LONGEST_SLIDE] for allele in (ref, alt))
    same_start, same_end = _shared_start(before, after), _shared_start(before[::-1], after[::-1])
    shorter = min(len(before), len(after))
    return origin + min(same_start, shorter - same_end), origin + len(before) - min(same_end, shorter - same_start)


def _shared_start(first: str, second: str) -> int:
    differences = (i for i, (one, other) in enumerate(zip(first, second, strict=False)) if one != other)
    return next(differences, min(len(first), len(second)))
