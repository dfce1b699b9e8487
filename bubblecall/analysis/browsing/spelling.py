"""Alleles and genotypes as people read them."""

import re
from collections.abc import Sequence


def split_alleles(alleles: list[str]) -> tuple[str, list[str]]:
    """The base that VCF puts before an indel, if any, and the alleles without it."""
    if len({len(allele) for allele in alleles}) > 1 and len({allele[0] for allele in alleles}) == 1:
        return alleles[0][0], [allele[1:] for allele in alleles]
    return "", alleles


def allele_labels(alleles: list[str], longest: int, *, long_form: str = "{}bp") -> list[str]:
    """Short, distinct names: a dash for no bases, and a length for more than `longest`."""
    labels = [long_form.format(len(text)) if len(text) > longest else text or "-" for text in split_alleles(alleles)[1]]
    return [label + "'" * labels[:number].count(label) for number, label in enumerate(labels)]


def bracketed(left: str, alleles: list[str], right: str) -> str:
    """flank[A/G]flank, as assay makers take it. An indel is [-/ACT]."""
    shared, differing = split_alleles(alleles)
    return f"{left}{shared}[{'/'.join(allele or '-' for allele in differing)}]{right}"


def spelt(genotype: str, labels: Sequence[str]) -> str:
    """A/G for 0/1."""
    return re.sub(r"\d+", lambda allele: labels[int(allele[0])], genotype)
