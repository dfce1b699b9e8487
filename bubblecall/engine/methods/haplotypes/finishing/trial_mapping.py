"""Mapping a share of the reads to the draft, for what they tell of its contigs. No alignment is kept."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, U64
from bubblecall.engine.lowlevel.intrinsics import atomic_add
from bubblecall.engine.lowlevel.jit import kernel, step
from bubblecall.engine.methods.haplotypes.backbone import STRETCH_BITS, Backbone
from bubblecall.engine.methods.haplotypes.finishing.overhangs import (
    best_overhangs,
    contig_at,
    note_overhangs,
    room_for_overhangs,
)
from bubblecall.engine.methods.haplotypes.mapping.align import (
    DIAGONAL,
    FIRST,
    STOP,
    STRAND,
    differences,
    end_diagonal,
    paired_bases,
)
from bubblecall.engine.methods.haplotypes.mapping.index import BackboneIndex, index_backbone
from bubblecall.engine.methods.haplotypes.mapping.look_ahead import LOOK_AHEAD, look_ahead
from bubblecall.engine.methods.haplotypes.mapping.mates import LONE_MATE_QUALITY
from bubblecall.engine.methods.haplotypes.mapping.molecules import (
    LENGTH,
    MAPPING_QUALITY,
    Molecule,
    is_aligned,
    is_placed,
    map_molecule,
)
from bubblecall.engine.methods.haplotypes.segments import Block, cut_segments, keep_share
from bubblecall.engine.reads.stage import stored_reads
from bubblecall.engine.runtime.memory import MIB
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.stored_reads import BlockQueue, buffer_size
from bubblecall.engine.runtime.threads import Team

_LINK_ROWS = 4096
_DIFFERENCES, _BASES = range(2)
_PURPOSE = "finishing the backbone"


@dataclass(frozen=True)
class TrialMapping:
    depth: I32  # of reads, in the middle of each stretch; one that fits several places counts at one of them
    links: I64  # rows of a molecule's positions on two contigs, and 1 if it has those on opposite strands
    overhangs: U64
    divergence: float


class _Notes(NamedTuple):
    """One thread's, but for `depth`."""

    depth: I32
    links: I64
    overhangs: U64
    sums: I64


def map_on_trial(run: Run, draft: Backbone, share: float, advance: Callable[[float], None]) -> TrialMapping:
    samples, budget = [(stored_reads(run, each), each.sample.assembly) for each in run.graph_sets], run.budget
    index, code_bytes = index_backbone(run, draft), max(buffer_size(files) for files, _ in samples)
    depth, links, threads = np.zeros(len(draft.repetitive), np.int32), [np.empty((0, 3), np.int64)], []
    team = Team(budget.workers(3 * code_bytes + room_for_overhangs(draft).nbytes + 2 * MIB, _PURPOSE))

    def buffers() -> tuple[Block, Molecule, _Notes]:
        notes = _Notes(depth, np.empty((_LINK_ROWS, 3), np.int64), room_for_overhangs(draft), np.zeros(2, np.int64))
        threads.append(notes)
        return Block.allocate(code_bytes), Molecule.allocate(), notes

    def work(queue: BlockQueue, assembly: bool, own: tuple[Block, Molecule, _Notes]) -> None:
        block, molecule, notes = own
        for size in team.until_stopped(queue.read_into(block.codes)):
            segment, segments = 0, cut_segments(block, size, assembly)
            segments = keep_share(block, segments, share) if share < 1 else segments
            while segment < segments:
                segment, linked = _note_molecules(index, draft, molecule, block, segment, segments, notes)
                links.append(notes.links[:linked].copy())
            budget.require(0, _PURPOSE)

    def note(share_of_sample: float) -> None:
        advance(share_of_sample / len(samples))

    queues = [(BlockQueue(files, run.disk, note), assembly) for files, assembly in samples]
    team.share((nullcontext(partial(work, *queue)) for queue in queues), buffers)
    differing, bases = np.sum([each.sums for each in threads], axis=0).tolist()
    overhangs = best_overhangs([each.overhangs for each in threads])
    return TrialMapping(depth, np.concatenate(links), overhangs, differing / max(bases, 1))


@step
def _add_depth(part: I64, depth: I32) -> None:
    half = 1 << STRETCH_BITS - 1
    first, stop = part[DIAGONAL] + part[FIRST], end_diagonal(part) + part[STOP]
    for stretch in range(first + half >> STRETCH_BITS, stop + half >> STRETCH_BITS):
        atomic_add(depth, stretch, 1)


@step
def _note_link(draft: Backbone, one: I64, other: I64, are_mates: bool, link: I64) -> Any:
    """Whether these two parts lie on different contigs."""
    link[0], link[1] = one[DIAGONAL] + one[FIRST], other[DIAGONAL] + other[FIRST]
    link[2] = one[STRAND] ^ other[STRAND] ^ are_mates
    return is_placed(one) and is_placed(other) and contig_at(draft, link[0]) != contig_at(draft, link[1])


@kernel
def _note_molecules(
    index: BackboneIndex, draft: Backbone, molecule: Molecule, block: Block, segment: int, segments: int, notes: _Notes
) -> tuple[int, int]:
    """Return the segment to go on from when the links have been emptied, and how many they are."""
    loaded, linked, parts = segment, 0, molecule.parts
    while segment < segments and linked < len(notes.links):
        if segment >= loaded:
            look_ahead(index.seeds, index.bases, block, segment, segments, molecule.mappers[0].ahead)
            loaded = segment + LOOK_AHEAD
        segment, mates, count = map_molecule(index, molecule, block, segment, segments)
        for part in parts[:count]:
            if is_aligned(part):
                _add_depth(part, notes.depth)
            if is_placed(part):
                note_overhangs(draft, block, part, notes.overhangs)
            if part[MAPPING_QUALITY] > LONE_MATE_QUALITY:
                notes.sums[_DIFFERENCES] += differences(part, part[LENGTH], index.scoring)
                notes.sums[_BASES] += paired_bases(part)
        if count > 1:
            linked += _note_link(draft, parts[0], parts[1], mates == 2, notes.links[linked])
    return segment, linked
