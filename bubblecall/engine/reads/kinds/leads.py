"""Making every read of a digest start at its cut site."""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8
from bubblecall.engine.lowlevel.bases import MATE_END, READ_END, UNKNOWN
from bubblecall.engine.lowlevel.intrinsics import copy_bytes, move_bytes
from bubblecall.engine.lowlevel.jit import kernel, step
from bubblecall.engine.lowlevel.lanes import next_read_end
from bubblecall.engine.reads.first_reads import LONG_READ_BASES
from bubblecall.engine.reads.kinds.cut_sites import LONGEST_SITE, MOST_LEAD
from bubblecall.engine.reads.kinds.enzymes import base_sets
from bubblecall.engine.runtime.stored_reads import SPARE_CODES

_NONE = -1


class Leads(NamedTuple):
    """Of one library. The arrays have a row for each mate, which ends in _NONE."""

    sites: I64  # the bases that each position may have, as bits
    lengths: I64  # the commonest first
    either_mate: bool  # has the one cut site, and the other is sheared, as in BestRAD

    @classmethod
    def of(cls, sites: tuple[str, str], lengths: list[list[int]], *, either_mate: bool) -> "Leads":
        leads = cls(np.full((2, LONGEST_SITE + 1), _NONE), np.full((2, MOST_LEAD + 2), _NONE), either_mate)
        for mate, (site, own) in enumerate(zip(sites, lengths, strict=True)):
            leads.sites[mate, : len(site)], leads.lengths[mate, : len(own)] = base_sets(site), own
        return leads

    @property
    def longest(self) -> int:
        return max(int(self.lengths.max()), 0)

    def cut(self, codes: U8, size: int) -> int:
        """In place, in a block that has SPARE_CODES after it. Return its new size."""
        if not (self.longest or self.either_mate):
            return size
        size = _cut_leads(codes, size, self, np.empty(LONG_READ_BASES + 1, np.uint8))
        codes[size : size + SPARE_CODES] = READ_END
        return size


@step
def _has_site(codes: U8, at: int, end: int, site: I64) -> Any:
    for i in range(len(site)):
        if site[i] == _NONE:
            break
        if at + i >= end or (codes[at + i] < UNKNOWN and not site[i] >> (codes[at + i] & 3) & 1):
            return False
    return True


@step
def _site_at(codes: U8, start: int, end: int, leads: Leads, mate: int) -> Any:
    """Where the read shows its cut site, or _NONE."""
    for length in leads.lengths[mate]:
        if length != _NONE and _has_site(codes, start + length, end, leads.sites[mate]):
            return start + length
        if length == _NONE:
            break
    return _NONE


@step
def _after_lead(codes: U8, start: int, end: int, leads: Leads, mate: int) -> Any:
    """A read whose site is misread most likely has the commonest lead."""
    at = _site_at(codes, start, end, leads, mate)
    return at if at != _NONE else min(start + max(leads.lengths[mate, 0], 0), end)


@step
def _keep(codes: U8, start: int, end: int, to: int, terminator: int) -> int:
    move_bytes(codes, to, start, end - start)
    codes[to + end - start] = terminator
    return to + end - start + 1


@step
def _keep_pair(codes: U8, start: int, end: int, mate_end: int, leads: Leads, held: U8, to: int) -> int:
    """If either mate may have the cut site, the one that has it comes first."""
    if leads.either_mate and _site_at(codes, start, end, leads, 0) == _NONE:
        second = _site_at(codes, end + 1, mate_end, leads, 0)
        if second != _NONE:
            copy_bytes(held, 0, codes, start, end - start + 1)
            to = _keep(codes, second, mate_end, to, MATE_END)
            copy_bytes(codes, to, held, 0, end - start + 1)
            codes[to + end - start] = READ_END
            return to + end - start + 1
    second = _after_lead(codes, end + 1, mate_end, leads, 1)
    to = _keep(codes, _after_lead(codes, start, end, leads, 0), end, to, MATE_END)
    return _keep(codes, second, mate_end, to, READ_END)


@kernel
def _cut_leads(codes: U8, size: int, leads: Leads, held: U8) -> int:
    start = kept = 0
    while start < size:
        end = next_read_end(codes, start)
        if codes[end] == MATE_END:
            mate_end = next_read_end(codes, end + 1)
            kept, end = _keep_pair(codes, start, end, mate_end, leads, held, kept), mate_end
        else:
            kept = _keep(codes, _after_lead(codes, start, end, leads, 0), end, kept, READ_END)
        start = end + 1
    return kept
