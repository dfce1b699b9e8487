"""Alignment scores: Phred log-odds against the read being random sequence."""

import math
from typing import Any, NamedTuple

from bubblecall.engine.lowlevel.bases import NO_QUALITY, QUALITY_SHIFT, UNKNOWN
from bubblecall.engine.lowlevel.jit import i64, step

MATCH = 6  # four times likelier than chance
CLIP = 35  # leaving an end of the read unaligned
GAP_EXTEND = 1
MAX_MISMATCH = 30  # however sure a base is, about one in a thousand differs from the backbone for real

IMPOSSIBLE = -(1 << 20)
ASSUMED_QUALITY = 30  # where the file has none

_LEAST_MISMATCH = 12
_GAP_OVER_MISMATCH = 12  # indels are about a tenth as common as substitutions
_USUAL_DIVERGENCE = 0.002
# Per tenfold divergence. It is more than 10, because differences gather where haplotypes parted long ago.
_MISMATCH_DISCOUNT = 16


class Scoring(NamedTuple):
    mismatch: int  # the most that one costs
    gap_open: int
    reach: int  # the longest gap

    @classmethod
    def of(cls, divergence: float, reach: int) -> "Scoring":
        """For reads that differ from the backbone in this share of their bases."""
        discount = round(_MISMATCH_DISCOUNT * math.log10(max(divergence / _USUAL_DIVERGENCE, 1)))
        mismatch = max(MAX_MISMATCH - discount, _LEAST_MISMATCH)
        return cls(mismatch, mismatch + _GAP_OVER_MISMATCH, reach)


@step
def quality_of(code: int) -> Any:
    """0 for an unknown base."""
    quality = i64(code) >> QUALITY_SHIFT
    return 0 if code >= UNKNOWN else ASSUMED_QUALITY if quality == NO_QUALITY else quality


@step
def mismatch_cost(code: int, most: int) -> Any:
    return min(quality_of(code), most)


class Scan(NamedTuple):
    """The best stretch of a read, found from left to right by visiting only the bases that do not match."""

    score: int  # of the best stretch that ends at `done`
    first: int
    done: int
    best: tuple[int, int, int]  # score, first and stop of the best that ends earlier


@step
def start_scan() -> Scan:
    return Scan(0, 0, 0, (IMPOSSIBLE, 0, 0))


@step
def scan_mismatch(scan: Scan, at: int, cost: int) -> Scan:
    score = scan.score + MATCH * (at - scan.done)
    best = (score - CLIP, scan.first, at) if score - CLIP > scan.best[0] else scan.best
    if score - cost < -CLIP:
        return Scan(-CLIP, at + 1, at + 1, best)
    return Scan(score - cost, scan.first, at + 1, best)


@step
def end_scan(scan: Scan, length: int) -> tuple[int, int, int]:
    """The best stretch's score, first base and stop."""
    score = scan.score + MATCH * (length - scan.done)
    return (score, scan.first, length) if score >= scan.best[0] else scan.best
