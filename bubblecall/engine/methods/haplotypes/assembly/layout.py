"""Spelling walks end to end."""

from functools import partial

import numpy as np

from bubblecall.engine.graph.unitigs import Graph, arc_base, arc_length
from bubblecall.engine.lowlevel.arrays import I32, I64, Bools, ranges
from bubblecall.engine.lowlevel.jit import i64, kernel
from bubblecall.engine.methods.haplotypes.assembly.walks import (
    BORROWED_LEFT,
    BORROWED_RIGHT,
    FIRST_STEP,
    KMERS,
    STOP_STEP,
)
from bubblecall.engine.methods.haplotypes.backbone import OVERHANG, SPACING, STRETCH_BITS, Backbone
from bubblecall.engine.runtime.memory import Budget
from bubblecall.engine.runtime.threads import Team

_TASK_CONTIGS = 64


def lay_out(graph: Graph, steps: I32, walks: I64, most_borrowed: int, budget: Budget) -> Backbone:
    """What a walk borrows at an end is cut to `most_borrowed` bases."""
    borrowed = walks[:, [BORROWED_LEFT, BORROWED_RIGHT]]
    shown = np.minimum(borrowed, most_borrowed)
    lengths = walks[:, KMERS] + graph.k - 1 - (borrowed - shown).sum(axis=1)
    spacing = SPACING + 2 * OVERHANG
    budget.require(int((lengths + spacing).sum()) + 16 * len(steps), "spelling the backbone")
    backbone = Backbone.blank(lengths, shown, spacing)
    walked = steps[ranges(walks[:, FIRST_STEP], walks[:, STOP_STEP] - walks[:, FIRST_STEP])]
    repeated = np.bincount(walked >> 1, minlength=graph.unitigs) > 1
    spell = partial(_spell, graph, steps, walks, (borrowed - shown)[:, 0].copy(), repeated, backbone)
    Team(budget.threads).each_slice(spell, len(walks), _TASK_CONTIGS)
    return backbone


@kernel
def _spell(
    graph: Graph, steps: I32, walks: I64, skipped: I64, repeated: Bools, backbone: Backbone, first: int, stop: int
) -> None:
    """Contigs lie more than a stretch apart, so threads may spell different ones at once."""
    for contig in range(first, stop):
        start = backbone.starts[contig]
        at, overlap = start - skipped[contig], 0
        for step in range(walks[contig, FIRST_STEP], walks[contig, STOP_STEP]):
            arc, at = i64(steps[step]), at - overlap
            for i in range(max(overlap, start - at), min(arc_length(graph, arc), backbone.stops[contig] - at)):
                backbone.bases[at + i] = arc_base(graph, arc, i)
                backbone.repetitive[at + i >> STRETCH_BITS] |= repeated[arc >> 1]
            at, overlap = at + arc_length(graph, arc), graph.k - 1
