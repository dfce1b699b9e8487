"""Assembling the backbone: thread the reads, walk the contigs, spell them."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext

import numpy as np

from bubblecall.engine.arrays import I32, I64, Bools, starts_of
from bubblecall.engine.graph.unitigs import Graph, arc_base, arc_length
from bubblecall.engine.haplotypes.assembly import threading, walks
from bubblecall.engine.haplotypes.assembly.coverage import (
    single_copy_coverage,
    surely_repeated_above,
    surely_single_below,
)
from bubblecall.engine.haplotypes.assembly.trail import Trail
from bubblecall.engine.haplotypes.assembly.trie import PathTrie
from bubblecall.engine.haplotypes.assembly.votes import Voters
from bubblecall.engine.haplotypes.backbone import GAP, PADDING, SPACING, STRETCH_BITS, Backbone
from bubblecall.engine.haplotypes.seeds import Seeds
from bubblecall.engine.haplotypes.segments import MAX_SEGMENT, Block, cut_segments
from bubblecall.engine.ingest import stored_reads
from bubblecall.engine.jit import i64, kernel
from bubblecall.engine.run import Run
from bubblecall.engine.runtime.memory import MIB, Budget
from bubblecall.engine.runtime.stored_reads import BlockQueue, StoredReads, buffer_size
from bubblecall.engine.runtime.threads import Team

_THREADED_COVERAGE = 60  # more reads than give k-mers this coverage would only repeat the same paths
_RARE_SEED_COVERAGE = 0.15  # of a single copy's; a short unitig below it is an error or a rare allele
_PATH_BUFFER = 1 << 16
_PURPOSE = "assembling the backbone"


def assemble(run: Run, graph: Graph, advance: Callable[[float], None]) -> Backbone:
    samples = [(stored_reads(run, each), each.sample.assembly) for each in run.graph_sets]
    single_copy, read_length = single_copy_coverage(graph), _read_length(samples)
    nodes = _thread(graph, samples, _THREADED_COVERAGE / single_copy, run.budget, advance)
    rules = walks.Rules(
        read_length,
        surely_single_below(single_copy),
        surely_repeated_above(single_copy),
        max(run.parameters.max_indel, read_length),
    )
    steps, kept = _walk(graph, rules, Voters.of(nodes, single_copy), run.budget)
    del nodes
    return _lay_out(graph, steps, kept, read_length, run.budget)


def _read_length(samples: list[tuple[list[StoredReads], bool]]) -> int:
    """That of the file which holds the median base."""
    reports = sorted((file.report for files, _ in samples for file in files), key=lambda r: r.bases / max(r.reads, 1))
    bases = np.cumsum([report.bases for report in reports])
    middle = reports[np.searchsorted(bases, bases[-1] / 2)]
    return min(middle.bases // max(middle.reads, 1), MAX_SEGMENT)


def _thread(
    graph: Graph,
    samples: list[tuple[list[StoredReads], bool]],
    share: float,
    budget: Budget,
    advance: Callable[[float], None],
) -> I32:
    """The nodes of the trie of the paths of this share of the reads."""
    budget.require(Seeds.nbytes(int(graph.starts[-1]), threading.SPARSITY), _PURPOSE)
    locator, trie = threading.Locator.of(graph), PathTrie(2 * graph.unitigs, budget)
    code_bytes = max(buffer_size(files) for files, _ in samples)
    team = Team(budget.workers(3 * code_bytes + MIB, _PURPOSE))

    def jobs() -> Iterator[nullcontext[Callable[[Block], None]]]:
        for files, assembly in samples:
            queue = BlockQueue(files, lambda done: advance(done / len(samples)))
            yield nullcontext(lambda block, queue=queue, assembly=assembly: work(block, queue, assembly))  # type: ignore[misc]

    def work(block: Block, queue: BlockQueue, assembly: bool) -> None:
        paths = np.empty(_PATH_BUFFER, np.int32)
        for size in team.until_stopped(queue.read_into(block.codes)):
            segment, segments = 0, cut_segments(block, size, assembly)
            segments = threading.keep_share(block, segments, share) if share < 1 else segments
            while segment < segments:
                segment, filled = threading.thread_reads(graph, locator, block, segment, segments, paths)
                trie.add(paths[:filled])

    team.share(jobs(), lambda: Block.allocate(code_bytes))
    return trie.nodes


def _seeds(graph: Graph, single_copy: float) -> I64:
    """Long unitigs of single-copy coverage first: walks from them start with reads that know their locus."""
    kmers, copies = np.diff(graph.starts) - graph.k + 1, graph.coverage.astype(np.float64) / single_copy
    order = np.argsort(-kmers * np.minimum(copies, 1 / np.maximum(copies, 1)) ** 2, kind="stable")
    seeds: I64 = order[((copies >= _RARE_SEED_COVERAGE) | (kmers > 2 * graph.k))[order]]
    return seeds


def _walk(graph: Graph, rules: walks.Rules, voters: Voters, budget: Budget) -> tuple[I32, I64]:
    """The steps of the walks that are kept, and a row for each walk. Repeats make the steps' number unforeseeable."""
    budget.require(80 * graph.unitigs, _PURPOSE)
    seeds, arcs = _seeds(graph, voters.single_copy), 2 * graph.unitigs
    # The last few bases of a read are too few to place it by.
    span, room = max(rules.read_length * 9 // 10 - graph.k + 1, 1), arcs + 1024
    while True:
        budget.require(Trail.nbytes(arcs, room), _PURPOSE)
        trail, rows = Trail.allocate(span, arcs, room), np.empty((len(seeds), 4), np.int64)
        kept = walks.walk_contigs(graph, rules, voters, trail, seeds, np.zeros(graph.unitigs, bool), rows)
        if kept != walks.OUT_OF_ROOM:
            return trail.steps[: rows[kept - 1, walks.STOP_STEP] if kept else 0], rows[:kept]
        del trail
        room *= 2


def _lay_out(graph: Graph, steps: I32, kept: I64, read_length: int, budget: Budget) -> Backbone:
    """No read reaches further than its length into what a contig borrows, so the rest is cut off."""
    borrowed = kept[:, [walks.BORROWED_LEFT, walks.BORROWED_RIGHT]]
    shown = np.minimum(borrowed, read_length)
    lengths = kept[:, walks.KMERS] + graph.k - 1 - (borrowed - shown).sum(axis=1)
    starts = PADDING + starts_of(lengths + SPACING)
    budget.require(int(starts[-1]), _PURPOSE)
    bases, starts = np.full(starts[-1] + PADDING, GAP, np.uint8), starts[:-1]
    stops, repetitive = starts + lengths, np.zeros((len(bases) >> STRETCH_BITS) + 1, bool)
    backbone = Backbone(bases, starts, stops, starts + shown[:, 0], stops - shown[:, 1], repetitive)
    repeated = np.bincount(steps >> 1, minlength=graph.unitigs) > 1
    _spell(graph, steps, kept[:, walks.STOP_STEP].copy(), (borrowed - shown)[:, 0].copy(), repeated, backbone)
    return backbone


@kernel
def _spell(graph: Graph, steps: I32, stop_steps: I64, skipped: I64, repeated: Bools, backbone: Backbone) -> None:
    for contig, start in enumerate(backbone.starts):
        at, overlap = start - skipped[contig], 0
        for step in range(stop_steps[contig - 1] if contig else 0, stop_steps[contig]):
            arc, at = i64(steps[step]), at - overlap
            for i in range(max(overlap, start - at), min(arc_length(graph, arc), backbone.stops[contig] - at)):
                backbone.bases[at + i] = arc_base(graph, arc, i)
                backbone.repetitive[at + i >> STRETCH_BITS] |= repeated[arc >> 1]
            at, overlap = at + arc_length(graph, arc), graph.k - 1
