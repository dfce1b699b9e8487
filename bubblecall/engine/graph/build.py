"""Building the graph from routed solid k-mers: pieces, then glue, then order and links."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bubblecall.engine.graph import glue
from bubblecall.engine.graph.cycles import recut
from bubblecall.engine.graph.links import link_bytes, linked_graph
from bubblecall.engine.graph.order import renumbered, sorted_arcs
from bubblecall.engine.graph.pieces import Pieces, make_pieces
from bubblecall.engine.graph.unitigs import Graph, unlinked_graph
from bubblecall.engine.kmers.junctions import renumber_boundaries
from bubblecall.engine.kmers.layout import Layout, leading_mask
from bubblecall.engine.lowlevel.arrays import I64, U32, U64, starts_of
from bubblecall.engine.lowlevel.packed import blank
from bubblecall.engine.model.errors import ResourceError
from bubblecall.engine.runtime.disk import CACHED_DISK, Disk
from bubblecall.engine.runtime.files import opened, read_into, write_from
from bubblecall.engine.runtime.memory import MIB, Budget
from bubblecall.engine.runtime.partitioning import partition_ranges
from bubblecall.engine.runtime.read_ahead import PartitionFetcher, fetching_partitions
from bubblecall.engine.runtime.spill import PartitionReader
from bubblecall.engine.runtime.threads import Team

_TASK_KMERS = 32_000  # their junctions fit the cache
_SLICE_TASKS = 256
_PASTED_TASKS = 8
_THREAD_BYTES = 4 * MIB
_PURPOSE = "building the graph"


@dataclass(frozen=True)
class RoutedKmers:
    """One file of them. Its boundary k-mers are numbered from 0."""

    reader: PartitionReader
    boundaries: int


@dataclass(frozen=True)
class _Spilled:
    """One task's pieces in the file: their ends (later their placements), their sizes, and then their text."""

    pieces: int
    text_words: int
    offset: int

    def read(self, descriptor: int, *, with_text: bool) -> tuple[U32, U32, U64]:
        """The text gets a spare word."""
        text_at = (3 * self.pieces + 1) // 2
        words = np.zeros(text_at + with_text * self.text_words + 1, np.uint64)
        read_into(descriptor, words[:-1], self.offset)
        halves = words.view(np.uint32)
        return halves[: 2 * self.pieces], halves[2 * self.pieces : 3 * self.pieces], words[text_at:]


def build_graph(
    routed: Sequence[RoutedKmers],
    layout: Layout,
    budget: Budget,
    disk: Disk,
    folder: Path,
    advance: Callable[[float], None],
) -> Graph:
    """`folder` is scratch space."""
    path, team = folder / "pieces", Team(budget.workers(_THREAD_BYTES, _PURPOSE))
    with fetching_partitions(disk, [file.reader for file in routed], budget) as fetcher:
        spilled = _spill_pieces(routed, fetcher, layout, budget, path, advance)
    with opened(path, os.O_RDWR) as descriptor:
        kmers, first_cycle = _place(descriptor, spilled, sum(file.boundaries for file in routed), budget, team)
        starts = starts_of(kmers + (layout.k - 1))
        del kmers
        glued = _paste(descriptor, spilled, starts, layout.k, budget, team)
    path.unlink()
    recut(glued, first_cycle)
    budget.require(glued.nbytes + 16 * glued.unitigs, _PURPOSE)
    order = sorted_arcs(glued, team)
    graph = renumbered(glued, order, team)
    del glued, starts
    budget.require(link_bytes(graph.unitigs, layout.words), _PURPOSE)
    return linked_graph(graph, order, team)


def _spill_pieces(
    routed: Sequence[RoutedKmers],
    fetcher: PartitionFetcher,
    layout: Layout,
    budget: Budget,
    path: Path,
    advance: Callable[[float], None],
) -> list[_Spilled]:
    sizes = np.sum([file.reader.sizes() for file in routed], axis=0)
    tasks = partition_ranges(sizes, _TASK_KMERS)
    most, readers_for = max(_TASK_KMERS, int(sizes.max())), fetcher.for_tasks(tasks)
    first_boundaries = starts_of(np.array([file.boundaries for file in routed]))
    junction_mask = leading_mask(layout.k - 1, layout.words)

    def compact(task: int, pieces: Pieces) -> _Spilled:
        stops = [0]
        for reader in readers_for(task):
            stops.append(stops[-1] + reader.read(tasks[task], pieces.records[stops[-1] :]))
        renumber_boundaries(pieces.records, np.array(stops), first_boundaries)
        made, used = make_pieces(pieces, stops[-1], layout.k, junction_mask)
        advance(1 / len(tasks))
        arrays = [pieces.boundaries[: 2 * made], pieces.sizes[: made + made % 2], pieces.text[:used].view(np.uint32)]
        return _Spilled(made, used, output.append(np.concatenate(arrays)))

    team = Team(budget.workers(most * Pieces.bytes_per_kmer(layout.words), _PURPOSE))
    with CACHED_DISK.appending(path) as output:
        return team.map(compact, range(len(tasks)), lambda: Pieces.allocate(most, layout.words))


def _place(descriptor: int, spilled: list[_Spilled], boundaries: int, budget: Budget, team: Team) -> tuple[I64, int]:
    """Leave the pieces' placements in the file. Return each unitig's k-mers, and the first that is a cycle."""
    firsts = starts_of(np.array([task.pieces for task in spilled], np.int64)).tolist()
    if firsts[-1] > glue.MAX_PIECES:
        raise ResourceError("memory", "The graph has more than about 20 billion k-mers. Raise the minimum coverage.")
    budget.require(12 * firsts[-1] + 4 * boundaries, _PURPOSE)
    ends, sizes = np.empty(2 * firsts[-1], np.uint32), np.empty(firsts[-1], np.uint32)

    def load(first: int, stop: int) -> None:
        for task in range(first, stop):
            start, end = firsts[task : task + 2]
            ends[2 * start : 2 * end], sizes[start:end], _ = spilled[task].read(descriptor, with_text=False)

    def save(first: int, stop: int) -> None:
        for task in range(first, stop):
            write_from(descriptor, ends[2 * firsts[task] : 2 * firsts[task + 1]], spilled[task].offset)

    team.each_slice(load, len(spilled), _SLICE_TASKS)
    budget.require(6 * glue.pair_ends(ends, boundaries, team), _PURPOSE)
    chains = glue.place_chains(ends, sizes, team)
    cycles = glue.place_cycles(ends, sizes, len(chains))
    team.each_slice(save, len(spilled), _SLICE_TASKS)
    ends = sizes = np.empty(0, np.uint32)
    return np.concatenate([chains, cycles]), len(chains)


def _paste(descriptor: int, spilled: list[_Spilled], starts: I64, k: int, budget: Budget, team: Team) -> Graph:
    """Unlinked, and in no fixed order."""
    budget.require(int(starts[-1]) // 4 + 3 * starts.nbytes, _PURPOSE)
    words, counts = blank(int(starts[-1])), np.zeros(len(starts) - 1, np.int64)

    def paste(first: int, stop: int) -> None:
        parts = [task.read(descriptor, with_text=True) for task in spilled[first:stop]]
        placements, sizes = np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])
        text = np.concatenate([*(text[:-1] for _, _, text in parts), parts[-1][2][-1:]])
        glue.paste_pieces(text, placements, sizes, k, starts, words, counts)

    if spilled:
        team.each_slice(paste, len(spilled), _PASTED_TASKS)
    return unlinked_graph(k, words, starts, (counts / (np.diff(starts) - (k - 1))).astype(np.float32))
