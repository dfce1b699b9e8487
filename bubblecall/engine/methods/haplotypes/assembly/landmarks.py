"""*Landmarks*: the long unitigs, and a sample of the short ones that leaves one every few k-mers.

In a family of repeats nearly every k-mer is a unitig. Paths and windows that start only at landmarks take a
fraction of the memory there, and lose a few bases of context.
"""

import numpy as np

from bubblecall.engine.graph.unitigs import Graph, arc_kmers, arc_window
from bubblecall.engine.lowlevel.arrays import Bools
from bubblecall.engine.lowlevel.jit import i64, kernel, u64
from bubblecall.engine.lowlevel.wide import scramble

_SPACING_BITS = 3


def choose_landmarks(graph: Graph) -> Bools:
    landmarks = np.empty(graph.unitigs, bool)
    _choose(graph, landmarks)
    return landmarks


@kernel
def _choose(graph: Graph, landmarks: Bools) -> None:
    for unitig in range(len(landmarks)):
        draw = i64(scramble((arc_window(graph, 2 * unitig, 0),)) >> u64(64 - _SPACING_BITS))
        landmarks[unitig] = draw < arc_kmers(graph, 2 * unitig)
