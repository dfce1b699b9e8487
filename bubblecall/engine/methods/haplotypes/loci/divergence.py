"""How far apart this study's alleles are, and so how likely two tags are to be alleles before their counts are seen.

The distances between alleles fall off geometrically, with a long tail. A paralog may be at any distance.
"""

from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I64
from bubblecall.engine.methods.haplotypes.loci.allelism import ALL_HETEROZYGOUS, ALLELES, TWO_LOCI

_TAIL_SHARE, _TAIL_FACTOR = 0.15, 3  # haplotypes at some loci parted long ago
_PRIOR_PAIRS = np.array([16, 1, 3])  # of each hypothesis, as if seen before
_USUAL_DIVERSITY = 0.01  # of those
_ROUNDS = 25


@dataclass(frozen=True)
class Divergence:
    log_priors: F64  # (distances from 0, hypotheses)
    mean: float  # differences between an allele and the nearest other

    @classmethod
    def learn(cls, distances: I64, logs: F64, farthest: int, tag_length: int) -> "Divergence":
        """From tags' distances to their nearest, from 1, and the (tags, hypotheses) log-likelihoods of their counts."""
        usual, rates = 1 + _USUAL_DIVERSITY * tag_length, _PRIOR_PAIRS / _PRIOR_PAIRS.sum()
        mean, likelihoods = usual, np.exp(logs - logs.max(axis=1, keepdims=True, initial=-np.inf))
        for _ in range(_ROUNDS):
            chances = likelihoods * _priors(rates, mean, farthest)[distances]
            chances /= chances.sum(axis=1, keepdims=True)
            pairs, allelic = chances.sum(axis=0) + _PRIOR_PAIRS, 1 - chances[:, TWO_LOCI]
            rates = pairs / pairs.sum()
            # Young paralogs look like clones' alleles, so that hypothesis lasts only if it is the rule.
            rates[ALL_HETEROZYGOUS] *= pairs[ALL_HETEROZYGOUS] / (pairs[ALL_HETEROZYGOUS] + pairs[ALLELES])
            mean = (allelic @ distances + _PRIOR_PAIRS[ALLELES] * usual) / (allelic.sum() + _PRIOR_PAIRS[ALLELES])
        return cls(np.log(_priors(rates, mean, farthest) + 1e-300), float(mean))

    @property
    def even_distance(self) -> int:
        """The farthest at which tags are likelier alleles than not."""
        allelic = np.logaddexp(self.log_priors[:, ALLELES], self.log_priors[:, ALL_HETEROZYGOUS])
        return int(np.count_nonzero(allelic[1:] > self.log_priors[1:, TWO_LOCI]))


def _priors(rates: F64, mean: float, farthest: int) -> F64:
    further = np.maximum(np.arange(farthest + 1) - 1, 0)
    usual = (mean - 1) / (1 - _TAIL_SHARE + _TAIL_SHARE * _TAIL_FACTOR)
    near, far = ((each / (1 + each)) ** further / (1 + each) for each in (usual, _TAIL_FACTOR * usual + 1))
    allelic = (1 - _TAIL_SHARE) * near + _TAIL_SHARE * far
    priors: F64 = rates * np.column_stack([allelic, allelic, np.full(len(further), 1 / farthest)])
    return priors
