"""PCR duplicates: molecules with the same two ends, of which the best copy is counted.

That holds only where shearing made the ends. In amplicons, in digests that were not sheared, and in very deep single
reads, distinct molecules start alike.
"""

from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I64, U8, U64, Bools
from bubblecall.engine.lowlevel.groups import others_alike
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.calling.alignments import SampleAlignments
from bubblecall.engine.methods.haplotypes.mapping.records import (
    PAIRED,
    RANK_BITS,
    first_of_molecules,
    have_flag,
    middles,
)
from bubblecall.engine.reads.kinds.protocol import Protocol

_MOST_RECORDS = 500_000  # of a sample in a region. More are taken as they are, which bounds the memory

_WINDOW_BITS = 8  # a molecule's *neighbours* lie in the same window of 256 bases
_SINGLE_ENDS = 2 << _WINDOW_BITS  # the ways to start in a window
_PAIRED_ENDS = 100 << _WINDOW_BITS  # even a narrow size selection leaves about a hundred insert sizes
_MOST_OCCUPANCY = 0.5  # molecules for each of those; a fifth are then lost by coincidence
_MOST_ALIKE = 0.5  # of a molecule's neighbours have its ends, on average; more, and they were not sheared
_MOST_COPIES = 7  # of a molecule, on average; more, and they are likelier of amplicons that lie close together
LIKENESS_COLUMNS = 4


@dataclass(frozen=True)
class MoleculeEnds:
    """Of one sample's molecules in one region."""

    identity: U64
    position: I64
    paired: Bools

    @classmethod
    def read(cls, sample: SampleAlignments, region: int, buffer: U8) -> "MoleculeEnds | None":
        if sample.assembly or not 0 < sample.reader.size_of(region) <= _MOST_RECORDS:
            return None
        headers = np.concatenate([each[first_of_molecules(each), :3] for each, _ in sample.batches(region, buffer)])
        return cls(headers[:, 2], middles(headers), have_flag(headers, PAIRED))

    def duplicates(self) -> Bools:
        order = np.argsort(self.identity)
        keys, found = self.identity[order] >> np.uint64(RANK_BITS), np.zeros(len(order), bool)
        found[order[:-1]] = keys[:-1] == keys[1:]
        return found & (self._occupancy() <= _MOST_OCCUPANCY)

    def likeness(self, backbone: Backbone) -> F64:
        """Sums over the molecules that have neighbours, for `are_copies`.

        They are of 1; of the share of its neighbours that have its ends, and of the share that would by chance; and of
        its share of its family.
        """
        neighbours = others_alike((self.position >> _WINDOW_BITS) + backbone.contigs_at(self.position))
        copies, counted = others_alike(self.identity >> np.uint64(RANK_BITS)), neighbours > 0
        alike = np.minimum(copies[counted] / neighbours[counted], 1)
        by_chance, of_family = 1 / self._possible_ends()[counted], 1 / (1 + copies[counted])
        return np.array([counted.sum(), alike.sum(), by_chance.sum(), of_family.sum()])

    def _possible_ends(self) -> I64:
        return np.where(self.paired, _PAIRED_ENDS, _SINGLE_ENDS)

    def _occupancy(self) -> F64:
        windows = 2 * ((self.position >> _WINDOW_BITS) - (self.position.min() >> _WINDOW_BITS)) + self.paired
        occupancy: F64 = np.bincount(windows)[windows] / self._possible_ends()
        return occupancy


def thread_bytes(records: int) -> int:
    """For a region with so many of one sample's."""
    return 64 * min(records, _MOST_RECORDS)


def are_copies(protocol: Protocol, likeness: F64) -> bool | None:
    """Whether a sample's molecules with the same ends are more often copies than not. None if ends cannot tell."""
    molecules, alike, by_chance, families = likeness
    if not molecules or (protocol.kind != "shotgun" and not protocol.sheared):
        return None
    if alike > _MOST_ALIKE * molecules or (families * _MOST_COPIES < molecules and not protocol.sheared):
        return None
    return bool(alike > 2 * by_chance)
