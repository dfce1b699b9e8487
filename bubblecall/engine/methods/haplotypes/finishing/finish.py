"""Finishing the backbone: try the reads on the draft, merge its contigs, and spell the result."""

from collections.abc import Callable

import numpy as np

from bubblecall.engine.methods.haplotypes.assembly.assemble import Draft
from bubblecall.engine.methods.haplotypes.backbone import SPACING, STRETCH_BITS, Backbone
from bubblecall.engine.methods.haplotypes.finishing.families import mask_families
from bubblecall.engine.methods.haplotypes.finishing.merging import Merged, merge_contigs
from bubblecall.engine.methods.haplotypes.finishing.overhangs import extend
from bubblecall.engine.methods.haplotypes.finishing.overlaps import find_overlaps
from bubblecall.engine.methods.haplotypes.finishing.same_locus import count_links, same_locus_odds
from bubblecall.engine.methods.haplotypes.finishing.trial_mapping import map_on_trial
from bubblecall.engine.methods.haplotypes.mapping.index import index_words, shortest_seed
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.threads import Team

_TRIAL_COVERAGE = 20  # of k-mers; enough to tell one copy from two
# Even close strains have islands where they differ much. Mapping allows for that unless depth is thin or uneven: the
# backbone then lacks many copies of repeats, whose reads would map to the others.
_LEAST_DIVERGENCE = 0.02


def finish(run: Run, draft: Draft, advance: Callable[[float], None]) -> Backbone:
    """The draft's bases are changed."""
    contigs = draft.backbone
    if not len(contigs.starts):
        return contigs
    trial = map_on_trial(run, contigs, min(_TRIAL_COVERAGE / draft.single_copy, 1.0), advance)
    bounds, team = extend(contigs, trial.overhangs), Team(run.budget.threads)
    starts, stops = bounds.T.copy()
    seeds, words = index_words(contigs.bases, starts, stops, shortest_seed(len(contigs.bases)), run.budget)
    mask_families(seeds, contigs, team)
    overlaps = find_overlaps(contigs, bounds, seeds, words, team)
    del seeds, words
    links = count_links(contigs, overlaps, trial.links)
    odds = same_locus_odds(contigs, overlaps, trial, links)
    merged = merge_contigs(contigs, overlaps, odds, links > 0, draft.read_length)
    run.budget.require(len(contigs.bases), "spelling the backbone")
    return _spell(contigs, merged, max(trial.divergence, _LEAST_DIVERGENCE * draft.even_depth))


def _spell(draft: Backbone, merged: list[Merged], divergence: float) -> Backbone:
    lengths = np.array([sum(piece.stop - piece.start for piece in each.pieces) for each in merged], np.int64)
    backbone = Backbone.blank(lengths, np.array([each.borrowed for each in merged], np.int64), SPACING, divergence)
    for at, contig in zip(backbone.starts.tolist(), merged, strict=True):
        for start, stop, reverse in contig.pieces:
            bases, middles = draft.bases[start:stop], np.arange(0, stop - start, 1 << STRETCH_BITS - 1)
            backbone.bases[at : at + len(bases)] = 3 - bases[::-1] if reverse else bases
            sources = (stop - 1 - middles if reverse else start + middles) >> STRETCH_BITS
            for mask, of_draft in (backbone.repetitive, draft.repetitive), (backbone.in_family, draft.in_family):
                mask[at + middles[of_draft[sources]] >> STRETCH_BITS] = True
            at += len(bases)
    return backbone
