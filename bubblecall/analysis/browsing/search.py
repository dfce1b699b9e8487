"""Reading what a user types to find variants."""

import re
from dataclasses import dataclass

from bubblecall.analysis.results.words import MIN_QUERY

MAX_SEARCH_LENGTH = 5000
MAX_POSITION = 2**31 - 1

# An ID may come with the start of its FASTA header.
_ID = re.compile(r">?(?:(?:SNP|INDEL)_(?:higher|lower)_path_)?([0-9]{1,9})(?:_([0-9]{1,9}))?(?:\|.*)?", re.IGNORECASE)
_RANGE = re.compile(r"(.+):([0-9][0-9,]{0,14})(?:(?:-|\.\.)([0-9][0-9,]{0,14}))?")
_ORDER_SHEET_ALLELES = re.compile(r"\[([ACGT]*)-?/[-ACGT/]*\]")


@dataclass(frozen=True)
class VariantId:
    number: int
    part: int | None  # None stands for every close SNP of the bubble


@dataclass(frozen=True)
class Region:
    name: str
    first: int = 1  # both ends count from 1 and are included
    last: int = MAX_POSITION


def parse_id(text: str) -> VariantId | None:
    found = _ID.fullmatch(text)
    return VariantId(int(found[1]), int(found[2]) if found[2] else None) if found else None


def parse_search(text: str) -> list[VariantId] | str:
    """IDs, or a sequence in upper case."""
    words = re.split(r"[\s,;]+", re.sub(r"\|\S*", "", text).strip(" \t\r\n,;"))
    ids = [found for found in map(parse_id, words) if found]
    if len(ids) == len(words):
        return ids
    sequence = _ORDER_SHEET_ALLELES.sub(r"\1", "".join(text.split()).upper().replace("U", "T"))
    if not re.fullmatch("[ACGTNRYSWKMBDHV]*", sequence):
        raise ValueError("type IDs such as 12 or 7_2, or a DNA sequence")
    if len(sequence) < MIN_QUERY:
        raise ValueError(f"a sequence needs at least {MIN_QUERY} bases")
    return sequence


def parse_region(text: str) -> Region:
    found = _RANGE.fullmatch(text.strip())
    if not found:
        return Region(text.strip())
    first, last = (min(int(end.replace(",", "")), MAX_POSITION) for end in (found[2], found[3] or found[2]))
    if last < first:
        raise ValueError("the range ends before it starts")
    return Region(found[1], first, last)
