"""The keys by which windows of paths are found, and which of them are *crowded*: shared by very many windows.

Cut into d + 1 parts, a window with up to d substitutions matches exactly in one. Both strands of a path are
indexed and both strands of a read's window looked up, so only the parts in a window's first half need keys.
The work per read is bounded by leaving crowded keys out.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8, U64, Bools
from bubblecall.engine.lowlevel.jit import kernel, step, u64
from bubblecall.engine.lowlevel.packed import BASES_PER_WORD, first_bases
from bubblecall.engine.lowlevel.wide import scramble
from bubblecall.engine.methods.bubbles.evidence.paths import Paths
from bubblecall.engine.runtime.threads import Team

CROWD = 255  # windows with one key
TASK_PATHS = 1024

_SHORTEST_BOUNDED_KEY = 10  # shorter ones, from a small k or a large d, are shared by chance


class Keys(NamedTuple):
    k: int
    max_mismatches: int
    window: int  # bases
    parts: int  # of a window, that have a key
    part_bases: int
    crowding: U8  # windows of all paths, whatever their batches, per hash of a key

    @classmethod
    def of(cls, batches: Iterable[Paths], bases: int, k: int, max_mismatches: int) -> "Keys":
        """For paths of so many bases in all."""
        window, parts = min(k, BASES_PER_WORD), keyed_parts(max_mismatches)
        crowding = np.zeros(1 << (bases * parts // 16 + 1).bit_length(), np.uint8)
        keys = cls(k, max_mismatches, window, parts, window // (max_mismatches + 1), crowding)
        for paths in batches if keys.part_bases >= _SHORTEST_BOUNDED_KEY else ():
            _count_crowding(keys, paths, keys.room_to_list(paths))
        return keys

    def room_to_list(self, paths: Paths) -> U64:
        return np.empty((self.parts * paths.longest, 2), np.uint64)

    def crowded_paths(self, paths: Paths, team: Team) -> Bools:
        """Those that have a crowded key."""
        crowded = np.zeros(len(paths.first_site) - 1, bool)

        def mark(first: int, stop: int) -> None:
            _mark_crowded(self, paths, first, stop, self.room_to_list(paths), crowded)

        team.each_slice(mark, len(crowded), TASK_PATHS)
        return crowded


def keyed_parts(max_mismatches: int) -> int:
    return max_mismatches // 2 + 1


@step
def key_of(keys: Keys, window: Any, part: int) -> Any:
    bases = window << u64(2 * keys.part_bases * part) & first_bases(keys.part_bases)
    return scramble((bases + u64(part + 1),))


@step
def list_keys(keys: Keys, paths: Paths, oriented: int, listed: U64) -> int:
    """Rows of a key and its window, by offset and then by part."""
    bases, window, count = paths.text[paths.starts[oriented] : paths.starts[oriented + 1]], u64(0), 0
    for at in range(len(bases)):
        window = window << u64(2) | u64(bases[at]) << u64(64 - 2 * keys.window)
        for part in range(keys.parts if at >= keys.window - 1 else 0):
            listed[u64(count), 0], listed[u64(count), 1] = key_of(keys, window, part), window
            count += 1
    return count


@step
def _crowd_slot(keys: Keys, key: Any) -> Any:
    return key >> u64(32) & u64(len(keys.crowding) - 1)


@step
def is_crowded(keys: Keys, key: Any) -> Any:
    return keys.crowding[_crowd_slot(keys, key)] == CROWD


@kernel
def _count_crowding(keys: Keys, paths: Paths, listed: U64) -> None:
    for oriented in range(len(paths.starts) - 1):
        for i in range(list_keys(keys, paths, oriented, listed)):
            keys.crowding[_crowd_slot(keys, listed[i, 0])] += not is_crowded(keys, listed[i, 0])


@kernel
def _mark_crowded(keys: Keys, paths: Paths, first: int, stop: int, listed: U64, crowded: Bools) -> None:
    for oriented in range(2 * first, 2 * stop):
        for i in range(list_keys(keys, paths, oriented, listed)):
            crowded[oriented >> 1] |= is_crowded(keys, listed[i, 0])
