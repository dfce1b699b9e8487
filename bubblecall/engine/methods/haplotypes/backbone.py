"""The backbone: contigs laid end to end on one axis of positions."""

from typing import NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I64, U8, Bools, starts_of

GAP = 4  # in `bases`, between contigs; it matches nothing
SPACING = 64  # between contigs
OVERHANG = 128  # the most that a contig of the draft is extended by, at each end
STRETCH_BITS = 6
PADDING = 3072  # at both ends, so that an alignment with the longest gaps stays inside the array


class Backbone(NamedTuple):
    bases: U8  # one a byte
    starts: I64  # of each contig
    stops: I64
    own_starts: I64  # of the part that is not borrowed from another contig, where variants are called
    own_stops: I64
    repetitive: Bools  # per stretch of 2 ** STRETCH_BITS bases: it shares a k-mer with another place
    in_family: Bools  # per stretch: it shares a shorter word with several
    divergence: F64  # one item: the share of its good bases in which a read is expected to differ

    @classmethod
    def blank(cls, lengths: I64, borrowed: I64, spacing: int, divergence: float = 0) -> "Backbone":
        """With room for contigs of these lengths, which borrow so many bases (contigs, 2) at their ends."""
        return cls.with_contigs_at(PADDING + starts_of(lengths + spacing), lengths, borrowed, divergence)

    @classmethod
    def with_contigs_at(cls, starts: I64, lengths: I64, borrowed: I64, divergence: float) -> "Backbone":
        """Likewise. After the contigs' `starts` comes where the padding starts."""
        bases, starts = np.full(starts[-1] + PADDING, GAP, np.uint8), starts[:-1]
        stops, repetitive = starts + lengths, np.zeros((len(bases) >> STRETCH_BITS) + 1, bool)
        own = (starts + borrowed[:, 0], stops - borrowed[:, 1])
        return cls(bases, starts, stops, *own, repetitive, repetitive.copy(), np.array([divergence], np.float64))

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
