"""Placing two mates together. A place beside the mate is much the likelier, which parts the copies of a repeat."""

from typing import Any

from bubblecall.engine.lowlevel.arrays import I64, U8
from bubblecall.engine.lowlevel.jit import routine, step
from bubblecall.engine.methods.haplotypes.mapping.align import DIAGONAL, SCORE, STRAND, end_diagonal
from bubblecall.engine.methods.haplotypes.mapping.diagonals import WORD, nearest_shift
from bubblecall.engine.methods.haplotypes.mapping.index import BackboneIndex
from bubblecall.engine.methods.haplotypes.mapping.mapper import (
    PAIR_SCORE,
    Mapper,
    add_candidate,
    align_fully,
    reverse_into,
)

MAX_INSERT = 1500  # bases; mates that lie further apart are taken for two molecules
# Phred. It allows for the few pairs in a hundred that span a break or a wrong joint of the backbone.
PROPER_PAIR = 50
LONE_MATE_QUALITY = 30  # the highest mapping quality of a read whose mate is not beside it

_SOUGHT_INSERT = 800  # up to which a mate is looked for beside the other
_SOUGHT_WORDS = 5
_CLOSE_WORDS = 3  # bases between the words of a read that has no place yet


@step
def five_prime_end(row: I64, length: int) -> Any:
    """Trimming and clipping do not move it."""
    return end_diagonal(row) + length if row[STRAND] else row[DIAGONAL]


@step
def insert_size(one: I64, length: int, other: I64, other_length: int) -> Any:
    """0 unless the two face each other within MAX_INSERT."""
    size = (five_prime_end(other, other_length) - five_prime_end(one, length)) * (1 - 2 * one[STRAND])
    return size if one[STRAND] != other[STRAND] and 0 < size <= MAX_INSERT else 0


@routine
def seek_beside(
    index: BackboneIndex, mapper: Mapper, read: U8, length: int, count: int, mate: I64, mate_length: int
) -> int:
    """Add the places near the mate that some of the read's words suggest. Return the new number of candidates.

    Seeds miss such a place if the read has a variant that another copy of a repeat has too, or has many.
    """
    strand, reach = 1 - mate[STRAND], _SOUGHT_INSERT // 2
    middle = five_prime_end(mate, mate_length) + (reach - length if strand else -reach)
    reverse_into(read, length, mapper.reverse)
    codes, known = mapper.reverse if strand else read, count
    words = _SOUGHT_WORDS if known else max(length // _CLOSE_WORDS, _SOUGHT_WORDS)
    for word in range(words if length > WORD else 0):
        at = word * (length - WORD) // (words - 1)
        shift = nearest_shift(codes, at, index.bases, middle + at, reach)
        if shift:
            count = add_candidate(index, mapper, read, length, strand, middle + shift, count)
    for new in range(known, count):
        align_fully(index, mapper, read, length, mapper.candidates[new])
    return count


@routine
def score_as_pairs(own: I64, length: int, mates: I64, mate_length: int) -> None:
    """Fill the PAIR_SCORE of each of a read's candidates: its score with the mate's that suits it best."""
    alone = mates[0, SCORE]
    for mate in mates:
        alone = max(alone, mate[SCORE])
    for row in own:
        best = alone
        for mate in mates:
            if mate[SCORE] + PROPER_PAIR > best and insert_size(row, length, mate, mate_length):
                best = mate[SCORE] + PROPER_PAIR
        row[PAIR_SCORE] = row[SCORE] + best
