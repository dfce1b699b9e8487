"""How a table's cell shows one sample's call. Its text says all that its colour does."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from bubblecall.engine.analysis.detail import allele_labels
from bubblecall.engine.analysis.variants import Call, Variant

LONGEST_ALLELE = 3  # longer ones are shown by their length
_NEARLY_FIXED = 0.95


class Cell(NamedTuple):
    shade: str  # a class in results.css
    call: str
    depths: str


def genotype_cells(variant: Variant, samples: list[str] | None = None) -> list[Cell]:
    """Of the named samples in that order, or of all."""
    by_sample = {call["sample"]: call for call in variant.calls}
    calls = variant.calls if samples is None else [by_sample[name] for name in samples]
    labels = tuple(allele_labels(variant.alleles, LONGEST_ALLELE))
    return [Cell(*_shown(call, labels), ",".join(map(str, call["depths"]))) for call in calls]


def spelt(genotype: str, labels: Sequence[str]) -> str:
    """A/G for 0/1."""
    return re.sub(r"\d+", lambda allele: labels[int(allele[0])], genotype)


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
