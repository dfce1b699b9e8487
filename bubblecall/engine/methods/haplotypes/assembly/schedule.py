"""Walking from every seed in turn, with the same result on any number of threads.

Most walks are dropped, and a dropped walk changes nothing but which seeds are still to do. So threads *scout* a
batch of seeds at once. One thread then goes through the batch in order. It takes a scout's word that a walk is
dropped, unless a contig has since entered something on its way, and walks the others itself.
"""

from typing import NamedTuple

import numpy as np

from bubblecall.engine.graph.unitigs import Graph, arc_kmers
from bubblecall.engine.lowlevel.arrays import I32, I64, Bools
from bubblecall.engine.lowlevel.jit import kernel, step, u64
from bubblecall.engine.methods.haplotypes.assembly.read_support import ReadSupport
from bubblecall.engine.methods.haplotypes.assembly.walk_index import WalkIndex, forget_walk, walk_of
from bubblecall.engine.methods.haplotypes.assembly.walks import (
    COLUMNS,
    CONTIG,
    DROPPED,
    FIRST_STEP,
    KIND,
    OUT_OF_ROOM,
    STOP_STEP,
    Rules,
    note_contig_coverage,
    walk_from,
)
from bubblecall.engine.runtime.threads import Team

THREAD_BYTES = 1 << 20

_BATCH_SEEDS = 8192
_TASK_SEEDS = 128
_SEED_STEPS = 128  # on average; a task that runs out leaves its other seeds unscouted
_DROPPED_PER_KEPT = 4  # in the batch before, for scouting to pay
_KEPT, _USED_STEPS, _DROPPED = range(3)  # items of _Progress.counts


class _Progress(NamedTuple):
    walks: I64  # a row for each that is kept
    counts: I64
    seen: Bools  # per unitig: some walk has met it
    crossed: I32  # per unitig: the last contig that may have changed walks through it


class _Scouted(NamedTuple):
    steps: I32
    bounds: I64  # per seed of the batch: where its walk stands in `steps`, if that was dropped; else empty


def walk_contigs(
    graph: Graph, rules: Rules, support: ReadSupport, index: WalkIndex, seeds: I64, team: Team
) -> I64 | None:
    """A row for each walk that is kept, or None if the index has too little room."""
    unitigs = graph.unitigs
    walks, counts = np.empty((len(seeds), COLUMNS), np.int64), np.zeros(3, np.int64)
    progress = _Progress(walks, counts, np.zeros(unitigs, bool), np.zeros(unitigs, np.int32))
    scouted = _Scouted(np.empty(_BATCH_SEEDS * _SEED_STEPS, np.int32), np.empty((_BATCH_SEEDS, 2), np.int64))

    def scout(first: int, buffers: tuple[ReadSupport, WalkIndex]) -> None:
        stop = first + _TASK_SEEDS
        own_trail = buffers[1]._replace(steps=scouted.steps[: stop * _SEED_STEPS])
        row, bounds = np.empty(COLUMNS, np.int64), scouted.bounds[first:stop]
        _scout(graph, rules, buffers[0], own_trail, batch[first:stop], progress, first * _SEED_STEPS, row, bounds)

    worthwhile = False  # the first seeds are the longest, whose walks are mostly kept
    for start in range(0, len(seeds), _BATCH_SEEDS):
        batch, kept_before = seeds[start : start + _BATCH_SEEDS], int(counts[_KEPT])
        scouted.bounds.fill(0)
        if worthwhile:
            team.map(scout, range(0, len(batch), _TASK_SEEDS), lambda: (support.for_another_thread(), index.overlay()))
        counts[_DROPPED] = 0
        if not _walk_in_order(graph, rules, support, index, batch, progress, scouted):
            return None
        worthwhile = team.size > 1 and counts[_DROPPED] > _DROPPED_PER_KEPT * (counts[_KEPT] - kept_before)
    return walks[: counts[_KEPT]]


@kernel
def _scout(
    graph: Graph,
    rules: Rules,
    support: ReadSupport,
    index: WalkIndex,
    seeds: I64,
    progress: _Progress,
    first: int,
    row: I64,
    bounds: I64,
) -> None:
    walk = progress.counts[_KEPT] + 1
    for number, seed in enumerate(seeds):
        if not progress.seen[seed]:
            kind = walk_from(graph, rules, support, index, seed, walk, first, row)
            forget_walk(index, walk, first, first, 0)
            if kind == DROPPED:
                bounds[number, 0], bounds[number, 1], first = first, row[STOP_STEP], row[STOP_STEP]


@step
def _still_dropped(progress: _Progress, steps: I32, kept_when_scouted: int) -> bool:
    latest = 0
    for arc in steps:
        latest = max(latest, progress.crossed[u64(arc >> 1)])
    return len(steps) > 0 and latest <= kept_when_scouted


@step
def _note_crossings(graph: Graph, index: WalkIndex, steps: I32, contig: int, crossed: I32) -> None:
    """At its new arcs, and at one arc of each window: the rarest, which the fewest other walks will have."""
    for start in range(len(steps)):
        if walk_of(index.arc_coordinates[u64(steps[start])]) == contig:
            crossed[u64(steps[start] >> 1)] = contig
        rarest, kmers, at = u64(steps[start] >> 1), 0, start
        while kmers < index.span and at < len(steps) and crossed[rarest] != contig:
            unitig = u64(steps[at] >> 1)
            rarest = unitig if graph.coverage[unitig] < graph.coverage[rarest] else rarest
            kmers, at = kmers + arc_kmers(graph, steps[at]), at + 1
        if kmers >= index.span:
            crossed[rarest] = contig


@kernel
def _walk_in_order(
    graph: Graph,
    rules: Rules,
    support: ReadSupport,
    index: WalkIndex,
    seeds: I64,
    progress: _Progress,
    scouted: _Scouted,
) -> bool:
    """From each seed that no walk has met. Whether there was room."""
    counts, kept_when_scouted = progress.counts, progress.counts[_KEPT]
    for number, seed in enumerate(seeds):
        if progress.seen[seed]:
            continue
        steps, kind = scouted.steps[scouted.bounds[number, 0] : scouted.bounds[number, 1]], DROPPED
        walk, row, entered_before = counts[_KEPT] + 1, progress.walks[counts[_KEPT]], index.entered[0]
        if not _still_dropped(progress, steps, kept_when_scouted):
            kind = walk_from(graph, rules, support, index, seed, walk, counts[_USED_STEPS], row)
            if kind == OUT_OF_ROOM:
                return False
            if kind != CONTIG:
                forget_walk(index, walk, row[FIRST_STEP], row[STOP_STEP], entered_before)
            steps, row[KIND] = index.steps[row[FIRST_STEP] : row[STOP_STEP]], kind
        for arc in steps:
            progress.seen[u64(arc >> 1)] = True
        if kind == CONTIG:
            _note_crossings(graph, index, steps, walk, progress.crossed)
            note_contig_coverage(graph, rules, steps, walk)
        if kind == DROPPED:
            counts[_DROPPED] += 1
        else:
            counts[_KEPT], counts[_USED_STEPS] = walk, row[STOP_STEP]
    return True
