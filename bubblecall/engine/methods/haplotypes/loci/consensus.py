"""Each cluster's pieces: one from its cut site as far as its reads overlap, and one for the mates beyond any gap."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8
from bubblecall.engine.lowlevel.bases import QUALITY_SHIFT
from bubblecall.engine.lowlevel.jit import kernel, step
from bubblecall.engine.methods.haplotypes.loci.gathering import Gathered
from bubblecall.engine.methods.haplotypes.loci.walking import (
    JOININGS,
    LEAST_SUPPORT,
    LONGEST_PIECE,
    WORD,
    Walker,
    holders_of_start,
    index_words,
    set_read,
    start_read,
    walk,
)
from bubblecall.engine.reads.kinds.recognition import SHORTEST_TAG

_MOST_PIECES = 3  # a second cut site that varies gives the mates two places to start
_LEAST_MATE_SHARE = 0.12  # for a cut site of their own
_NEVER = 1 << 30
_GUIDE_CODE = 10 << QUALITY_SHIFT  # of a first walk's bases, when they lead the way back


class Start(NamedTuple):
    """Where a cluster's first reads or their mates start, on a piece."""

    at: int  # the first base of a forward read; one past it for a reverse read
    forward: bool
    mate: int  # 0 or 1


@dataclass
class Piece:
    bases: bytes  # from 0 to 3
    starts: list[Start]


def spell_pieces(gathered: Gathered, *, sheared: bool) -> list[list[Piece]]:
    """For each cluster, on the strand of its first reads."""
    clusters = len(gathered.clusters)
    walker = Walker.allocate(2 * int(np.diff(gathered.first_molecule).max(initial=0)) + 1, LONGEST_PIECE)
    bases, rows = (
        np.empty((clusters, _MOST_PIECES, LONGEST_PIECE), np.uint8),
        np.zeros((clusters, _MOST_PIECES, 2), int),
    )
    left = np.empty(len(gathered.lengths), np.int64)
    _spell(gathered.first_molecule, gathered.codes, gathered.lengths, sheared, walker, left, bases, rows)
    return [
        [
            Piece(
                own[number, :length].tobytes(), [Start(0, True, 0)] * (not number) + [Start(length, False, 1)] * ended
            )
            for number, (length, ended) in enumerate(pieces)
            if length >= SHORTEST_TAG
        ]
        for own, pieces in zip(bases, rows.tolist(), strict=True)
    ]


@step
def _copy_consensus(walker: Walker, length: int, bases: U8) -> None:
    for at in range(length):
        bases[at] = walker.bases[at]


@step
def _keep_unused(walker: Walker, first_read: int, left: I64) -> Any:
    """Of the listed molecules, whose mates are the walker's reads from `first_read` on. Return how many."""
    kept = 0
    for number, molecule in enumerate(left):
        left[kept], kept = molecule, kept + (walker.reads[first_read + number, JOININGS] == 0)
    return kept


@step
def _walk_from_cut_site(walker: Walker, codes: U8, lengths: I64, mates: I64, sheared: bool) -> tuple[int, bool]:
    walking = 0
    for read in range(len(lengths)):
        set_read(walker, read, codes[read, 0], lengths[read, 0], False)
        walking = start_read(walker, read, 0, 1.0, walking)
    for number, molecule in enumerate(mates):
        set_read(walker, len(lengths) + number, codes[molecule, 1], lengths[molecule, 1], True)
    index_words(walker, len(lengths) + len(mates))
    return walk(
        walker, walking, len(lengths), _NEVER if sheared else max(LEAST_SUPPORT, int(_LEAST_MATE_SHARE * len(mates)))
    )


@step
def _walk_from_mates(walker: Walker, codes: U8, lengths: I64, mates: I64) -> Any:
    """On their own strand, from where the most start or pass."""
    for read, molecule in enumerate(mates):
        set_read(walker, read, codes[molecule, 1], lengths[molecule, 1], False)
    index_words(walker, len(mates))
    seed = 0
    for read in range(1, len(mates)):
        seed = read if holders_of_start(walker, read) > holders_of_start(walker, seed) else seed
    return walk(walker, start_read(walker, seed, 0, 0.2, 0), 0, _NEVER)[0]


@step
def _walk_back(walker: Walker, codes: U8, lengths: I64, mates: I64, length: int) -> Any:
    """Mates that were sheared, or cut further out, also lie before the one that the last walk started from."""
    for at in range(length):
        walker.bases[at] |= _GUIDE_CODE
    set_read(walker, len(mates), walker.bases, length, True)
    for read, molecule in enumerate(mates):
        set_read(walker, read, codes[molecule, 1], lengths[molecule, 1], True)
    index_words(walker, len(mates))
    return walk(walker, start_read(walker, len(mates), 0, 1.0, 0), 0, _NEVER)[0]


@step
def _spell_cluster(walker: Walker, codes: U8, lengths: I64, sheared: bool, left: I64, bases: U8, rows: I64) -> None:
    mates = 0
    for molecule in range(len(lengths)):
        left[mates], mates = molecule, mates + (lengths[molecule, 1] >= 2 * WORD)
    rows[0, 0], rows[0, 1] = _walk_from_cut_site(walker, codes, lengths, left[:mates], sheared)
    _copy_consensus(walker, rows[0, 0], bases[0])
    least, mates = max(LEAST_SUPPORT, _LEAST_MATE_SHARE * mates), _keep_unused(walker, len(lengths), left[:mates])
    for piece in range(1, _MOST_PIECES):
        if mates < least:
            break
        length = _walk_from_mates(walker, codes, lengths, left[:mates])
        length = _walk_back(walker, codes, lengths, left[:mates], length) if length else length
        _copy_consensus(walker, length, bases[piece])
        unused = _keep_unused(walker, 0, left[:mates])
        rows[piece, 0], rows[piece, 1], mates = length * (mates - unused >= least), not sheared, unused


@kernel
def _spell(
    first_molecule: I64, codes: U8, lengths: I64, sheared: bool, walker: Walker, left: I64, bases: U8, rows: I64
) -> None:
    """`rows` get each piece's length, and whether mates start at its end."""
    for cluster in range(len(rows)):
        first, stop = first_molecule[cluster], first_molecule[cluster + 1]
        _spell_cluster(walker, codes[first:stop], lengths[first:stop], sheared, left, bases[cluster], rows[cluster])
