"""Aligning each end of a contig to the other contigs, its *hosts*, as far as they stay alike."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, U8, U64, Bools
from bubblecall.engine.lowlevel.jit import i32, i64, kernel, routine, step, u64
from bubblecall.engine.methods.haplotypes.backbone import GAP, Backbone
from bubblecall.engine.methods.haplotypes.finishing.overhangs import contig_at
from bubblecall.engine.methods.haplotypes.seeds import Seeds, entries_for, is_entry_of, next_seed, place_of
from bubblecall.engine.runtime.threads import Team

_SEEDED_BASES = 400  # of an end
_MOST_ENTRIES = 12  # in a word's bucket; more are a repeat's
_MOST_HOSTS = 4  # of an end
_LEAST_OVERLAP = 24
_MOST_SKIPPED = 110  # bases between two runs of matches
# A run needs more matches after a long skip, since more places are tried for it.
_NEAR_SKIP, _NEAR_RUN, _FAR_RUN = 20, 8, 12
_MOST_DROP = 200  # in half matches, which is what a skipped base costs
_TASK_ENDS = 256

_END, _HOST, _REVERSE, _START, _STOP, _HOST_START, _HOST_STOP, _DIFFERENCES, _JOINT, _HOST_JOINT = range(10)


@dataclass(frozen=True)
class Overlaps:
    """One row for each. Positions are on the backbone."""

    end: I64  # from which it was found
    host: I64
    reverse: Bools  # the host has it on its other strand
    span: I64  # (overlaps, 2): start and stop
    host_span: I64
    differences: I64
    joint: I64  # (overlaps, 2): a base and its match on the host, with the least of an overhang between the contigs

    @property
    def contig(self) -> I64:
        return self.end >> 1

    @property
    def length(self) -> I64:
        return self.span[:, 1] - self.span[:, 0]


class _Front(NamedTuple):
    """Where two sequences are being compared, and their steps of 1 or -1."""

    at: int
    direction: int
    host_at: int
    host_direction: int


def find_overlaps(draft: Backbone, bounds: I64, seeds: Seeds, words: U64, team: Team) -> Overlaps:
    """`seeds` index the contigs' own parts with their overhangs, which have these `bounds`. `words` are all bases."""

    def search(first: int, stop: int) -> I64:
        rows = np.empty((_MOST_HOSTS * (stop - first), _HOST_JOINT + 1), np.int64)
        return rows[
            : _search(draft, bounds, seeds, words, first, stop, np.empty((2, _MOST_SKIPPED), np.int32), rows)
        ].copy()

    rows = np.concatenate(team.each_slice(search, bounds.size, _TASK_ENDS))
    rows = rows[rows[:, _STOP] - rows[:, _START] >= _LEAST_OVERLAP]
    span, host_span, joint = (rows[:, column : column + 2] for column in (_START, _HOST_START, _JOINT))
    return Overlaps(rows[:, _END], rows[:, _HOST], rows[:, _REVERSE] > 0, span, host_span, rows[:, _DIFFERENCES], joint)


@step
def _moved(front: _Front, own: int, host: int) -> _Front:
    return _Front(
        front.at + own * front.direction,
        front.direction,
        front.host_at + host * front.host_direction,
        front.host_direction,
    )


@step
def _matches(bases: U8, front: _Front, ahead: int) -> Any:
    own, host = bases[front.at + ahead * front.direction], bases[front.host_at + ahead * front.host_direction]
    return own != GAP and host == (own if front.direction == front.host_direction else 3 - own)


@step
def _list_runs(bases: U8, at: int, direction: int, complement: int, runs: I32) -> None:
    """The _FAR_RUN bases after each skip, the first lowest. Past the contig's end they mean nothing."""
    run = 0
    for ahead in range(_MOST_SKIPPED + _FAR_RUN - 1):
        run = run >> 2 | (i64(bases[at + ahead * direction]) & 3 ^ complement) << 2 * _FAR_RUN - 2
        runs[max(ahead + 1 - _FAR_RUN, 0)] = run


@step
def _room(bases: U8, at: int, direction: int) -> int:
    """Bases before the contig ends, as far as a run may reach."""
    room = 0
    while room < _MOST_SKIPPED + _FAR_RUN - 1 and bases[at + room * direction] != GAP:
        room += 1
    return room


@step
def _last_alike(runs: I32, stop: int, run: int, mask: int) -> Any:
    """Before `stop`, or -1."""
    found = i32(-1)
    for skip in range(stop):
        found = max(found, i32(-1 if i32(runs[u64(skip)] ^ run) & i32(mask) else skip))
    return found


@step
def _next_run(bases: U8, front: _Front, runs: I32) -> tuple[int, int]:
    """The fewest bases to skip on each side for a run of matches to start, or -1."""
    room, host_room = _room(bases, front.at, front.direction), _room(bases, front.host_at, front.host_direction)
    _list_runs(bases, front.at, front.direction, 0, runs[0])
    _list_runs(bases, front.host_at, front.host_direction, 3 * (front.direction != front.host_direction), runs[1])
    for most in range(1, _MOST_SKIPPED):
        length = _NEAR_RUN if most <= _NEAR_SKIP else _FAR_RUN
        mask, last, host_last = (1 << 2 * length) - 1, min(room - length, most), min(host_room - length, most)
        host = _last_alike(runs[1], (host_last + 1) * (most == last), runs[0, most], mask)
        own = _last_alike(runs[0], (last + 1) * (most == host_last), runs[1, most], mask)
        if max(own, host) >= 0:
            return (most, host) if host >= own else (own, most)
    return -1, -1


@step
def _differences(bases: U8, front: _Front, own: int, host: int) -> int:
    """In a stretch that was skipped. With a gap in it they are a guess."""
    if own != host:
        return 1 + min(own, host) // 3
    count = 0
    for ahead in range(own):
        count += not _matches(bases, front, ahead)
    return count


@step
def _outside(draft: Backbone, contig: int, position: int) -> Any:
    return max(draft.own_starts[contig] - position, position + 1 - draft.own_stops[contig], 0)


@step
def _offer_joint(draft: Backbone, front: _Front, row: I64) -> None:
    contig, host = row[_END] >> 1, row[_HOST]
    held = _outside(draft, contig, row[_JOINT]) + _outside(draft, host, row[_HOST_JOINT])
    if _outside(draft, contig, front.at) + _outside(draft, host, front.host_at) < held:
        row[_JOINT], row[_HOST_JOINT] = front.at, front.host_at


@routine
def _grow(draft: Backbone, front: _Front, runs: I32, row: I64) -> None:
    """Widen the row's spans one way, from a base that matches, to where the two are most alike."""
    score = best = differences = 0
    while score > best - _MOST_DROP:
        while _matches(draft.bases, front, 0):
            score += 2
            if score > best:
                row[_START], row[_STOP] = min(row[_START], front.at), max(row[_STOP], front.at + 1)
                row[_HOST_START] = min(row[_HOST_START], front.host_at)
                row[_HOST_STOP] = max(row[_HOST_STOP], front.host_at + 1)
                best, row[_DIFFERENCES], differences = score, row[_DIFFERENCES] + differences, 0
                _offer_joint(draft, front, row)
            front = _moved(front, 1, 1)
        own, host = _next_run(draft.bases, front, runs)
        if own < 0:
            return
        score, differences = score - max(own, host), differences + _differences(draft.bases, front, own, host)
        front = _moved(front, own, host)


@step
def _align(draft: Backbone, end: int, at: int, host_at: int, reverse: int, runs: I32, row: I64) -> None:
    row[_END], row[_HOST], row[_REVERSE], row[_DIFFERENCES] = end, contig_at(draft, host_at), reverse, 0
    row[_START] = row[_STOP] = row[_JOINT] = at
    row[_HOST_START] = row[_HOST_STOP] = row[_HOST_JOINT] = host_at
    for direction in (1, -1):
        _grow(draft, _Front(at, direction, host_at, direction * (1 - 2 * reverse)), runs, row)


@step
def _is_new(rows: I64, host_at: int) -> Any:
    new = True
    for row in rows:
        new &= not row[_HOST_START] <= host_at < row[_HOST_STOP]
    return new


@step
def _search_end(draft: Backbone, bounds: I64, seeds: Seeds, words: U64, end: int, runs: I32, rows: I64) -> int:
    """Return how many rows are filled."""
    start, stop = bounds[end >> 1, 0], bounds[end >> 1, 1]
    first, last = (max(stop - _SEEDED_BASES, start), stop) if end & 1 else (start, min(start + _SEEDED_BASES, stop))
    (at, key), count = next_seed(seeds, words, first, last), 0
    while at < last:
        first_entry, stop_entry = entries_for(seeds, key)
        for entry in range(first_entry, stop_entry if stop_entry - first_entry <= _MOST_ENTRIES else first_entry):
            position, reverse = place_of(seeds, entry, key)
            host_at, elsewhere = position + reverse * (seeds.size - 1), not start <= position < stop
            if is_entry_of(seeds, entry, key) and elsewhere and _is_new(rows[:count], host_at):
                # In place of the shortest, if there is no more room.
                shortest = 0
                for i in range(count):
                    shorter = rows[i, _STOP] - rows[i, _START] < rows[shortest, _STOP] - rows[shortest, _START]
                    shortest = i if shorter else shortest
                _align(draft, end, i64(at), host_at, reverse, runs, rows[count if count < _MOST_HOSTS else shortest])
                count = min(count + 1, _MOST_HOSTS)
        at, key = next_seed(seeds, words, at + 1, last)
    return count


@kernel
def _search(draft: Backbone, bounds: I64, seeds: Seeds, words: U64, first: int, stop: int, runs: I32, rows: I64) -> int:
    count = 0
    for end in range(first, stop):
        count += _search_end(draft, bounds, seeds, words, end, runs, rows[count:])
    return count
