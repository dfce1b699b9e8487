"""Dealing items into buckets on several threads: one pass counts them, and a second enters them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bubblecall.engine.lowlevel.arrays import Array
from bubblecall.engine.lowlevel.intrinsics import atomic_add
from bubblecall.engine.lowlevel.jit import step, u64


def fill_buckets(starts: Array, no_entries: Array, deal: Callable[[Array], object]) -> Array:
    """The entries, bucket after bucket, in rows like those of `no_entries`. Their order in a bucket is by chance.

    `starts` comes as zeros, two more than there are buckets, and leaves with where each bucket starts.
    `deal` must `claim_row` for every item, and write it there unless it was given no entries.
    """
    deal(no_entries)
    np.cumsum(starts, out=starts)
    entries = np.empty((starts[-1], *no_entries.shape[1:]), no_entries.dtype)
    deal(entries)
    return entries


@step
def claim_row(starts: Array, bucket: Any, entries: Array) -> Any:
    """Counts are kept one item further on, so that taking the rows moves each start to where it belongs."""
    return atomic_add(starts, bucket + u64(1 if len(entries) else 2), 1)
