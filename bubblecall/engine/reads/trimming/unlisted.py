"""Adapters that no list has, from what follows the insert in mates that overlap."""

from collections import Counter, defaultdict

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8
from bubblecall.engine.lowlevel.bases import MATE_END
from bubblecall.engine.lowlevel.jit import kernel
from bubblecall.engine.lowlevel.lanes import next_read_end
from bubblecall.engine.lowlevel.packed import BASES_PER_WORD
from bubblecall.engine.reads.first_reads import letters_of
from bubblecall.engine.reads.trimming.kits import LISTED
from bubblecall.engine.reads.trimming.matching import PROBE_BASES, quad_buffer
from bubblecall.engine.reads.trimming.overlaps import short_insert
from bubblecall.engine.reads.trimming.tails import SURE_TAIL_BITS
from bubblecall.engine.reads.trimming.trim import lit_part

_MOST_OVERHANGS = 1000
_LEAST_SHARE = 0.1  # of the overhangs; each mate has an adapter of its own, and an adapter with an error is far rarer
_LEAST_INSERTS = 3  # of different lengths: what always follows the same insert may be the genome
_AGREEMENT = 0.75
_LISTED_STARTS = {sequence[:PROBE_BASES] for sequence in LISTED}
_COMPLEMENT = str.maketrans("ACGT", "TGCA")


def unlisted_adapters(codes: U8, size: int) -> list[str]:
    rows = np.empty((_MOST_OVERHANGS + 1, 3), np.int64)
    rows = rows[: _list_overhangs(codes, size, quad_buffer(), rows)]
    overhangs, inserts = defaultdict(list), defaultdict(set)
    for start, stop, insert in rows.tolist():
        overhang = letters_of(codes[start:stop].tobytes()).decode()
        overhangs[overhang[:PROBE_BASES]].append(overhang)
        inserts[overhang[:PROBE_BASES]].add(insert)
    return [
        _consensus(alike)
        for start, alike in overhangs.items()
        if len(alike) >= _LEAST_SHARE * len(rows)
        and len(inserts[start]) >= _LEAST_INSERTS
        and start not in _LISTED_STARTS
        and "N" not in start
        and not _is_in_genome(start, letters_of(codes[:size].tobytes()).decode())
    ]


def _is_in_genome(sequence: str, reads: str) -> bool:
    """A genome is read on both strands, and an adapter on one."""
    return reads.count(sequence.translate(_COMPLEMENT)[::-1]) > _LEAST_SHARE * reads.count(sequence)


def _consensus(overhangs: list[str]) -> str:
    """For as long as they agree."""
    bases = ""
    for at in range(BASES_PER_WORD):
        column = Counter(each[at] for each in overhangs if each[at : at + 1] not in ("", "N"))
        if column.total() < _LEAST_INSERTS or max(column.values()) < _AGREEMENT * column.total():
            break
        bases += column.most_common(1)[0][0]
    return bases


@kernel
def _list_overhangs(codes: U8, size: int, quads: U8, rows: I64) -> int:
    """Returns how many. A row has the start and stop of up to 32 bases after an insert, and the insert's length."""
    start = count = 0
    while start < size and count + 2 <= len(rows):
        end = next_read_end(codes, start)
        if codes[end] == MATE_END:
            first = lit_part(codes, start, end, SURE_TAIL_BITS, quads, 0)
            start, end = end + 1, next_read_end(codes, end + 1)
            second = lit_part(codes, start, end, SURE_TAIL_BITS, quads, 1)
            insert, _ = short_insert(codes, quads, first, second)
            for read in (first, second):
                if 0 <= insert <= read.length - PROBE_BASES:
                    stop = read.start + min(read.length, insert + BASES_PER_WORD)
                    rows[count, 0], rows[count, 1], rows[count, 2] = read.start + insert, stop, insert
                    count += 1
        start = end + 1
    return count
