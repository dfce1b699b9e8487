"""Neighbour-joining trees (Saitou and Nei, 1987). Nothing here recurses: a tree may be thousands of nodes deep."""

import re
from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64

_Edges = dict[int, dict[int, float]]  # each node's neighbours, with the lengths of the branches to them


@dataclass(frozen=True)
class Tree:
    """Nodes below `leaf_count` are the samples."""

    leaf_count: int
    nodes: list[int]  # depth first from the root
    children: dict[int, list[int]]
    lengths: dict[int, float]  # of the branch above each node

    @property
    def leaves(self) -> list[int]:
        return [node for node in self.nodes if node < self.leaf_count]

    def newick(self, names: list[str]) -> str:
        text: dict[int, str] = {}
        for node in reversed(self.nodes):
            below = ",".join(f"{text.pop(child)}:{self.lengths[child]:.6g}" for child in self.children[node])
            text[node] = f"({below})" if below else _label(names[node])
        return text[self.nodes[0]] + ";"


def neighbour_joining(distances: F64) -> Tree:
    """For two samples or more. The root is the midpoint of the longest path, which is only a way to draw it."""
    edges = _join(distances)
    nodes, parents, _ = _walk(edges, _root_at_midpoint(edges, len(distances)))
    # Branches are turned so that the leaves keep the order of the samples as far as they can.
    first_leaf: dict[int, int] = {}
    children = {}
    for node in reversed(nodes):
        children[node] = sorted(edges[node].keys() - {parents[node]}, key=first_leaf.__getitem__)
        first_leaf[node] = first_leaf[children[node][0]] if children[node] else node
    in_order, _, _ = _walk({node: dict.fromkeys(reversed(below), 0.0) for node, below in children.items()}, nodes[0])
    return Tree(len(distances), in_order, children, {node: edges[node].get(parents[node], 0.0) for node in nodes})


def _link(edges: _Edges, one: int, other: int, length: float) -> None:
    edges.setdefault(one, {})[other] = edges.setdefault(other, {})[one] = max(0.0, float(length))


def _join(distances: F64) -> _Edges:
    edges: _Edges = {}
    nodes, matrix = list(range(len(distances))), distances.copy()
    for new in range(len(nodes), 2 * len(nodes) - 2):
        count = len(nodes)
        remoteness = matrix.sum(axis=1) / (count - 2)
        criterion = matrix - remoteness - remoteness[:, None]
        np.fill_diagonal(criterion, np.inf)
        one, other = sorted(divmod(int(criterion.argmin()), count))
        between = matrix[one, other]
        to_one = np.clip((between + remoteness[one] - remoteness[other]) / 2, 0, max(between, 0))
        _link(edges, new, nodes[one], to_one)
        _link(edges, new, nodes[other], between - to_one)
        # The new node takes the place of one, and the last node that of the other.
        matrix[one] = matrix[:, one] = (matrix[one] + matrix[other] - between) / 2
        matrix[other] = matrix[-1]
        matrix[:, other] = matrix[:, -1]
        nodes[one], nodes[other] = new, nodes[-1]
        nodes, matrix = nodes[:-1], matrix[:-1, :-1]
    _link(edges, nodes[0], nodes[1], matrix[0, 1])
    return edges


def _walk(edges: _Edges, root: int) -> tuple[list[int], dict[int, int], dict[int, float]]:
    """The nodes depth first, their parents, and their distances from the root."""
    nodes, parents, depths, pending = [], {root: -1}, {root: 0.0}, [root]
    while pending:
        nodes.append(node := pending.pop())
        for other, length in edges[node].items():
            if other not in parents:
                parents[other], depths[other] = node, depths[node] + length
                pending.append(other)
    return nodes, parents, depths


def _root_at_midpoint(edges: _Edges, leaf_count: int) -> int:
    start = max(range(leaf_count), key=_walk(edges, 0)[2].__getitem__)
    _, parents, depths = _walk(edges, start)
    below = max((leaf for leaf in range(leaf_count) if leaf != start), key=depths.__getitem__)
    half = depths[below] / 2
    while depths[above := parents[below]] > half:
        below = above
    del edges[above][below], edges[below][above]
    root = len(edges)
    _link(edges, root, below, depths[below] - half)
    _link(edges, root, above, half - depths[above])
    return root


def _label(name: str) -> str:
    name = " ".join(name.split())
    return name if re.fullmatch(r"[\w.-]+", name) else "'" + name.replace("'", "''") + "'"
