"""Counts of what passes and what is doubted, in bins of equal width."""

import numpy as np
from pydantic import BaseModel, Field

from bubblecall.engine.lowlevel.arrays import Array

BINS = 20


class Histogram(BaseModel):
    edges: list[float] = Field(description="One more than the counts. The last bin takes all that lie above it.")
    passed: list[int]
    doubted: list[int]


def round_top(values: Array) -> float:
    """A round number above nearly all the values, so that a few huge ones do not squeeze the rest."""
    high = max(float(np.nanquantile(values, 0.98)), BINS)
    magnitude = 10 ** np.floor(np.log10(high))
    return float(next(step * magnitude for step in (1, 2, 4, 6, 10) if step * magnitude >= high))


def histogram(values: Array, passed: Array, top: float) -> Histogram:
    bins = np.minimum(np.nan_to_num(values) * (BINS / top), BINS - 1).astype(np.intp)
    return Histogram(
        edges=np.linspace(0, top, BINS + 1).round(6).tolist(),
        passed=np.bincount(bins[passed], minlength=BINS).tolist(),
        doubted=np.bincount(bins[~passed], minlength=BINS).tolist(),
    )
