"""Finding a read's place on the backbone, and by how much any other place is worse."""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, U64
from bubblecall.engine.lowlevel.bases import UNKNOWN
from bubblecall.engine.lowlevel.jit import i64, routine, step, u64
from bubblecall.engine.lowlevel.lanes import LANES
from bubblecall.engine.methods.haplotypes.mapping.align import (
    COLUMNS,
    DIAGONAL,
    FIRST,
    MISMATCHES,
    SCORE,
    STOP,
    STRAND,
    ScoreMatrix,
    align_gapped,
    align_ungapped,
    end_diagonal,
    paired_bases,
)
from bubblecall.engine.methods.haplotypes.mapping.index import SPARSITY, BackboneIndex
from bubblecall.engine.methods.haplotypes.mapping.look_ahead import prefetch_read_span, words_ahead
from bubblecall.engine.methods.haplotypes.mapping.scores import CLIP, IMPOSSIBLE, MATCH
from bubblecall.engine.methods.haplotypes.seeds import Seeds, entries_for, is_entry_of, list_seeds, next_seed, place_of
from bubblecall.engine.methods.haplotypes.segments import MAX_SEGMENT, Block

PAIR_SCORE = COLUMNS  # a candidate's further column

_COPY_LIMITS = (6, 100)  # words with few copies are tried first, and those with more only if doubt remains
_MAX_CANDIDATES = 128
_GAPPED_CANDIDATES = 4
_CHANCE_SHARE = 5  # such a word aligns less than one in so many of the bases that the best place does
_TELLING_LEAD = 3  # mismatches, beyond which a lead makes a read no surer
_LEAST_SCORE = 25 * MATCH
_NO_SUCH_PLACE = 10  # Phred: a read with words of few copies seldom has an untried place as good as it might be


class Mapper(NamedTuple):
    """One thread's buffers."""

    reverse: U8  # the current read's reverse complement
    candidates: I64  # alignments
    matrix: ScoreMatrix
    words: U64  # its sampled words
    places: I64  # the strand and diagonal of each copy of one word
    ahead: I64

    @classmethod
    def allocate(cls) -> "Mapper":
        candidates = np.empty((_MAX_CANDIDATES, PAIR_SCORE + 1), np.int64)
        words, places = np.empty((MAX_SEGMENT, 2), np.uint64), np.empty((_COPY_LIMITS[-1], 2), np.int64)
        return cls(
            np.zeros(MAX_SEGMENT + 2 * LANES, np.uint8),
            candidates,
            ScoreMatrix.allocate(),
            words,
            places,
            words_ahead(),
        )


@step
def reverse_into(codes: U8, length: int, target: U8) -> None:
    for at in range(length):
        code = codes[u64(length - 1 - at)]
        target[at] = code if code >= UNKNOWN else code ^ 3


@step
def add_candidate(
    index: BackboneIndex, mapper: Mapper, read: U8, length: int, strand: int, diagonal: int, count: int
) -> int:
    for i in range(count):
        if mapper.candidates[i, DIAGONAL] == diagonal and mapper.candidates[i, STRAND] == strand:
            return count
    if count == _MAX_CANDIDATES:
        return count
    mapper.candidates[count, STRAND] = strand
    codes = mapper.reverse if strand else read
    align_ungapped(codes, length, index.bases, index.scoring, diagonal, mapper.candidates[count])
    return count + 1


@step
def _list_places(index: BackboneIndex, mapper: Mapper, key: Any, before: int, after: int) -> int:
    """Of a word with so many of the read's bases before and after it. The backbone there starts loading."""
    first, last = entries_for(index.seeds, key)
    count = 0
    for entry in range(first, last):
        position, strand = place_of(index.seeds, entry, key)
        mapper.places[u64(count), 0], mapper.places[u64(count), 1] = strand, position - (after if strand else before)
        count += is_entry_of(index.seeds, entry, key)
    for i in range(count if count > 1 else 0):
        prefetch_read_span(index.bases, mapper.places[i, 1], before + index.seeds.size + after)
    return count


@step
def _next_word(
    seeds: Seeds, mapper: Mapper, block: Block, at: int, stop: int, row: int, listed: int
) -> tuple[int, Any, int]:
    """As `next_seed`, but from `row` of the read's list of words, if that has been made. Also the new `row`."""
    if not listed:
        at, key = next_seed(seeds, block.packed, at, stop)
        return at, key, 0
    while row < listed and i64(mapper.words[u64(row), 0]) < at:
        row += 1
    return i64(mapper.words[u64(row), 0]) if row < listed else stop, mapper.words[u64(row), 1], row


@step
def _find_candidates(
    index: BackboneIndex, mapper: Mapper, read: U8, block: Block, start: int, stop: int
) -> tuple[int, int]:
    """Return their number, and how many more mismatches than the best any place that was not tried must have.

    Such a place differs from the read in each word whose copies were all tried. With too few of those it is 0.
    """
    seeds, length = index.seeds, stop - start
    count, fewest, listed = 0, length, 0
    for attempt in range(2 * len(_COPY_LIMITS)):
        limit, overlapping, tried, free_from = _COPY_LIMITS[attempt >> 1], attempt & 1, 0, start
        at, key, row = _next_word(seeds, mapper, block, start, stop, 0, listed)
        while at < stop:
            first, last = entries_for(seeds, key)
            if not listed and (attempt or last - first > limit):  # a hard read: it will need most of its words
                listed = list_seeds(seeds, block.packed, start, stop, mapper.words)
            if last - first <= limit:
                for i in range(_list_places(index, mapper, key, at - start, stop - at - seeds.size)):
                    strand, diagonal = mapper.places[i, 0], mapper.places[i, 1]
                    count = add_candidate(index, mapper, read, length, strand, diagonal, count)
                    fewest = min(fewest, mapper.candidates[count - 1, MISMATCHES])
                if at >= free_from and count < _MAX_CANDIDATES:
                    tried, free_from = tried + 1, at + seeds.size
            if tried > fewest:
                return count, tried - fewest
            # Every word of a dense index is needed only until the read has some place.
            stride = 1 << SPARSITY >> seeds.sparsity if count else 1
            at = at + stride if overlapping else max(at + 1, free_from)
            at, key, row = _next_word(seeds, mapper, block, at, stop, row, listed)
        if overlapping and tried >= 2 and count:
            break
    return count, 0


@step
def bring_forward(candidates: I64, place: int, count: int, by: int) -> None:
    """Swap the best of the candidates from `place` on into that place."""
    best = place
    for i in range(place + 1, count):
        best = i if candidates[i, by] > candidates[best, by] else best
    for column in range(candidates.shape[1] if best != place else 0):
        candidates[place, column], candidates[best, column] = candidates[best, column], candidates[place, column]


@step
def aligned_part(row: I64, length: int) -> tuple[int, int]:
    """Its first base and stop on the read as it was sequenced."""
    return (length - row[STOP], length - row[FIRST]) if row[STRAND] else (row[FIRST], row[STOP])


@step
def _share_bases(one: I64, other: I64, length: int) -> Any:
    """Whether they align mostly the same part of the read. The two parts of a chimera are no rivals."""
    (first, stop), (other_first, other_stop) = aligned_part(one, length), aligned_part(other, length)
    return 2 * (min(stop, other_stop) - max(first, other_first)) > min(stop - first, other_stop - other_first)


@step
def may_have_gap(index: BackboneIndex, row: I64, length: int) -> Any:
    """It loses more than one sure mismatch explains."""
    return row[SCORE] < MATCH * length - 3 * (MATCH + index.scoring.mismatch) // 2 - 1


@step
def _may_catch_up(index: BackboneIndex, row: I64, best: I64, length: int) -> Any:
    """Gaps may win back what is clipped, but seldom the mismatches of the rest. So most copies of a repeat cannot.

    Nor can a word that was found by chance.
    """
    if _CHANCE_SHARE * (row[STOP] - row[FIRST]) < best[STOP] - best[FIRST]:
        return False
    clipped, ends = length - row[STOP] + row[FIRST], i64(row[FIRST] > 0) + i64(row[STOP] < length)
    return row[SCORE] + MATCH * clipped + CLIP * ends >= best[SCORE] - _TELLING_LEAD * (MATCH + index.scoring.mismatch)


@step
def align_fully(index: BackboneIndex, mapper: Mapper, read: U8, length: int, row: I64) -> None:
    """Try gaps, if an ungapped alignment is poor."""
    if may_have_gap(index, row, length):
        codes = mapper.reverse if row[STRAND] else read
        align_gapped(codes, length, index.bases, index.scoring, mapper.matrix, row)


@step
def _refine(index: BackboneIndex, mapper: Mapper, read: U8, length: int, count: int) -> None:
    """Align the best few candidates fully, and put the best first."""
    for place in range(min(count, _GAPPED_CANDIDATES)):
        bring_forward(mapper.candidates, place, count, SCORE)
        if not may_have_gap(index, mapper.candidates[0], length):
            break
        if not place or _may_catch_up(index, mapper.candidates[place], mapper.candidates[0], length):
            align_fully(index, mapper, read, length, mapper.candidates[place])
    bring_forward(mapper.candidates, 0, count, SCORE)


@step
def lead_of_first(candidates: I64, count: int, length: int, column: int) -> Any:
    """By how much any candidate at another locus is worse, in this column of scores."""
    best, rival = candidates[0], IMPOSSIBLE
    for i in range(1, count):
        same_strand = candidates[i, STRAND] == best[STRAND]
        same_start = same_strand and candidates[i, DIAGONAL] == best[DIAGONAL]
        same_locus = same_start or (same_strand and end_diagonal(candidates[i]) == end_diagonal(best))
        if not same_locus and _share_bases(candidates[i], best, length):
            rival = max(rival, candidates[i, column])
    return i64(best[column] - rival)


@step
def is_convincing(row: I64, length: int) -> Any:
    """Long enough, and alike enough to be an allele and not a distant copy."""
    return row[SCORE] >= max(min(_LEAST_SCORE, MATCH * length * 2 // 3), MATCH * paired_bases(row) * 2 // 5)


@routine
def map_read(index: BackboneIndex, mapper: Mapper, read: U8, block: Block, start: int, stop: int) -> tuple[int, int]:
    """List the candidate alignments of a read that has the block's bases from `start`, the best first.

    Return their number, and by how much any place that was not tried must be worse.
    """
    length = stop - start
    reverse_into(read, length, mapper.reverse)
    count, more_mismatches = _find_candidates(index, mapper, read, block, start, stop)
    _refine(index, mapper, read, length, count)
    mismatch = MATCH + index.scoring.mismatch
    return count, more_mismatches * mismatch + _NO_SUCH_PLACE if more_mismatches else mismatch
