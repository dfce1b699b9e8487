"""The few bases that a read of a short fragment has beyond the far cut site, which trimming cannot know.

Every read of the locus has them, so they would pass for its own.
"""

from typing import Any

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8
from bubblecall.engine.lowlevel.bases import LETTERS
from bubblecall.engine.lowlevel.jit import step

_ADAPTER_START = np.array([LETTERS.index(base) for base in b"AGATCGG"])  # Illumina's; more of it is trimmed anyway
_MIRRORED_BASES = 12  # from the mate's cut site on


@step
def before_adapter(codes: U8, start: int, end: int, site: I64) -> int:
    """A single read's end, less the start of an adapter that follows the site, as its own start shows that."""
    for size in range(1, min(len(_ADAPTER_START), end - start - 2 * len(site)) + 1):
        found = codes[end - size] & 3 == _ADAPTER_START[0]
        for i in range(1, size if found else 0):
            found &= codes[end - size + i] & 3 == _ADAPTER_START[i]
        for i in range(len(site) if found else 0):
            found &= site[i] >> (3 - (codes[end - size - 1 - i] & 3)) & 1 == 1
        if found:
            return end - size
    return end


@step
def _mirrors(codes: U8, end: int, mate_at: int, size: int) -> Any:
    """Whether the bases before `end` are those from `mate_at` on the other strand, but for one."""
    wrong = 0
    for i in range(size):
        wrong += (codes[end - 1 - i] ^ codes[mate_at + i]) & 3 != 3
        if wrong > 1:
            break
    return wrong <= 1


@step
def before_mates_lead(codes: U8, start: int, end: int, mate_start: int, mate_site: int, mate_end: int) -> int:
    """A read's end, less what it shows of the bases that lead its mate's cut site."""
    if mate_end - mate_site >= _MIRRORED_BASES:
        for size in range(1, min(mate_site - mate_start, end - start - _MIRRORED_BASES) + 1):
            if _mirrors(codes, end, mate_site - size, size + _MIRRORED_BASES):
                return end - size
    return end
