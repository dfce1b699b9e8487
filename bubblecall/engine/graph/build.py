"""Building the graph from routed solid k-mers: pieces in parallel, then glue, then links."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from bubblecall.engine.arrays import I64, U32, Array, starts_of
from bubblecall.engine.errors import ResourceError
from bubblecall.engine.graph import glue, links
from bubblecall.engine.graph.cycles import circular_unitigs, recut
from bubblecall.engine.graph.pieces import CLOSED, Pieces, make_pieces
from bubblecall.engine.graph.routing import BOUNDARY_SHIFT
from bubblecall.engine.graph.unitigs import Graph
from bubblecall.engine.kmers.layout import Layout, leading_mask
from bubblecall.engine.lowlevel.packed import blank
from bubblecall.engine.runtime.memory import Budget
from bubblecall.engine.runtime.spill import PartitionReader, appending, opened, partition_ranges, read_into
from bubblecall.engine.runtime.threads import Team

_TASK_KMERS = 16_000  # their junctions fit the cache
_PURPOSE = "building the graph"


@dataclass(frozen=True)
class RoutedKmers:
    """One file of them. Its boundary k-mers are numbered from 0."""

    reader: PartitionReader
    boundaries: int


@dataclass(frozen=True)
class _Spilled:
    """Where one task's pieces stand in the file, in bytes."""

    pieces: int
    text_words: int
    boundaries_at: int
    sizes_at: int
    text_at: int


def glue_bytes(boundaries: int) -> int:
    """The least that gluing needs: there is at least one piece per boundary k-mer."""
    return 16 * boundaries


def build_graph(
    routed: Sequence[RoutedKmers], layout: Layout, budget: Budget, folder: Path, advance: Callable[[float], None]
) -> Graph:
    """`folder` is scratch space."""
    path = folder / "pieces"
    spilled = _spill_pieces(routed, layout, budget, path, advance)
    with opened(path) as descriptor:
        glued = _glue(descriptor, spilled, sum(file.boundaries for file in routed), layout.k, budget)
    path.unlink()
    budget.require(glued.words.nbytes + links.BYTES_PER_UNITIG * layout.words * glued.unitigs, _PURPOSE)
    ordered = links.ordered_graph(glued)
    del glued
    graph = links.linked_graph(*ordered)
    if len(circular := circular_unitigs(graph)):
        glued = recut(graph, circular)
        del graph, ordered
        ordered = links.ordered_graph(glued)
        del glued
        graph = links.linked_graph(*ordered)
    return graph


def _spill_pieces(
    routed: Sequence[RoutedKmers], layout: Layout, budget: Budget, path: Path, advance: Callable[[float], None]
) -> list[_Spilled]:
    sizes = np.sum([file.reader.sizes() for file in routed], axis=0)
    tasks = partition_ranges(sizes, _TASK_KMERS)
    most = max(_TASK_KMERS, int(sizes.max()))
    first_boundaries = starts_of(np.array([file.boundaries for file in routed])).tolist()
    junction_mask = leading_mask(layout.k - 1, layout.words)

    def compact(partitions: range, pieces: Pieces) -> _Spilled:
        count = 0
        for file, first_boundary in zip(routed, first_boundaries, strict=False):
            start, count = count, count + file.reader.read(partitions, pieces.records[count:])
            if first_boundary:
                pieces.records[start:count, -1] += np.uint64(first_boundary << BOUNDARY_SHIFT)
        made, used = make_pieces(pieces, count, layout.k, junction_mask)
        advance(1 / len(tasks))
        arrays: list[Array] = [pieces.boundaries[: 2 * made], pieces.sizes[:made], pieces.text[:used]]
        return _Spilled(made, used, *map(output.append, arrays))

    team = Team(budget.workers(most * Pieces.bytes_per_kmer(layout.words), _PURPOSE))
    with appending(path) as output:
        return team.map(compact, tasks, lambda: Pieces.allocate(most, layout.words))


def _glue(descriptor: int, spilled: list[_Spilled], boundaries: int, k: int, budget: Budget) -> Graph:
    """Unlinked, and in no fixed order."""
    firsts = starts_of(np.array([task.pieces for task in spilled], np.int64)).tolist()
    if firsts[-1] > glue.MAX_PIECES:
        raise ResourceError("memory", "The graph has more than about 20 billion k-mers. Raise the minimum coverage.")
    budget.require(12 * firsts[-1] + 4 * boundaries, _PURPOSE)
    ends, sizes = np.empty(2 * firsts[-1], np.uint32), np.empty(firsts[-1], np.uint32)
    spans = list(zip(spilled, pairwise(firsts), strict=True))
    for task, (first, stop) in spans:
        read_into(descriptor, ends[2 * first : 2 * stop], task.boundaries_at)
        read_into(descriptor, sizes[first:stop], task.sizes_at)
    closed = glue.pair_ends(ends, np.full(boundaries, CLOSED, np.uint32))
    budget.require(12 * closed, _PURPOSE)
    starts = starts_of(_place(ends, sizes, closed // 2) + (k - 1))
    budget.require(int(starts[-1]) // 4 + starts.nbytes, _PURPOSE)
    words, counts = blank(int(starts[-1])), np.zeros(len(starts) - 1)
    text = np.zeros(max((task.text_words for task in spilled), default=0) + 1, np.uint64)
    for task, (first, stop) in spans:
        read_into(descriptor, text[: task.text_words], task.text_at)
        glue.paste_pieces(text, ends[2 * first : 2 * stop], sizes[first:stop], k, starts, words, counts)
    del ends, sizes
    counts /= np.diff(starts) - (k - 1)
    return links.unlinked_graph(k, words, starts, counts.astype(np.float32))


def _place(ends: U32, sizes: U32, chains: int) -> I64:
    """The number of k-mers in each unitig. Cycles are rare, and their number is not known beforehand."""
    kmers = np.empty(chains, np.int64)
    unitigs = glue.place_pieces(ends, sizes, False, kmers, 0)
    while unitigs == len(kmers):
        kmers = np.resize(kmers, unitigs + max(1024, unitigs - chains))
        unitigs = glue.place_pieces(ends, sizes, True, kmers, unitigs)
    return kmers[:unitigs]
