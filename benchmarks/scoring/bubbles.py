"""Calls as pairs of paths, read from a FASTA in DiscoSnp++'s format."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

FLANK = 60  # bases of context that place a bubble
_SITE_FLANK = 90  # the same for a VCF's site, which lacks a bubble's k bases on each side
COMPLEMENT = str.maketrans("ACGT", "TGCA")


@dataclass(frozen=True)
class Call:
    position: int  # on the higher path
    alleles: str  # of a SNP: the higher and the lower path's base
    size: int  # of an indel


@dataclass(frozen=True)
class Bubble:
    header: str
    higher: str  # with up to FLANK bases on each side
    lower: str
    calls: list[Call]


def read_bubbles(path: Path, min_rank: float = 0) -> list[Bubble]:
    bubbles = []
    for header, *paths in _pairs(path):
        rank = re.search(r"rank_([\d.e-]+)", header)
        if min_rank and not (rank and float(rank[1]) >= min_rank):
            continue
        higher, lower = ((left[-FLANK:] + core + right[:FLANK]).upper() for left, core, right in paths)
        offset, field = min(FLANK, len(paths[0][0])), header.split("|")[1]
        calls = [Call(offset + int(at), a + b, 0) for at, a, b in re.findall(r":(\d+)_([ACGT])/([ACGT])", field)]
        calls += [Call(offset + int(at), "", int(size)) for at, size in re.findall(r":(\d+)_(\d+)_\d+", field)]
        bubbles.append(Bubble(header, higher, lower, calls))
    return bubbles


def site_bubble(header: str, contig: str, start: int, ref: str, alleles: tuple[str, str]) -> Bubble:
    """Two alleles of a VCF record, as one call."""
    higher, lower = alleles
    left, right = contig[max(0, start - _SITE_FLANK) : start], contig[start + len(ref) : start + len(ref) + _SITE_FLANK]
    size = abs(len(higher) - len(lower))
    at = 1 if size else next(i for i in range(len(higher)) if higher[i] != lower[i])
    call = Call(len(left) + at, "" if size else higher[at] + lower[at], size)
    return Bubble(header, left + higher + right, left + lower + right, [call])


def distinct_bubbles(path: Path) -> set[tuple[str, ...]]:
    """The upper-case paths of each bubble, whatever their strand and order."""
    found = set()
    for _, (_, higher, _), (_, lower, _) in _pairs(path):
        reverse = sorted(path.translate(COMPLEMENT)[::-1] for path in (higher, lower))
        found.add(tuple(min(sorted([higher, lower]), reverse)))
    return found


def jaccard(first: Path, second: Path) -> float:
    """The bubbles in both files, as a percentage of those in either."""
    ours, theirs = distinct_bubbles(first), distinct_bubbles(second)
    return round(100 * len(ours & theirs) / len(ours | theirs), 2) if ours or theirs else 100.0


def _pairs(path: Path) -> Iterator[tuple[str, list[str], list[str]]]:
    """The higher path's header, and each path as left flank, bubble and right flank."""
    records = [record.split("\n", 1) for record in ("\n" + path.read_text()).split("\n>")[1:]]
    for (header, higher), (_, lower) in zip(records[::2], records[1::2], strict=True):
        yield header, re.split("([A-Z]+)", higher.replace("\n", "")), re.split("([A-Z]+)", lower.replace("\n", ""))
