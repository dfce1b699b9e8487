"""Assembling the draft of the backbone: thread the reads, walk the contigs, spell them."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial

import numpy as np

from bubblecall.engine.graph.unitigs import Graph
from bubblecall.engine.kmers.spectrum import find_peak
from bubblecall.engine.lowlevel.arrays import I32, I64, U8, Bools
from bubblecall.engine.lowlevel.bases import NO_QUALITY, QUALITY_SHIFT, READ_END
from bubblecall.engine.methods.haplotypes.assembly import schedule, threading, walks
from bubblecall.engine.methods.haplotypes.assembly.anchors import UnitigIndex
from bubblecall.engine.methods.haplotypes.assembly.coverage import (
    single_copy_coverage,
    surely_single_below,
)
from bubblecall.engine.methods.haplotypes.assembly.landmarks import choose_landmarks
from bubblecall.engine.methods.haplotypes.assembly.layout import lay_out
from bubblecall.engine.methods.haplotypes.assembly.mate_links import MateLinks
from bubblecall.engine.methods.haplotypes.assembly.read_support import ReadSupport
from bubblecall.engine.methods.haplotypes.assembly.trie import PathTrie
from bubblecall.engine.methods.haplotypes.assembly.walk_index import WalkIndex
from bubblecall.engine.methods.haplotypes.backbone import GAP, Backbone
from bubblecall.engine.methods.haplotypes.segments import ASSEMBLY_DEPTH, MAX_SEGMENT, Block, cut_segments, keep_share
from bubblecall.engine.reads.stage import stored_reads
from bubblecall.engine.runtime.memory import MIB, Budget
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.stored_reads import BlockQueue, StoredReads, buffer_size
from bubblecall.engine.runtime.threads import Team

_THREADED_COVERAGE = 60  # more reads than give k-mers this coverage would only repeat the same paths
_RARE_SEED_COVERAGE = 0.15  # of a single copy's; a short unitig below it is an error or a rare allele
_INSERTION_FLANK = 50
_MOST_FORESEEN_COPIES = 2000
_PURPOSE = "assembling the backbone"


@dataclass(frozen=True)
class Draft:
    backbone: Backbone  # with room for an overhang at each end of a contig
    insertions: U8  # the long ones that it lacks, between their flanks, as coded reads
    single_copy: float  # coverage
    even_depth: bool  # the spectrum has a peak
    read_length: int


def assemble(run: Run, graph: Graph, spectra: I64, advance: Callable[[float], None]) -> Draft:
    samples = [(stored_reads(run, each), each.sample.assembly) for each in run.graph_sets]
    peak_depths = sum(peak.depth for peak in map(find_peak, spectra) if peak)
    single_copy = single_copy_coverage(graph, peak_depths)
    share, read_length = min(_THREADED_COVERAGE / single_copy, 1.0), _read_length(samples)
    landmarks = choose_landmarks(graph)
    paired = any(file.report.paired_reads for files, _ in samples for file in files)
    # Where depth is uneven, as in RNA, coverage does not tell flanks from repeats.
    links = MateLinks.allocate(graph, single_copy, run.budget, in_use=paired and peak_depths > 0)
    nodes = _thread(run, graph, landmarks, links, samples, share, advance)
    rules = walks.Rules(
        read_length,
        single_copy,
        surely_single_below(single_copy),
        peak_depths > 0,
        max(run.parameters.max_indel, read_length),
        np.zeros(graph.unitigs + 2, np.float32),
    )
    steps, kept = _walk(graph, rules, ReadSupport.of(nodes, landmarks, links, share, single_copy), run.budget)
    del nodes, links
    insertions = lay_out(graph, steps, kept[kept[:, walks.KIND] == walks.INSERTION], _INSERTION_FLANK, run.budget).bases
    codes = np.where(insertions == GAP, np.uint8(READ_END), insertions | np.uint8(NO_QUALITY << QUALITY_SHIFT))
    # No read reaches further than its length into what a contig borrows.
    backbone = lay_out(graph, steps, kept[kept[:, walks.KIND] == walks.CONTIG], read_length, run.budget)
    return Draft(backbone, codes, single_copy, rules.even_depth, read_length)


def _read_length(samples: list[tuple[list[StoredReads], bool]]) -> int:
    """That of the file which holds the median base."""
    reports = sorted((file.report for files, _ in samples for file in files), key=lambda r: r.bases / max(r.reads, 1))
    bases = np.cumsum([report.bases for report in reports])
    middle = reports[np.searchsorted(bases, bases[-1] / 2)]
    return min(middle.bases // max(middle.reads, 1), MAX_SEGMENT)


def _thread(
    run: Run,
    graph: Graph,
    landmarks: Bools,
    links: MateLinks,
    samples: list[tuple[list[StoredReads], bool]],
    share: float,
    advance: Callable[[float], None],
) -> I32:
    """The nodes of the trie of the paths of this share of the reads."""
    budget = run.budget
    budget.require(UnitigIndex.nbytes(graph), _PURPOSE)
    unitig_index, code_bytes = (
        UnitigIndex.of(graph, Team(budget.threads)),
        max(buffer_size(files) for files, _ in samples),
    )
    team = Team(budget.workers(3 * code_bytes + 2 * MIB, _PURPOSE))
    bases = sum(
        int(file.sizes.sum()) * (ASSEMBLY_DEPTH if assembly else 1) for files, assembly in samples for file in files
    )
    trie, done = PathTrie(landmarks, bases, budget), 0.0

    def note(share_of_sample: float) -> None:
        nonlocal done
        done += share_of_sample / len(samples)
        advance(share_of_sample / len(samples))

    def work(queue: BlockQueue, assembly: bool, block: Block) -> None:
        threader, paths = threading.Threader.allocate(), np.empty(threading.PATH_BUFFER, np.int32)
        for size in team.until_stopped(queue.read_into(block.codes)):
            segment, segments = 0, cut_segments(block, size, assembly)
            segments = keep_share(block, segments, share) if share < 1 else segments
            while segment < segments:
                segment, filled = threading.thread_reads(
                    graph, unitig_index, links, threader, block, segment, segments, paths
                )
                trie.add(paths[:filled], done)

    queues = [(BlockQueue(files, run.disk, note), assembly) for files, assembly in samples]
    team.share((nullcontext(partial(work, *queue)) for queue in queues), lambda: Block.allocate(code_bytes))
    return trie.nodes


def _seeds(graph: Graph, single_copy: float) -> I64:
    """Long unitigs of single-copy coverage first: walks from them start with reads that know their locus."""
    kmers, copies = np.diff(graph.starts) - graph.k + 1, graph.coverage.astype(np.float64) / single_copy
    order = np.argsort(-kmers * np.minimum(copies, 1 / np.maximum(copies, 1)) ** 2, kind="stable")
    seeds: I64 = order[((copies >= _RARE_SEED_COVERAGE) | (kmers > 2 * graph.k))[order]]
    return seeds


def _walk(graph: Graph, rules: walks.Rules, support: ReadSupport, budget: Budget) -> tuple[I32, I64]:
    """The steps of the walks that are kept, and a row for each walk."""
    budget.require(108 * graph.unitigs + 5 * MIB, _PURPOSE)
    seeds, copies = _seeds(graph, support.single_copy), np.maximum(graph.coverage / support.single_copy, 1)
    # The last few bases of a read are too few to place it by.
    span = max(rules.read_length * 9 // 10 - graph.k + 1, 1)
    # A unitig is walked about once for each copy, but a tandem repeat only until it recurs.
    copies = np.minimum(copies, _MOST_FORESEEN_COPIES)
    steps, windows = int(1.3 * copies.sum()) + 1024, int(2.6 * copies[support.landmarks].sum()) + 1024
    team = Team(budget.workers(schedule.THREAD_BYTES, _PURPOSE))
    while True:
        budget.require(WalkIndex.nbytes(graph.unitigs, steps, windows), _PURPOSE)
        rules.contig_coverages.fill(0)
        index = WalkIndex.allocate(span, support.landmarks, steps, windows)
        if (rows := schedule.walk_contigs(graph, rules, support, index, seeds, team)) is not None:
            return index.steps, rows
        del index
        steps, windows = 2 * steps, 2 * windows
