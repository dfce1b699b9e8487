"""What has been walked, so that a walk can tell when it runs into a stretch that is there already.

A *window* is the fewest steps that hold `span` k-mers, which is about a read: reads cannot tell two
stretches apart that share one. Every step has a *coordinate*: where its arc ends, in k-mers, on an axis
that gives each walk room of its own. On the other strand coordinates are negated.

An *overlay* is a small index for one walk, over an index that it only reads.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.graph.unitigs import Graph, arc_kmers
from bubblecall.engine.lowlevel.arrays import I32, I64, U64, Bools
from bubblecall.engine.lowlevel.jit import i64, step, u64
from bubblecall.engine.lowlevel.wide import scramble
from bubblecall.engine.methods.haplotypes.segments import MAX_SEGMENT

NOWHERE = 0
WALK_ROOM = 1 << 34

_OVERLAY_KEYS = 2048
_MOST_NEW_KEYS = MAX_SEGMENT + 4  # of one step


class WalkIndex(NamedTuple):
    span: int
    landmarks: Bools
    steps: I32  # arcs: those of the kept walks, and then the current walk's
    keys: U64  # a hash table of windows; 0 is free
    coordinates: I64  # of each window's last step
    entered: I64  # slots in the order that they were filled; item 0 is their number
    arc_coordinates: I64  # where each arc was first walked, or NOWHERE. An overlay has its own among its `keys`
    keys_below: U64  # empty but for an overlay
    coordinates_below: I64

    @classmethod
    def allocate(cls, span: int, landmarks: Bools, steps: int, windows: int) -> "WalkIndex":
        slots = 1 << (3 * windows // 2).bit_length()
        return cls(
            span,
            landmarks,
            np.empty(steps, np.int32),
            np.zeros(slots, np.uint64),
            np.empty(slots, np.int64),
            np.zeros(windows + _MOST_NEW_KEYS, np.int64),
            np.zeros(2 * len(landmarks), np.int64),
            np.empty(0, np.uint64),
            np.empty(0, np.int64),
        )

    def overlay(self) -> "WalkIndex":
        """With no room for steps yet."""
        own = self.allocate(self.span, self.landmarks[:0], 0, _OVERLAY_KEYS)
        return own._replace(
            landmarks=self.landmarks,
            arc_coordinates=self.arc_coordinates,
            keys_below=self.keys,
            coordinates_below=self.coordinates,
        )

    @staticmethod
    def nbytes(unitigs: int, steps: int, windows: int) -> int:
        return 16 * unitigs + 4 * steps + 8 * windows + (16 << (3 * windows // 2).bit_length())


@step
def has_room(index: WalkIndex, stop: int) -> Any:
    """For one more step after `stop`, and the windows that it may complete."""
    return stop < len(index.steps) and index.entered[0] + _MOST_NEW_KEYS < len(index.entered)


@step
def walk_of(coordinate: int) -> int:
    return (abs(coordinate) + WALK_ROOM // 2) // WALK_ROOM


@step
def _key(index: WalkIndex, first: int, last: int, reverse: bool) -> Any:
    key = u64(0)
    for i in range(last - first + 1):
        key = scramble((key + u64(1 + (index.steps[last - i] ^ 1 if reverse else index.steps[first + i])),))
    return key | u64(1)


@step
def _slot(keys: U64, key: Any) -> Any:
    slot = i64(key >> u64(24)) & len(keys) - 1
    while keys[u64(slot)] and keys[u64(slot)] != key:
        slot = (slot + 1) & len(keys) - 1
    return slot


@step
def _coordinate_in(keys: U64, coordinates: I64, key: Any) -> Any:
    slot = _slot(keys, key)
    return coordinates[slot] if keys[slot] else NOWHERE


@step
def _enter(index: WalkIndex, key: Any, coordinate: int) -> None:
    slot = _slot(index.keys, key)
    if not index.keys[slot]:
        index.entered[0] += 1
        index.keys[slot], index.coordinates[slot], index.entered[index.entered[0]] = key, coordinate, slot


@step
def _is_overlay(index: WalkIndex) -> bool:
    return len(index.keys_below) > 0


@step
def _arc_key(arc: int) -> Any:
    """Even, which no window's is."""
    return u64(arc + 1) * u64(0x9E3779B1) << u64(1)


@step
def arc_coordinate(index: WalkIndex, arc: int) -> Any:
    """Where it was first walked, or NOWHERE."""
    if index.arc_coordinates[u64(arc)] == NOWHERE and _is_overlay(index):
        return _coordinate_in(index.keys, index.coordinates, _arc_key(arc))
    return index.arc_coordinates[u64(arc)]


@step
def _enter_arc(index: WalkIndex, arc: int, coordinate: int) -> None:
    if _is_overlay(index):
        _enter(index, _arc_key(arc), coordinate)
    else:
        index.arc_coordinates[u64(arc)] = coordinate


@step
def _is_window(index: WalkIndex, first: int, last: int, end: int) -> bool:
    """It must end on a landmark, or hold none: a walk round a tandem repeat may never meet one."""
    if index.landmarks[index.steps[end] >> 1]:
        return True
    for i in range(first, last + 1):  # noqa: SIM110
        if index.landmarks[index.steps[i] >> 1]:
            return False
    return True


@step
def window_start(graph: Graph, index: WalkIndex, first: int, last: int) -> int:
    """The first step of the window that ends at step `last`, or -1 if none does in the walk from `first`."""
    kmers = 0
    for start in range(last, first - 1, -1):
        kmers += arc_kmers(graph, index.steps[start])
        if kmers >= index.span:
            return start if _is_window(index, start, last, last) else -1
    return -1


@step
def walked_before(index: WalkIndex, start: int, last: int) -> Any:
    """Where this window stands, or NOWHERE."""
    key = _key(index, start, last, False)
    below = _coordinate_in(index.keys_below, index.coordinates_below, key) if _is_overlay(index) else NOWHERE
    return below if below != NOWHERE else _coordinate_in(index.keys, index.coordinates, key)


@step
def mark_step(graph: Graph, index: WalkIndex, first: int, last: int, coordinate: int) -> None:
    """Enter the newest step's arc, and the windows on both strands that it completes."""
    arc = index.steps[last]
    newest = arc_kmers(graph, arc)
    if index.arc_coordinates[arc] == NOWHERE:
        _enter_arc(index, arc, coordinate)
        _enter_arc(index, arc ^ 1, newest - coordinate)
    start = window_start(graph, index, first, last)
    if start >= 0:
        _enter(index, _key(index, start, last, False), coordinate)
    earlier = 0
    for start in range(last, first - 1, -1):
        earlier += arc_kmers(graph, index.steps[start]) if start < last else 0
        if earlier >= index.span:
            break
        if earlier + newest >= index.span and _is_window(index, start, last, start):
            _enter(index, _key(index, start, last, True), earlier + newest - coordinate)


@step
def forget_walk(index: WalkIndex, walk: int, first: int, stop: int, entered_before: int) -> None:
    """Freeing slots in the reverse order of their filling leaves every other key findable.

    An overlay's arcs go with its keys, so it is given no steps.
    """
    for i in range(index.entered[0], entered_before, -1):
        index.keys[index.entered[i]] = 0
    index.entered[0] = entered_before
    for arc in index.steps[first:stop]:
        if walk_of(index.arc_coordinates[arc]) == walk:
            index.arc_coordinates[arc] = index.arc_coordinates[arc ^ 1] = NOWHERE
