"""Single k-mers of the compacted graph. A *node* is an arc and the index of a k-mer on it."""

from typing import Any

from bubblecall.engine.graph.unitigs import (
    NO_ARC,
    Graph,
    arc_base,
    arc_kmers,
    first_successor,
    next_sibling,
    successor_by,
)
from bubblecall.engine.lowlevel.jit import step

Node = tuple[int, int]


@step
def last_base(graph: Graph, node: Node) -> Any:
    return arc_base(graph, node[0], node[1] + graph.k - 1)


@step
def ends_arc(graph: Graph, node: Node) -> Any:
    return node[1] == arc_kmers(graph, node[0]) - 1


@step
def next_bases(graph: Graph, node: Node) -> Any:
    """Bit b is set if base b extends the node."""
    if not ends_arc(graph, node):
        return 1 << arc_base(graph, node[0], node[1] + graph.k)
    bases, successor = 0, first_successor(graph, node[0])
    while successor != NO_ARC:
        bases |= 1 << arc_base(graph, successor, graph.k - 1)
        successor = next_sibling(graph, successor)
    return bases


@step
def previous_bases(graph: Graph, node: Node) -> Any:
    """As `next_bases` on the other strand, so complemented."""
    return next_bases(graph, (node[0] ^ 1, arc_kmers(graph, node[0]) - 1 - node[1]))


@step
def extended(graph: Graph, node: Node, base: int) -> Node:
    """By one of its `next_bases`."""
    if ends_arc(graph, node):
        return successor_by(graph, node[0], base), 0
    return node[0], node[1] + 1


@step
def several(bases: int) -> bool:
    return bases & (bases - 1) != 0


@step
def branches(graph: Graph, node: Node) -> Any:
    return several(next_bases(graph, node)) or several(previous_bases(graph, node))
