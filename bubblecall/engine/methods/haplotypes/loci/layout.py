"""Loci on the backbone. Each piece is a contig, and those of one locus follow each other closely."""

from typing import NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, starts_of
from bubblecall.engine.methods.haplotypes.backbone import PADDING, SPACING, Backbone
from bubblecall.engine.methods.haplotypes.loci.consensus import Piece
from bubblecall.engine.methods.haplotypes.regions import SMALLEST_BITS

MATE_GAP = 10  # stands for the bases between two pieces, whose number is not known

_WELL_INSIDE = 16  # bases from a read's start


class Loci(NamedTuple):
    locus_starts: I64  # on the backbone
    locus_stops: I64
    read_starts: I64  # rows of a `Start`'s fields, on the backbone, and the length of its contig beyond it

    def at(self, positions: I64) -> I64:
        return np.searchsorted(self.locus_starts, positions, "right") - 1

    def first_read_positions(self) -> I64:
        """In order: one that all the first reads of each cluster cover."""
        at, forward, mate, _ = self.read_starts.T
        return np.unique(np.where(forward, at + _WELL_INSIDE, at - 1 - _WELL_INSIDE)[mate == 0])

    def read_positions(self, positions: I64, read_length: int, site_lengths: list[int]) -> I32:
        """As the variant table holds them. Of several reads, a first one counts, and then the nearest.

        A cut site inside a locus is called by the reads that run through it.
        """
        found = np.zeros(len(positions), np.int64)
        for mate, forward in (1, 1), (1, 0), (0, 0), (0, 1):
            rows = self.read_starts[(self.read_starts[:, 1] == forward) & (self.read_starts[:, 2] == mate)]
            if len(rows):
                inside = positions - site_lengths[mate] * (2 * forward - 1)
                nearest = rows[(np.searchsorted(rows[:, 0], inside, "right") - forward) % len(rows)]
                base = positions - nearest[:, 0] + 1 if forward else nearest[:, 0] - positions
                shown = (base > site_lengths[mate]) & (base <= np.minimum(nearest[:, 3], read_length))
                signed = base * (1 - 2 * mate)
                found = np.where(shown & ((found * signed <= 0) | (base < np.abs(found))), signed, found)
        return found.astype(np.int32)


def lay_out(loci: list[list[Piece]], site_lengths: list[int], divergence: float) -> tuple[Backbone, Loci]:
    """A cut site at a piece's end is not its own, so it gets no call. `site_lengths` are by mate."""
    pieces = [piece for locus in loci for piece in locus]
    lengths = np.array([len(piece.bases) for piece in pieces], np.int64)
    sizes, offsets = np.array([len(locus) for locus in loci], np.int64), starts_of(lengths + MATE_GAP)
    firsts = starts_of(sizes)
    spans = np.diff(offsets[firsts]) - MATE_GAP
    locus_starts = _places(spans.tolist())
    starts = offsets[:-1] + np.repeat(locus_starts - offsets[firsts[:-1]], sizes)
    rows = [(number, *start) for number, piece in enumerate(pieces) for start in piece.starts]
    owner, at, forward, mate = np.array(rows, np.int64).reshape(-1, 4).T
    beyond, borrowed = np.where(forward, lengths[owner] - at, at), np.zeros((len(pieces), 2), np.int64)
    at_end = beyond >= lengths[owner]
    np.maximum.at(borrowed, (owner[at_end], 1 - forward[at_end]), np.array(site_lengths)[mate[at_end]])
    backbone = Backbone.with_contigs_at(
        np.append(starts, (locus_starts + spans).max(initial=PADDING)), lengths, borrowed, divergence
    )
    for start, piece in zip(starts.tolist(), pieces, strict=True):
        backbone.bases[start : start + len(piece.bases)] = np.frombuffer(piece.bases, np.uint8)
    read_starts = np.column_stack([starts[owner] + at, forward, mate, beyond])
    return backbone, Loci(locus_starts, locus_starts + spans, read_starts[np.argsort(read_starts[:, 0], kind="stable")])


def _places(spans: list[int]) -> I64:
    """No locus lies in two regions, since it is phased and judged as a whole."""
    starts, at = [], PADDING
    for span in spans:
        at = max(at, at + span >> SMALLEST_BITS << SMALLEST_BITS)
        starts.append(at)
        at += span + SPACING
    return np.array(starts, np.int64)
