"""Reads' paths, on both strands, counted in a trie. Node `arc` is the root of the paths that start on that arc."""

import threading
from typing import Any

import numpy as np

from bubblecall.engine.arrays import I32
from bubblecall.engine.haplotypes.assembly.threading import PATH_END
from bubblecall.engine.jit import i64, kernel, step, u64
from bubblecall.engine.runtime.memory import Budget

ARC, READS, _FIRST_CHILD, _SIBLING = range(4)
NO_NODE = 0  # a root is nobody's child

_GROWTH = 1.3


class PathTrie:
    """Threads may add paths in any order: the counts do not depend on it."""

    def __init__(self, arcs: int, budget: Budget) -> None:
        self.nodes, self._used = np.zeros((0, 4), np.int32), arcs
        self._budget, self._lock = budget, threading.Lock()
        self._make_room(0)

    def add(self, paths: I32) -> None:
        with self._lock:
            self._make_room(2 * len(paths))
            self._used = _insert(self.nodes, self._used, paths)

    def _make_room(self, more: int) -> None:
        if self._used + more > len(self.nodes):
            size = int((self._used + more) * _GROWTH)
            self._budget.require(16 * (size - len(self.nodes)), "following reads through the graph")
            self.nodes.resize((size, 4), refcheck=False)


@step
def child_by(nodes: I32, node: int, arc: int) -> Any:
    child = i64(nodes[u64(node), _FIRST_CHILD])
    while child != NO_NODE and nodes[u64(child), ARC] != arc:
        child = i64(nodes[u64(child), _SIBLING])
    return child


@step
def _insert_strand(nodes: I32, used: int, path: I32, reverse: int) -> int:
    node = i64(path[len(path) - 1] ^ 1 if reverse else path[0])
    for i in range(1, len(path)):
        arc = i64(path[len(path) - 1 - i] ^ 1 if reverse else path[i])
        child = child_by(nodes, node, arc)
        if child == NO_NODE:
            child, used = used, used + 1
            nodes[child, ARC], nodes[child, _SIBLING] = arc, nodes[node, _FIRST_CHILD]
            nodes[node, _FIRST_CHILD] = child
        nodes[child, READS] += nodes[child, READS] < 2**31 - 1
        node = child
    return used


@kernel
def _insert(nodes: I32, used: int, paths: I32) -> int:
    start = 0
    for stop in range(len(paths)):
        if paths[stop] == PATH_END:
            for reverse in range(2):
                used = _insert_strand(nodes, used, paths[start:stop], reverse)
            start = stop + 1
    return used
