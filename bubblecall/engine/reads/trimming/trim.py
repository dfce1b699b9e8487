"""Trimming a block of molecules in place."""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8
from bubblecall.engine.lowlevel.bases import MATE_END, QUALITY_SHIFT, READ_END, UNKNOWN
from bubblecall.engine.lowlevel.intrinsics import move_bytes
from bubblecall.engine.lowlevel.jit import kernel, step, u64
from bubblecall.engine.lowlevel.lanes import next_read_end
from bubblecall.engine.reads.first_reads import LONG_READ_BASES
from bubblecall.engine.reads.trimming.adapters import Adapters, find_adapter
from bubblecall.engine.reads.trimming.matching import PROBE_BASES, Read, quad_buffer, spelled
from bubblecall.engine.reads.trimming.overlaps import NO_SIGN, SHORTEST_INSERT, short_insert
from bubblecall.engine.reads.trimming.tails import before_dark_tail

_SHORT_OVERHANG = 8  # too few bases to know an adapter by, and no great loss if the overlap was a repeat's
_POOR_QUALITY = 15
_MOST_POOR_BASES = 2  # in a mate's start, for the search for an overlap to be sure to find it


class Rules(NamedTuple):
    adapters: Adapters
    dark_tail_bits: int


def trim(codes: U8, size: int, rules: Rules) -> tuple[int, I64]:
    """The block's new size, and the reads and bases trimmed: a row for its even reads, and one for its odd."""
    trimmed = np.zeros((2, 2), np.int64)
    return _trim(codes, size, rules, quad_buffer(), trimmed), trimmed


@kernel
def _trim(codes: U8, size: int, rules: Rules, quads: U8, trimmed: I64) -> int:
    start = kept = reads = 0
    while start < size:
        end = next_read_end(codes, start)
        if codes[u64(end)] == MATE_END:
            mate_end = next_read_end(codes, end + 1)
            first = lit_part(codes, start, end, rules.dark_tail_bits, quads, 0)
            second = lit_part(codes, end + 1, mate_end, rules.dark_tail_bits, quads, 1)
            first_length, length = _clean_lengths(codes, quads, first, second, rules.adapters)
            kept = _keep(codes, start, end, first_length, kept, MATE_END, trimmed[reads & 1])
            start, end, reads = end + 1, mate_end, reads + 1
        elif end - start > LONG_READ_BASES:
            length = end - start
        else:
            read = lit_part(codes, start, end, rules.dark_tail_bits, quads, 0)
            length, _ = find_adapter(codes, quads, read, rules.adapters, True)
        kept = _keep(codes, start, end, length, kept, READ_END, trimmed[reads & 1])
        start, reads = end + 1, reads + 1
    return kept


@step
def lit_part(codes: U8, start: int, end: int, dark_tail_bits: int, quads: U8, mate: int) -> Read:
    return spelled(codes, start, before_dark_tail(codes, start, end - start, dark_tail_bits), quads, mate)


@step
def _clean_lengths(codes: U8, quads: U8, first: Read, second: Read, adapters: Adapters) -> tuple[int, int]:
    insert, sure = short_insert(codes, quads, first, second)
    to_insert = min(first.length, insert), min(second.length, insert)
    if insert >= 0 and (sure or max(first.length, second.length) - insert <= _SHORT_OVERHANG):
        return to_insert
    # Where a short insert would have shown, a few bases that look like an adapter's start are chance.
    cut, _ = find_adapter(codes, quads, first, adapters, insert != NO_SIGN or _starts_poorly(codes, second))
    mate_cut, _ = find_adapter(codes, quads, second, adapters, insert != NO_SIGN or _starts_poorly(codes, first))
    if insert == cut < first.length or insert == mate_cut < second.length:
        return to_insert
    if _is_dimer(first, cut) or _is_dimer(second, mate_cut):
        return min(cut, mate_cut), min(cut, mate_cut)
    return cut, mate_cut


@step
def _is_dimer(read: Read, cut: int) -> bool:
    """Whether the read shows next to no insert, so that its mate is adapter too, even if of an unknown kind."""
    return cut < SHORTEST_INSERT and read.length - cut >= PROBE_BASES


@step
def _starts_poorly(codes: U8, read: Read) -> Any:
    poor = 0
    for at in range(PROBE_BASES):
        code = codes[u64(read.start + at)]
        poor += (code < _POOR_QUALITY << QUALITY_SHIFT) | (code >= UNKNOWN)
    return poor > _MOST_POOR_BASES


@step
def _keep(codes: U8, start: int, end: int, length: int, to: int, terminator: int, trimmed: I64) -> int:
    """Move a read's first `length` codes back to `to`; return where the next read goes."""
    if to != start:
        move_bytes(codes, to, start, length)
    codes[u64(to + length)] = terminator
    trimmed[0] += length < end - start
    trimmed[1] += end - start - length
    return to + length + 1
