"""Reads' paths, on both strands, counted in a trie. Node `arc` is the root of the paths that start on that arc."""

from typing import Any

import numpy as np

from bubblecall.engine.arrays import I32, I64, Bools
from bubblecall.engine.haplotypes.assembly.threading import PATH_END
from bubblecall.engine.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.machine import atomic_add, replace_if
from bubblecall.engine.runtime.memory import Budget

ARC, READS, _FIRST_CHILD, _SIBLING = range(4)
NO_NODE = 0  # a root is nobody's child

_NODE_BYTES = 16
_MOST_NODES = 2**31 - 1
_MOST_READS = 1 << 30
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
        if not _insert(self.nodes, self._used, self._landmarks, paths):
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
def _child_made(nodes: I32, used: I64, node: int, arc: int) -> Any:
    """NO_NODE if there is no room. A node that another thread beat to its place stays unused."""
    new = NO_NODE
    while True:
        first = i64(nodes[u64(node), _FIRST_CHILD])
        child = _among(nodes, first, arc)
        if child != NO_NODE:
            return child
        new = new or atomic_add(used, 0, 1)
        if new >= len(nodes):
            return NO_NODE
        nodes[new, ARC], nodes[new, _SIBLING] = arc, first
        if replace_if(nodes, 4 * node + _FIRST_CHILD, first, new):
            return new


@step
def _insert_strand(nodes: I32, used: I64, landmarks: Bools, path: I32, reverse: int) -> bool:
    node = -1
    for i in range(len(path)):
        arc = i64(path[len(path) - 1 - i] ^ 1 if reverse else path[i])
        if node < 0:
            node = arc if landmarks[u64(arc >> 1)] else -1
            continue
        node = _child_made(nodes, used, node, arc)
        if node == NO_NODE:
            return False
        if atomic_add(nodes, 4 * node + READS, 1) >= _MOST_READS:
            atomic_add(nodes, 4 * node + READS, -1)
    return True


@kernel
def _insert(nodes: I32, used: I64, landmarks: Bools, paths: I32) -> bool:
    """Whether there was room."""
    start = 0
    for stop in range(len(paths)):
        if paths[stop] == PATH_END:
            for reverse in range(2):
                if not _insert_strand(nodes, used, landmarks, paths[start:stop], reverse):
                    return False
            start = stop + 1
    return True
