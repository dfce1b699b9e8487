"""The backbone: contigs laid end to end on one axis of positions."""

from typing import NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, Bools

GAP = 4  # in `bases`, between contigs; it matches nothing
SPACING = 64
STRETCH_BITS = 6
PADDING = 3072  # at both ends, so that an alignment with the longest gaps stays inside the array


class Backbone(NamedTuple):
    bases: U8  # one a byte
    starts: I64  # of each contig
    stops: I64
    own_starts: I64  # of the part that is not borrowed from another contig, where variants are called
    own_stops: I64
    repetitive: Bools  # per stretch of 2 ** STRETCH_BITS bases: it shares a k-mer with another place

    @property
    def own_length(self) -> int:
        return int((self.own_stops - self.own_starts).sum())

    def owns(self, positions: I64) -> Bools:
        """Whether each is in a contig, and not in a part that it borrows."""
        return np.searchsorted(self.own_starts, positions, "right") > np.searchsorted(
            self.own_stops, positions, "right"
        )

    def contigs_at(self, positions: I64) -> I64:
        return np.searchsorted(self.starts, positions, "right") - 1
