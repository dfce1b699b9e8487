"""What a site's depth says about its lying in a collapsed repeat.

No one depth is taken for a single copy's. The run's own depths, at evenly spaced positions, show which are usual: a
contaminant or a symbiont adds a peak, and with RNA or amplicons any depth is. A long contig also shows its own.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, F64, I32, I64, Array, Bools

# A collapsed repeat's depth: one copy's for the commoner allele alone, whole copies, or anything.
_COMMONER_IS_ONE_COPY = 0.4
_COPIES = {2: 0.25, 3: 0.1}
_MOST_LOG_COPIES = 5.0

_OWN_DEPTH_BASES = 8000  # a contig this long is as likely as not to have a depth of its own, and not to be a repeat
# Of the typical depth. Duplications are often long, so at this depth no length makes that likelier than not.
_DOUBLE_DEPTH = (1.7, 2.4)
_ABSENCE_SHOWS = 5  # the typical depth from which a sample without reads lacks the sequence
_LOG_DEPTHS = np.linspace(-10, 10, 1001)
_UNSEEN = 0.005  # the chance of a depth that no position showed


@dataclass(frozen=True)
class Coverage:
    """Each sample's depth at evenly spaced positions. An assembly's is 0."""

    depths: I32  # (positions, samples)
    positions: I64  # in order
    contigs: I64  # of each
    spacing: int

    @cached_property
    def typical(self) -> F64:
        """Each sample's mean in the sequence that most samples have, without the deepest tenth."""
        shared = self.depths[2 * np.count_nonzero(self.depths, axis=1) > self.depths.any(axis=0).sum()]
        shared = shared if len(shared) else self.depths
        if not shared.size:
            return np.zeros(self.depths.shape[1])
        totals = shared.sum(axis=1)
        means: F64 = shared[totals <= np.quantile(totals, 0.9)].mean(axis=0)
        return means

    def expected(self, reads: Array) -> F64:
        """For rows of each sample's reads: the typical depths, summed over the samples that have the sequence."""
        relative = reads / np.maximum(self.typical, 0.1) * (self.typical > 0)
        deepest = relative.max(axis=1, keepdims=True)
        present = (relative >= deepest / 10) | (self.typical * np.minimum(deepest, 1) < _ABSENCE_SHOWS)
        total: F64 = np.maximum(present @ self.typical, 0.1)
        return total

    def repeat_odds(self, depth: I64, expected: F64, contigs: I64, rarer_share: F32) -> F64:
        """The log-odds that copies collapsed, for sites with this pooled depth."""
        covered = self.depths.any(axis=1)
        if not covered.any():
            return np.zeros(len(depth))
        usual = self.expected(self.depths)[covered]
        logs, owners = np.log(self.depths.sum(axis=1)[covered] / usual), self.contigs[covered]
        levels, trust = _contig_levels(logs, owners, max(owners[-1], contigs.max(initial=0)) + 1, self.spacing)
        # Variants are between samples, so sequence that few of them have says less of what is usual for one.
        shared, chance_spread = (usual / usual.max()) ** 2, float(np.median(usual * np.exp(logs))) ** -0.5
        anywhere = _density(logs, shared, chance_spread)
        on_own_contig = _density(logs - levels[owners], shared * trust[owners], chance_spread)

        def single(log: Array) -> F64:
            own, other = (
                np.interp(log - levels[contigs], _LOG_DEPTHS, on_own_contig),
                np.interp(log, _LOG_DEPTHS, anywhere),
            )
            density: F64 = trust[contigs] * own + (1 - trust[contigs]) * other
            return density

        log = np.log(np.maximum(depth, 1) / expected)
        repeat = _COMMONER_IS_ONE_COPY * single(log + np.log1p(-np.minimum(rarer_share, 0.5)))
        repeat += sum(share * single(log - np.log(copies)) for copies, share in _COPIES.items())
        many = np.linspace(0, _MOST_LOG_COPIES, 26)
        repeat += (1 - _COMMONER_IS_ONE_COPY - sum(_COPIES.values())) / len(many) * sum(single(log - x) for x in many)
        odds: F64 = np.log(repeat / single(log))
        return odds

    def private(self) -> Bools:
        """(positions, samples): where a sample has reads, and the others, though deep enough, have next to none."""
        others, expected = self.depths.sum(axis=1, keepdims=True) - self.depths, self.typical.sum() - self.typical
        found: Bools = (self.depths >= 3) & (others < expected / 10) & (expected >= _ABSENCE_SHOWS)
        return found


def _contig_levels(logs: F64, owners: I64, contigs: int, spacing: int) -> tuple[F64, F64]:
    """Each contig's median, and how far that is to be trusted as a single copy's."""
    sizes = np.bincount(owners, minlength=contigs)
    middles = np.minimum(np.cumsum(sizes) - (sizes + 1) // 2, len(logs) - 1)
    levels, trust = logs[np.lexsort((logs, owners))][middles], 1 - 1 / (1 + (sizes * spacing / _OWN_DEPTH_BASES) ** 2)
    doubled = (levels > np.log(_DOUBLE_DEPTH[0])) & (levels < np.log(_DOUBLE_DEPTH[1]))
    return levels, np.where(doubled, np.minimum(trust, 0.5), trust)


def _density(logs: F64, weights: F64, chance_spread: float) -> F64:
    """At each of _LOG_DEPTHS. It is smoothed by half the chance variation of a depth, and more if positions are few."""
    step, positions = _LOG_DEPTHS[1] - _LOG_DEPTHS[0], max(float(weights.sum()), 1.0)
    bins = np.clip(np.round((logs - _LOG_DEPTHS[0]) / step).astype(int), 0, len(_LOG_DEPTHS) - 1)
    width = max(chance_spread / 2, 0.05, min(float(logs.std()), 2) * positions**-0.5)
    kernel = np.exp(-0.5 * (_LOG_DEPTHS / width) ** 2)
    smoothed = np.convolve(np.bincount(bins, weights, len(_LOG_DEPTHS)), kernel / kernel.sum(), "same")
    unseen = (_UNSEEN + 1 / positions) / float(np.ptp(_LOG_DEPTHS))
    density: F64 = smoothed / (positions * step) + unseen
    return density
