"""Whether the rarer allele's reads differ from the commoner's in strand, in base quality and in how they map.

Counts are (sites, 2, columns), of all samples together. The commoner allele's reads show what is usual at the site,
and with few of them little is known.
"""

import math

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I64, Array
from bubblecall.engine.statistics.allele_counts import FORWARD_READS, MISFITS, POOR_READS, READS
from bubblecall.engine.statistics.binomial import log_factorials

_MOST_USUAL_READS = 30  # two true alleles differ this much too, since each has its own context and fragments
_ONE_STRAND = 40  # an artefact's share of reads on the other strand is Beta(1, this)
# The share of a false allele's reads that show a sign of it is Beta of these.
_MOSTLY_POOR, _MOSTLY_MISFIT = (6, 2), (3, 2)


def one_strand_odds(counts: I64) -> F64:
    """The log-odds of being on one strand, against being spread as usual."""
    forward, reverse = _split(counts[:, 1], FORWARD_READS)
    either = np.logaddexp(*(_beta_binomial(forward, reverse, *shape) for shape in ((1, _ONE_STRAND), (_ONE_STRAND, 1))))
    odds: F64 = either - math.log(2) - _as_usual(counts, FORWARD_READS)
    return odds


def any_strand_odds(counts: I64) -> F64:
    """The log-odds of having any share on each strand, against being spread as usual."""
    return _beta_binomial(*_split(counts[:, 1], FORWARD_READS), 1, 1) - _as_usual(counts, FORWARD_READS)


def poor_quality_odds(counts: I64) -> F64:
    """The log-odds of having mostly poor bases, against having as many as usual."""
    return _beta_binomial(*_split(counts[:, 1], POOR_READS), *_MOSTLY_POOR) - _as_usual(counts, POOR_READS)


def misfit_odds(counts: I64) -> F64:
    """The log-odds of mostly fitting the place badly, against fitting it as usual."""
    return _beta_binomial(*_split(counts[:, 1], MISFITS), *_MOSTLY_MISFIT) - _as_usual(counts, MISFITS)


def _split(counts: I64, column: int) -> tuple[I64, I64]:
    return counts[:, column], counts[:, READS] - counts[:, column]


def _as_usual(counts: I64, column: int) -> F64:
    scale = 1 / (1 + counts[:, 0, READS] / _MOST_USUAL_READS)
    a, b = (1 + np.round(scale * reads).astype(np.int64) for reads in _split(counts[:, 0], column))
    return _beta_binomial(*_split(counts[:, 1], column), a, b)


def _beta_binomial(first: I64, second: I64, a: I64 | int, b: I64 | int) -> F64:
    def log_beta(x: Array, y: Array) -> F64:
        return log_factorials(x - 1) + log_factorials(y - 1) - log_factorials(x + y - 1)

    return log_beta(first + a, second + b) - log_beta(np.atleast_1d(a), np.atleast_1d(b))
