"""Items that share a key."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, Array


def others_alike(keys: Array) -> I64:
    """For each item, how many others have its key."""
    _, group, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    others: I64 = sizes[group] - 1
    return others
