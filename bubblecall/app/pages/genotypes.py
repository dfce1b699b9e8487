"""How a table's cell shows one sample's call. Its text says all that its colour does."""

import re
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

from bubblecall.analysis.browsing.spelling import allele_labels, spelt
from bubblecall.analysis.browsing.variants import Call, Variant

_LONGEST_ALLELE = 2  # longer ones are shown by their length
_NEARLY_FIXED = 0.95
_BAR_HEIGHTS = {"first": 1, "mixed": 2.5, "second": 4, "third": 4}


class Cell(NamedTuple):
    shade: str  # a class in results.css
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
        if height := _BAR_HEIGHTS.get(cell.shade):
            paths[cell.shade] += f"M{column} 4v-{height}h1V4z"
    return paths


def _shown(call: Call, labels: tuple[str, ...]) -> tuple[str, str]:
    if shares := call["frequencies"]:
        shade = _shade([allele for allele, share in enumerate(shares) if share > 1 - _NEARLY_FIXED])
        return shade, ", ".join(f"{share:.0%}" for share in shares[1:])
    return _genotype(call["genotype"] or ".", labels)


@lru_cache(4096)
def _genotype(genotype: str, labels: tuple[str, ...]) -> tuple[str, str]:
    if "." in genotype:
        return "missing", "?"
    return _shade([int(allele) for allele in re.split("[/|]", genotype)]), spelt(genotype, labels)


def _shade(alleles: list[int]) -> str:
    return "mixed" if len(set(alleles)) != 1 else ("first", "second", "third")[min(alleles[0], 2)]
