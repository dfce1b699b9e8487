"""Spelling each bubble's higher path between its flanks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bubblecall.engine.graph.contigs import contig_routes
from bubblecall.engine.graph.unitigs import NO_ARC, Graph, arc_length, arc_window
from bubblecall.engine.lowlevel.arrays import I32, I64, U8, starts_of
from bubblecall.engine.lowlevel.bases import LETTERS
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.npy import save_in_parts
from bubblecall.engine.methods.path_pairs.pairs import PathPairs
from bubblecall.engine.model.table import MISSING
from bubblecall.engine.runtime.partitioning import partition_ranges

MAX_FLANK = 1_000_000  # bases; a contig can be a whole chromosome arm, and is written out for every bubble on it
_PART_BYTES = 4 << 20
_LETTERS = int.from_bytes(LETTERS, "little")


@dataclass(frozen=True)
class Flanker:
    graph: Graph
    routes: I32  # empty for unitig flanks
    route_kmers: I64

    @classmethod
    def of(cls, graph: Graph, *, contigs: bool) -> "Flanker":
        return cls(graph, *(contig_routes(graph) if contigs else (np.empty(0, np.int32), np.empty(0, np.int64))))

    def lengths(self, bubbles: PathPairs) -> tuple[I32, I32]:
        """(bubbles, 2) each: of the unitigs, and of the contigs or MISSING."""
        arcs, graph = bubbles.outer_arcs, self.graph
        unitigs = graph.starts[(arcs >> 1) + 1] - graph.starts[arcs >> 1] - (graph.k - 1)
        if not len(self.routes):
            return _flank_lengths(arcs, unitigs), np.full(arcs.shape, MISSING, np.int32)
        return _flank_lengths(arcs, unitigs), _flank_lengths(arcs, self.route_kmers[arcs])

    def spell(self, bubbles: PathPairs, flanks: I32, path: Path) -> tuple[U8, I64]:
        """Write the sequences to a .npy file, a part at a time; return it mapped, and where each starts."""
        lengths = flanks.sum(axis=1, dtype=np.int64) + bubbles.lengths[::2]
        starts = starts_of(lengths)

        def part(numbers: range) -> U8:
            text = np.empty(starts[numbers.stop] - starts[numbers.start], np.uint8)
            arrays = (bubbles.text, bubbles.starts, bubbles.outer_arcs, flanks)
            _spell(self.graph, self.routes, *arrays, numbers.start, numbers.stop, text)
            return text

        return save_in_parts(path, int(starts[-1]), map(part, partition_ranges(lengths, _PART_BYTES))), starts


def _flank_lengths(arcs: I32, kmers: I64) -> I32:
    return np.where(arcs == NO_ARC, 0, np.minimum(kmers, MAX_FLANK)).astype(np.int32)


@step
def _letter(base: int) -> int:
    return _LETTERS >> 8 * base & 255


@step
def _spell_flank(graph: Graph, routes: I32, arc: int, length: int, text: U8, at: int, direction: int) -> None:
    """From `at` outwards. Leftwards, the arcs are on the other strand."""
    complement = 3 if direction < 0 else 0
    while length:
        stop = min(arc_length(graph, arc), graph.k - 1 + length)
        for start in range(graph.k - 1, stop, 32):
            bases = arc_window(graph, arc, start)
            for _ in range(min(stop - start, 32)):
                text[u64(at)] = _letter(i64(bases >> u64(62)) ^ complement)
                bases, at = bases << u64(2), at + direction
        length -= stop - graph.k + 1
        arc = routes[arc] if length else arc


@kernel
def _spell(
    graph: Graph, routes: I32, paths: U8, starts: I64, outer_arcs: I32, flanks: I32, first: int, stop: int, text: U8
) -> None:
    at = 0
    for bubble in range(first, stop):
        at += flanks[bubble, 0]
        _spell_flank(graph, routes, i64(outer_arcs[bubble, 0]), i64(flanks[bubble, 0]), text, at - 1, -1)
        for base in paths[starts[2 * bubble] : starts[2 * bubble + 1]]:
            text[at] = _letter(i64(base))
            at += 1
        _spell_flank(graph, routes, i64(outer_arcs[bubble, 1]), i64(flanks[bubble, 1]), text, at, 1)
        at += flanks[bubble, 1]
