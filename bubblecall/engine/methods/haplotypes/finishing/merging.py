"""Deciding what becomes of each contig, from the overlaps that are of one locus.

A contig that lies within a host is dropped. Two whose ends overlap are joined. An end that lies in the middle of a host
becomes borrowed from it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I64, Bools
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.finishing.overlaps import Overlaps

_LOOSE_BASES = 45  # at an end, which may fail to align: an error's k-mers, or many differences
_LEAST_BORROWED = 100
_LEAST_OWN = 45
# Log-odds that an overlap must have. Repeats seldom start and stop just where contigs do.
_DROP_ODDS, _JOIN_ODDS, _BORROW_ODDS = -2, 0, 3
_FREE = -1


class Piece(NamedTuple):
    """Of the draft."""

    start: int
    stop: int
    reverse: bool


class Merged(NamedTuple):
    pieces: list[Piece]
    borrowed: tuple[int, int]  # bases at its start and its stop


def merge_contigs(draft: Backbone, overlaps: Overlaps, odds: F64, linked: Bools, most_borrowed: int) -> list[Merged]:
    """`linked` overlaps have a molecule that lies on both contigs."""
    plan, own = _Plan(draft), np.column_stack([draft.own_starts, draft.own_stops])
    # Whether the overlap reaches the contig's start and stop, and the host's ends on those sides.
    reaches = _reaches(overlaps.span, own[overlaps.contig])
    on_host = _reaches(overlaps.host_span, own[overlaps.host])
    on_host = np.where(overlaps.reverse[:, None], on_host[:, ::-1], on_host)
    rows, side = np.arange(len(odds)), overlaps.end & 1
    inside, from_end = reaches.all(axis=1), reaches[rows, side]

    shortest_first = np.argsort(np.diff(own)[overlaps.contig, 0], kind="stable")
    for row in shortest_first[(inside & (odds > _DROP_ODDS))[shortest_first]].tolist():
        plan.drop(overlaps.contig[row], overlaps.host[row])
    likeliest_first = np.argsort(-odds, kind="stable")
    dovetails = from_end & on_host[rows, 1 - side] & ~on_host[rows, side] & (odds > _JOIN_ODDS)
    host_ends = 2 * overlaps.host + (side ^ ~overlaps.reverse)
    # A borrowed end lies in a repeat, where only molecules can tell which way it goes on.
    borrows = (own != np.column_stack([draft.starts, draft.stops])).ravel()
    dovetails &= linked | ~(borrows[overlaps.end] | borrows[host_ends])
    for row in likeliest_first[dovetails[likeliest_first]].tolist():
        plan.join(int(overlaps.end[row]), int(host_ends[row]), *overlaps.joint[row].tolist())
    shared = from_end & (overlaps.length >= _LEAST_BORROWED) & (odds > _BORROW_ODDS)
    for row in shortest_first[shared[shortest_first]].tolist():
        inner = int(overlaps.span[row, 1 - side[row]])
        plan.borrow(int(overlaps.end[row]), inner, int(overlaps.host[row]), *overlaps.host_span[row].tolist())
    return list(plan.contigs(most_borrowed))


def _reaches(spans: I64, bounds: I64) -> Bools:
    return np.asarray((spans - bounds) * [1, -1] <= _LOOSE_BASES)


class _Plan:
    """Lists have an item for each end."""

    def __init__(self, draft: Backbone) -> None:
        self._outer: list[int] = np.column_stack([draft.starts, draft.stops]).ravel().tolist()
        self._own: list[int] = np.column_stack([draft.own_starts, draft.own_stops]).ravel().tolist()
        self._partner, self._dropped = [_FREE] * len(self._own), [False] * len(draft.starts)
        self._far_end = [end ^ 1 for end in range(len(self._own))]  # of a free end's chain

    def drop(self, contig: int, host: int) -> None:
        self._dropped[contig] |= not self._dropped[host]

    def join(self, end: int, host_end: int, base: int, host_base: int) -> None:
        """The two bases are the same one, which the host keeps."""
        cuts = {end: base + 1 - (end & 1), host_end: host_base + (host_end & 1)}
        if self._far_end[end] == host_end or not all(self._may_cut(each, at) for each, at in cuts.items()):
            return
        self._own[end], self._own[host_end] = cuts.values()
        self._partner[end], self._partner[host_end] = host_end, end
        one, other = self._far_end[end], self._far_end[host_end]
        self._far_end[one], self._far_end[other] = other, one

    def borrow(self, end: int, inner: int, host: int, host_start: int, host_stop: int) -> None:
        """Up to `inner`, unless the host has given that stretch up itself."""
        kept = min(host_stop, self._own[2 * host + 1]) - max(host_start, self._own[2 * host])
        if self._partner[end] != _FREE or self._dropped[host] or 2 * kept < host_stop - host_start:
            return
        self._own[end] = (min if end & 1 else max)(self._own[end], inner)
        if self._length(end, self._own[end]) < _LEAST_OWN and self._partner[end ^ 1] == _FREE:
            self._dropped[end >> 1] = True
        elif self._length(end, self._own[end]) < 0:
            self._own[end] = self._own[end ^ 1]

    def contigs(self, most_borrowed: int) -> Iterator[Merged]:
        for first, partner in enumerate(self._partner):
            if partner == _FREE and first < self._far_end[first] and not self._dropped[first >> 1]:
                yield self._chain(first, self._far_end[first], most_borrowed)

    def _chain(self, first: int, last: int, most_borrowed: int) -> Merged:
        borrowed = {end: min(abs(self._outer[end] - self._own[end]), most_borrowed) for end in (first, last)}
        pieces, end = [], first
        while end != _FREE:
            start, stop = end & ~1, end | 1
            bounds = self._own[start] - borrowed.get(start, 0), self._own[stop] + borrowed.get(stop, 0)
            pieces.append(Piece(*bounds, reverse=end == stop))
            end = self._partner[end ^ 1]
        return Merged(pieces, (borrowed[first], borrowed[last]))

    def _may_cut(self, end: int, at: int) -> bool:
        return self._partner[end] == _FREE and not self._dropped[end >> 1] and self._length(end, at) > 0

    def _length(self, end: int, at: int) -> int:
        """Of the contig's own part, were this end at that position."""
        return (at - self._own[end ^ 1]) * (1 if end & 1 else -1)
