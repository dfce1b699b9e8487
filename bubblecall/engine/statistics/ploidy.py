"""A sample's ploidy and heterozygosity, from the shares of its reads that its second alleles have.

A diploid's lie around one half, a tetraploid's around one quarter and one half. A mixture has other shares.
"""

import functools
from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I64
from bubblecall.engine.model.parameters import MAX_PLOIDY
from bubblecall.engine.statistics.binomial import log_factorials

# A second allele is no error from this many good reads, and this share of them.
LEAST_READS = 3
LEAST_SHARE = 0.06

_LEAST_SITES = 30
_MOST_DEPTH = 100  # more reads fix a share no better, so they are scaled down to this many
_LEAD = 6  # in log-likelihood, of the likeliest ploidy over any other
_CONCENTRATIONS = (400, 60)  # of the Beta by which shares scatter between sites
_SKEWED_CONCENTRATIONS = (20, 8)  # as a diploid's do in RNA and amplicons
_ODD_SITES = 0.03  # have any share
_MIXED_SHARES = (0.08, 0.12, 0.16, 0.2, 0.25, 0.3, 0.4)  # of the rarer of two individuals
_MIXTURE = 0


@dataclass(frozen=True)
class _Model:
    ploidy: int
    shares: F64
    weights: F64
    concentration: int


def likeliest_ploidy(fewer: I64, reads: I64) -> int | None:
    """Of 2 or more, from the reads of the rarer allele and of both. None for a mixture, or if the reads cannot tell."""
    if len(reads) < _LEAST_SITES:
        return None
    scale = np.minimum(_MOST_DEPTH / reads, 1)
    reads = np.round(reads * scale).astype(np.int64)
    fewer = np.clip(np.round(fewer * scale).astype(np.int64), _least_fewer(reads), reads // 2)
    best = np.full(MAX_PLOIDY + 1, -np.inf)
    cells, sites = np.unique(reads * (_MOST_DEPTH + 1) + fewer, return_counts=True)
    for ploidy, logs in _log_chances_by_model():
        best[ploidy] = max(best[ploidy], logs.ravel()[cells] @ sites)
    runner_up, leader = np.argsort(best)[-2:].tolist()
    return leader if leader != _MIXTURE and best[leader] - best[runner_up] >= _LEAD else None


def heterozygosity(sites: int, depths: I64, spacing: int, ploidy: int) -> float:
    """SNPs per base between two of the sample's copies.

    `sites` have a second allele, among bases whose depths at this `spacing` are given. Thin ones hide some.
    """
    model = _polyploid(ploidy, _CONCENTRATIONS[0])
    seen = _count_chances(model).sum(axis=1)[np.minimum(depths, _MOST_DEPTH)].sum() * spacing
    return float(sites / max(seen, 1) * model.weights @ (2 * model.shares * (1 - model.shares)) * ploidy / (ploidy - 1))


def _polyploid(ploidy: int, concentration: int) -> _Model:
    """Neutral alleles are in d copies as often as 1 / d."""
    copies = np.arange(1, ploidy)
    return _Model(ploidy, copies / ploidy, 1 / copies / (1 / copies).sum(), concentration)


def _models() -> list[_Model]:
    models = [_polyploid(2, each) for each in _SKEWED_CONCENTRATIONS]
    for concentration in _CONCENTRATIONS:
        models += [_polyploid(ploidy, concentration) for ploidy in range(2, MAX_PLOIDY + 1)]
        for share in _MIXED_SHARES:
            # Of two diploids, either may be heterozygous, both may, or they may be opposite homozygotes.
            shares, weights = np.array([share / 2, (1 - share) / 2, 0.5, share]), np.array([4, 4, 2, 1]) / 11
            models.append(_Model(_MIXTURE, shares, weights, concentration))
            if abs(share - 1 / 3) > 0.05:  # two haploids in such shares are a triploid to the reads
                models.append(_Model(_MIXTURE, np.array([share]), np.ones(1), concentration))
    return models


@functools.cache
def _log_chances_by_model() -> list[tuple[int, F64]]:
    """As `_count_chances`, given that there is a second allele."""
    odd, found = _count_chances(_Model(_MIXTURE, np.array([0.5]), np.ones(1), 2)), []
    for model in _models():
        chances = (1 - _ODD_SITES) * _count_chances(model) + _ODD_SITES * odd + 1e-300
        found.append((model.ploidy, np.log(chances / chances.sum(axis=1, keepdims=True))))
    return found


def _least_fewer(reads: I64) -> I64:
    return np.asarray(np.maximum(np.ceil(LEAST_SHARE * reads), LEAST_READS), np.int64)


def _count_chances(model: _Model) -> F64:
    """[reads, fewer]: the beta-binomial chance of a second allele with so many reads; 0 where it would not count."""
    reads, count = np.ogrid[: _MOST_DEPTH + 1, : _MOST_DEPTH + 1]
    rest, chances = np.maximum(reads - count, 0), np.zeros((_MOST_DEPTH + 1,) * 2)
    factorials = log_factorials(count[0])
    for share, weight in zip(model.shares, model.weights, strict=True):
        one, other, both = (
            np.concatenate([[0], np.cumsum(np.log(model.concentration * each + count[0, :-1]))])
            for each in (share, 1 - share, 1)
        )
        ways = factorials[reads] - factorials[count] - factorials[rest] - both[reads]
        either = np.exp(ways + one[count] + other[rest]) + np.exp(ways + one[rest] + other[count]) * (count != rest)
        chances += weight * np.where((count <= rest) & (count >= _least_fewer(reads)), either, 0)
    return chances
