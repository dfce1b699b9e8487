"""Reads' paths, on both strands, counted in a trie. Node `arc` is the root of the paths that start on that arc."""

from typing import Any

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, Bools
from bubblecall.engine.lowlevel.intrinsics import atomic_add, prefetch, replace_if
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.methods.haplotypes.assembly.threading import PATH_END
from bubblecall.engine.runtime.memory import Budget

ARC, READS, _FIRST_CHILD, _SIBLING = range(4)
NO_NODE = 0  # a root is nobody's child

_NODE_BYTES = 16
_MOST_NODES = 2**31 - 1
_MOST_READS = 1 << 30
_CURSORS = 64
_FULL, _UNREAD = -1, -2  # in place of a child
# A cursor's columns. It looks among the children of _NODE, now at _CHILD, for the arc at _AT in the paths.
_AT, _STOP, _NODE, _CHILD = range(4)
_PURPOSE = "following reads through the graph"


class PathTrie:
    """Threads may add paths at once and in any order: the counts do not depend on it.

    A path is entered from its first landmark on.
    """

    def __init__(self, landmarks: Bools, most_steps: int, budget: Budget) -> None:
        """`most_steps` bounds all paths together. Pages of the array take memory only once they are written."""
        self._landmarks, self._budget, self._room = landmarks, budget, budget.spare()
        self._used = np.array([2 * len(landmarks)], np.int64)
        budget.require(_NODE_BYTES * int(self._used[0]), _PURPOSE)
        size = min(int(self._used[0]) + 2 * most_steps, self._room // _NODE_BYTES, _MOST_NODES)
        self.nodes = np.zeros((size + 1, 4), np.int32)

    def add(self, paths: I32, done: float) -> None:
        """`done` is the share of all reads seen so far, from which the need is foreseen if the trie fills."""
        if not _insert(self.nodes, self._used, self._landmarks, paths, np.empty((_CURSORS, 4), np.int64)):
            foreseen = _NODE_BYTES * len(self.nodes) / max(done, 0.1) ** 0.5  # later reads repeat earlier paths
            self._budget.require(max(int(foreseen), self._room + 1), _PURPOSE, self._room)


@step
def child_by(nodes: I32, node: int, arc: int) -> Any:
    return _among(nodes, i64(nodes[u64(node), _FIRST_CHILD]), arc)


@step
def _among(nodes: I32, child: int, arc: int) -> Any:
    while child != NO_NODE and nodes[u64(child), ARC] != arc:
        child = i64(nodes[u64(child), _SIBLING])
    return child


@step
def prefetch_children(nodes: I32, node: int) -> None:
    prefetch(nodes, 4 * i64(nodes[u64(node), _FIRST_CHILD]))


@step
def _new_chain(nodes: I32, used: I64, paths: I32, cursor: I64, reverse: int) -> Any:
    """The first of new nodes for the rest of the path, or _FULL."""
    count, stride = abs(cursor[_STOP] - cursor[_AT]), 1 - 2 * reverse
    first = atomic_add(used, 0, count)
    if first + count > len(nodes):
        return _FULL
    for i in range(count):
        new = nodes[u64(first + i)]
        new[ARC], new[READS] = paths[u64(cursor[_AT] + stride * i)] ^ reverse, 1
        new[_FIRST_CHILD] = first + i + 1 if i + 1 < count else NO_NODE
    return first


@step
def _graft(nodes: I32, used: I64, paths: I32, cursor: I64, reverse: int) -> Any:
    """Hang the rest of the path under the cursor's node, and return NO_NODE; _FULL if there is no room.

    If another cursor was first with that arc, return its child. Nodes that were taken by then stay unused.
    """
    node, new = cursor[_NODE], NO_NODE
    while True:
        first = i64(nodes[u64(node), _FIRST_CHILD])
        child = _among(nodes, first, paths[u64(cursor[_AT])] ^ reverse)
        if child != NO_NODE:
            return child
        new = new or _new_chain(nodes, used, paths, cursor, reverse)
        if new == _FULL:
            return _FULL
        nodes[new, _SIBLING] = first
        if replace_if(nodes, 4 * node + _FIRST_CHILD, first, new):
            return NO_NODE


@step
def _set_out(nodes: I32, landmarks: Bools, paths: I32, start: int, cursor: I64, reverse: int) -> tuple[int, bool]:
    """At the first landmark of the path at `start`. Return the next path's start, and whether any arc follows."""
    end = start
    while paths[u64(end)] != PATH_END:
        end += 1
    at, stop, stride = (end - 1, start - 1, -1) if reverse else (start, end, 1)
    while at + stride != stop and not landmarks[u64(paths[u64(at)] >> 1)]:
        at += stride
    cursor[_AT], cursor[_STOP], cursor[_NODE], cursor[_CHILD] = at + stride, stop, paths[u64(at)] ^ reverse, _UNREAD
    prefetch(nodes, 4 * cursor[_NODE])
    return end + 1, at + stride != stop


@step
def _advance(nodes: I32, used: I64, paths: I32, cursor: I64, reverse: int) -> int:
    """Look at the one node that has been loading since the last round. The cursor goes on if this is positive."""
    child = cursor[_CHILD]
    if child == _UNREAD:
        child = i64(nodes[u64(cursor[_NODE]), _FIRST_CHILD])
    elif nodes[u64(child), ARC] != paths[u64(cursor[_AT])] ^ reverse:
        child = i64(nodes[u64(child), _SIBLING])
    else:
        if nodes[u64(child), READS] < _MOST_READS:
            atomic_add(nodes, 4 * child + READS, 1)
        cursor[_NODE], cursor[_AT] = child, cursor[_AT] + 1 - 2 * reverse
        if cursor[_AT] == cursor[_STOP]:
            return NO_NODE
        child = i64(nodes[u64(child), _FIRST_CHILD])
    cursor[_CHILD] = child = child if child != NO_NODE else _graft(nodes, used, paths, cursor, reverse)
    prefetch(nodes, 4 * child)
    return int(child)


@kernel
def _insert(nodes: I32, used: I64, landmarks: Bools, paths: I32, cursors: I64) -> bool:
    """Whether there was room. Many paths go in at once, a node each round, so that their cache misses overlap."""
    for reverse in range(2):
        start = count = 0
        while count > 0 or start < len(paths):
            kept = 0
            for number in range(count):
                child = _advance(nodes, used, paths, cursors[number], reverse)
                if child == _FULL:
                    return False
                for column in range(4):
                    cursors[u64(kept), column] = cursors[number, column]
                kept += child != NO_NODE
            count = kept
            while count < len(cursors) and start < len(paths):
                start, goes_on = _set_out(nodes, landmarks, paths, start, cursors[u64(count)], reverse)
                count += goes_on
    return True
