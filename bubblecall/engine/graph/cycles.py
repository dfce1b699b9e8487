"""Cutting circular unitigs at a fixed place. Gluing cuts them wherever it first meets them."""

import numpy as np

from bubblecall.engine.arrays import I64, U64
from bubblecall.engine.graph.links import spell, unlinked_graph
from bubblecall.engine.graph.unitigs import NO_ARC, Graph, arc_base, arc_kmers, arc_length
from bubblecall.engine.jit import kernel, u64


def circular_unitigs(graph: Graph) -> I64:
    """Those that lead only to themselves, and that nothing else leads to."""
    closed = (graph.first_successor == np.arange(2 * graph.unitigs, dtype=np.int32)) & (graph.next_sibling == NO_ARC)
    return np.flatnonzero(closed[::2] & closed[1::2])


def recut(graph: Graph, circular: I64) -> Graph:
    """With each of these starting at its least k-mer. The result must be ordered and linked again."""
    words = graph.words.copy()
    _rotate(graph, circular, words)
    return unlinked_graph(graph.k, words, graph.starts, graph.coverage)


@kernel
def _rotate(graph: Graph, circular: I64, words: U64) -> None:
    for unitig in circular:
        kmers, least, start = arc_kmers(graph, 2 * unitig), (~u64(0), ~u64(0)), (0, 0)
        for arc in range(2 * unitig, 2 * unitig + 2):
            for at in range(kmers):
                kmer = spell(graph, arc, at, graph.k)
                least, start = (kmer, (arc, at)) if kmer < least else (least, start)
        for at in range(arc_length(graph, 2 * unitig)):
            position = graph.starts[unitig] + at
            base, shift = arc_base(graph, start[0], (start[1] + at) % kmers), u64(62 - 2 * (position & 31))
            words[position >> 5] = words[position >> 5] & ~(u64(3) << shift) | u64(base) << shift
