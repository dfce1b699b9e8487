"""How a table's cell shows one sample's call. Its text says all that its colour does."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from bubblecall.analysis.browsing.spelling import allele_labels, spelt
from bubblecall.analysis.browsing.variants import Call, Variant

_LONGEST_ALLELE = 2  # longer ones are shown by their length
_NEARLY_FIXED = 0.95


class Cell(NamedTuple):
    shade: str  # classes in results.css
    height: float  # of its bar in the strip
    call: str
    depths: str


def genotype_cells(variant: Variant, samples: list[str] | None = None) -> list[Cell]:
    """Of the named samples in that order, or of all."""
    by_sample = {call["sample"]: call for call in variant.calls}
    calls = variant.calls if samples is None else [by_sample[name] for name in samples]
    labels = tuple(allele_labels(variant.alleles, _LONGEST_ALLELE, long_form="+{}"))
    return [Cell(*_shown(call, labels), ",".join(map(str, call["depths"]))) for call in calls]


def genotype_strip(cells: list[Cell]) -> dict[str, str]:
    """All the samples at a glance: for each shade, an SVG path of bars one unit wide and up to four high."""
    paths: dict[str, str] = defaultdict(str)
    for column, cell in enumerate(cells):
        if cell.height:
            paths[cell.shade] += f"M{column} 4v-{cell.height:.3g}h1V4z"
    return paths


def genotype_label(genotype: str, labels: Sequence[str]) -> str:
    """A/G for 0/1. A polyploid's SNP is AAAG, as breeders write it."""
    text = spelt(genotype, labels)
    is_snp = all(len(label) == 1 and label.isalpha() for label in labels)
    return text.replace("/", "") if is_snp and genotype.count("/") > 1 else text


def _shown(call: Call, labels: tuple[str, ...]) -> tuple[str, float, str]:
    if shares := call["frequencies"]:
        present = [allele for allele, share in enumerate(shares) if share > 1 - _NEARLY_FIXED]
        look = _homozygous(present[0]) if len(present) == 1 else _heterozygous(0.5)
        return *look, ", ".join(f"{share:.0%}" for share in shares[1:])
    return _genotype(call["genotype"] or ".", labels)


@lru_cache(4096)
def _genotype(genotype: str, labels: tuple[str, ...]) -> tuple[str, float, str]:
    if "." in genotype:
        return "missing", 0, "?"
    copies = [int(allele) for allele in re.split("[/|]", genotype)]
    beyond_lowest = 1 - copies.count(min(copies)) / len(copies)
    look = _heterozygous(beyond_lowest) if beyond_lowest else _homozygous(copies[0])
    return *look, genotype_label(genotype, labels)


def _homozygous(allele: int) -> tuple[str, float]:
    return ("first", "second", "third")[min(allele, 2)], 4 if allele else 1


def _heterozygous(share: float) -> tuple[str, float]:
    """`share` is that of the later alleles."""
    return "mixed" if share == 0.5 else "mixed lighter" if share < 0.5 else "mixed darker", 1 + 3 * share
