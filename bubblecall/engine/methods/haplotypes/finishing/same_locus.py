"""Whether an overlap is of one locus that stands twice, or of two copies of a repeat.

The two stretches of one locus share one copy's depth, differ about as alleles do, and are linked by molecules.
Odds are natural logs.
"""

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I32, I64, ranges
from bubblecall.engine.methods.haplotypes.backbone import STRETCH_BITS, Backbone
from bubblecall.engine.methods.haplotypes.finishing.overlaps import Overlaps
from bubblecall.engine.methods.haplotypes.finishing.trial_mapping import TrialMapping

# Alleles that the graph kept apart differ more than most do. Rows of a mean divergence, and its weight.
_DISTANT_ALLELES = ((0.02, 0.1), (0.08, 0.02))
_LEAST_DIVERGENCE = 0.002  # an overhang has one read's errors
_MOST_REPEAT_DIVERGENCE = 0.2  # further copies do not align
_OWN_DEPTH_BASES = 1500  # a shorter contig may well be all repeat
_LEAST_DEPTH_SPREAD = 0.2  # of its log
_FRAGMENT_BASES = 300  # depths this near vary together
_LINK_REACH = 800
_LINK_ODDS = np.array([0, 3, 4.5, 5])  # by their number
_RIVAL_ODDS = np.array([0, -1, -2, -3])  # by the number of the end's other hosts


def same_locus_odds(draft: Backbone, overlaps: Overlaps, trial: TrialMapping, links: I64) -> F64:
    """`links` are as `count_links` gives them."""
    rivals = np.bincount(overlaps.end)[overlaps.end] - 1
    odds: F64 = (
        _depth_odds(draft, overlaps, trial.depth)
        + _likeness_odds(overlaps, trial.divergence)
        + _LINK_ODDS.take(links, mode="clip")
        + _RIVAL_ODDS.take(rivals, mode="clip")
    )
    return odds


def _likeness_odds(overlaps: Overlaps, divergence: float) -> F64:
    """Two haplotypes' divergence at a locus is exponential, so the number of their differences is geometric."""
    length, usual = overlaps.length, (max(2 * divergence, _LEAST_DIVERGENCE), 1 - sum(w for _, w in _DISTANT_ALLELES))
    as_alleles = [
        np.log(weight / (1 + mean * length)) - overlaps.differences * np.log1p(1 / (mean * length))
        for mean, weight in (usual, *_DISTANT_ALLELES)
    ]
    odds: F64 = np.logaddexp.reduce(as_alleles) + np.log1p(_MOST_REPEAT_DIVERGENCE * length)
    return odds


def _depth_odds(draft: Backbone, overlaps: Overlaps, depth: I32) -> F64:
    """Depth is taken as log-normal, with the spread that the draft shows. In RNA or amplicons it then says little."""
    middles = (np.arange(len(depth)) << STRETCH_BITS) + (1 << STRETCH_BITS - 1)
    covered = draft.owns(middles) & (depth > 0)
    if not covered.any():
        return np.zeros(len(overlaps.end))
    sums = np.concatenate([[0], np.cumsum(depth, dtype=np.float64)])

    def mean(spans: I64) -> F64:
        before = np.interp(spans / (1 << STRETCH_BITS), np.arange(len(sums)), sums)
        means: F64 = (before[:, 1] - before[:, 0]) / np.maximum(spans[:, 1] - spans[:, 0], 1) * (1 << STRETCH_BITS)
        return means

    own = np.column_stack([draft.own_starts, draft.own_stops])
    levels = np.where(own[:, 1] - own[:, 0] >= _OWN_DEPTH_BASES, mean(own).clip(1), np.median(depth[covered]))
    deviations = np.log(depth[covered] / levels[draft.contigs_at(middles[covered])])
    spread = max(1.48 * float(np.median(np.abs(deviations))), _LEAST_DEPTH_SPREAD)
    variance = spread**2 * (0.5 + 0.5 * np.minimum(_FRAGMENT_BASES / overlaps.length, 1))
    # Contigs end where reads are thin, so a depth under one copy's is no further sign.
    single = np.maximum(levels[overlaps.host], levels[overlaps.contig])
    copies = np.clip((mean(overlaps.span) + mean(overlaps.host_span)) / single, 1, 3)
    odds: F64 = np.log(2) * (np.log(2) - 2 * np.log(copies)) / (2 * variance)
    return odds


def count_links(draft: Backbone, overlaps: Overlaps, links: I64) -> I64:
    """The molecules that would lie in one piece, were the overlap one locus."""
    links, contigs = np.concatenate([links, links[:, [1, 0, 2]]]), len(draft.starts)
    keys = 2 * (draft.contigs_at(links[:, 0]) * contigs + draft.contigs_at(links[:, 1])) + links[:, 2]
    order, wanted = np.argsort(keys), 2 * (overlaps.contig * contigs + overlaps.host) + overlaps.reverse
    firsts, stops = (np.searchsorted(keys[order], wanted, side) for side in ("left", "right"))
    own, of = links[order[ranges(firsts, stops - firsts)]], np.repeat(np.arange(len(wanted)), stops - firsts)
    on_host = overlaps.joint[of, 1] + (own[:, 0] - overlaps.joint[of, 0]) * (1 - 2 * overlaps.reverse[of])
    return np.bincount(of[np.abs(on_host - own[:, 1]) <= _LINK_REACH], minlength=len(wanted))
