"""Sequence complexity, by the DUST score over trinucleotides."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, I64, U8, Bools
from bubblecall.engine.lowlevel.jit import kernel

# Pairs of equal trinucleotides per trinucleotide. Random sequence of 61 bases scores about 0.45.
LOW_COMPLEXITY_SCORE = 1.62


def low_complexity(bases: U8, starts: I64, stops: I64) -> Bools:
    """Of each of these stretches of `bases`."""
    scores = np.empty(len(starts), np.float32)
    _dust(bases, np.ascontiguousarray(starts), np.ascontiguousarray(stops), np.empty(64, np.int64), scores)
    return scores > LOW_COMPLEXITY_SCORE


@kernel
def _dust(bases: U8, starts: I64, stops: I64, seen: I64, scores: F32) -> None:
    for i in range(len(scores)):
        for triplet in range(64):
            seen[triplet] = 0
        pairs, stretch = 0, bases[starts[i] : stops[i]]
        for at in range(len(stretch) - 2):
            triplet = stretch[at] << 4 | stretch[at + 1] << 2 | stretch[at + 2]
            pairs += seen[triplet]
            seen[triplet] += 1
        scores[i] = pairs / max(len(stretch) - 2, 1)
