"""Mapping a molecule: a read or a pair of mates, and the rest of any read that aligns only in part.

A read that fits two places about as well is left out.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64
from bubblecall.engine.lowlevel.jit import routine, step
from bubblecall.engine.methods.haplotypes.mapping.align import COLUMNS, DIAGONAL, SCORE, STRAND
from bubblecall.engine.methods.haplotypes.mapping.index import BackboneIndex
from bubblecall.engine.methods.haplotypes.mapping.mapper import (
    PAIR_SCORE,
    Mapper,
    aligned_part,
    bring_forward,
    is_convincing,
    lead_of_first,
)
from bubblecall.engine.methods.haplotypes.mapping.mates import (
    LONE_MATE_QUALITY,
    MAX_INSERT,
    insert_size,
    score_as_pairs,
    seek_beside,
)
from bubblecall.engine.methods.haplotypes.mapping.recall import Memory, map_or_recall
from bubblecall.engine.methods.haplotypes.mapping.records import MOLECULE_RECORDS
from bubblecall.engine.methods.haplotypes.mapping.scores import MATCH, MAX_MISMATCH, Scoring
from bubblecall.engine.methods.haplotypes.segments import Block, has_mate_next

# Items of a sample's figures. From INSERTS on they count the pairs of each insert size; 0 is for those that are apart.
READS, MAPPED_READS, PLACED_READS, INSERTS = range(4)
FIGURES = INSERTS + MAX_INSERT + 1

_LEAST_MAPPING_QUALITY = 10
_LEAST_SPLIT = 45  # bases; a shorter rest of a read fits too many copies of a repeat
# A part's columns, after those of its alignment. START counts in the block.
START, LENGTH, MAPPING_QUALITY, _CANDIDATES, _UNTRIED = range(COLUMNS, COLUMNS + 5)
_UNALIGNED = -1  # in the MAPPING_QUALITY column


class Molecule(NamedTuple):
    """One thread's buffers."""

    mappers: tuple[Mapper, Mapper]  # one for each mate
    parts: I64  # the mates first
    order: I64  # the parts that have a place, from left to right
    figures: I64
    memory: Memory

    @classmethod
    def allocate(cls, memory: Memory | None = None) -> "Molecule":
        parts, order = np.empty((MOLECULE_RECORDS, _UNTRIED + 1), np.int64), np.empty(MOLECULE_RECORDS, np.int64)
        mappers, figures = (Mapper.allocate(), Mapper.allocate()), np.zeros(FIGURES, np.int64)
        return cls(mappers, parts, order, figures, memory or Memory.allocate(0))


@step
def is_aligned(part: I64) -> Any:
    return part[MAPPING_QUALITY] != _UNALIGNED


@step
def is_placed(part: I64) -> Any:
    """It fits no other place about as well."""
    return part[MAPPING_QUALITY] >= _LEAST_MAPPING_QUALITY


@step
def list_mates(block: Block, segment: int, segments: int, parts: I64) -> Any:
    """Return how many there are: 1 or 2."""
    paired = has_mate_next(block, segment, segments)
    for mate in range(1 + paired):
        parts[mate, START] = block.starts[segment + mate]
        parts[mate, LENGTH] = block.stops[segment + mate] - block.starts[segment + mate]
    return 1 + paired


@step
def _list_rest(part: I64, rest: I64) -> Any:
    """Fill in the longer clipped end of an aligned read. Whether that is long enough to map."""
    first, stop = aligned_part(part, part[LENGTH])
    after = part[LENGTH] - stop
    rest[START], rest[LENGTH] = (part[START], first) if first > after else (part[START] + stop, after)
    return rest[LENGTH] >= _LEAST_SPLIT


@routine
def _search(index: BackboneIndex, mapper: Mapper, memory: Memory, block: Block, part: I64) -> None:
    part[_CANDIDATES], part[_UNTRIED] = map_or_recall(
        index, mapper, memory, block, part[START], part[START] + part[LENGTH]
    )


@step
def _settle(part: I64, candidates: I64, by: int, scoring: Scoring) -> Any:
    """Give the part its best candidate by this column of scores. Whether it has any."""
    count, part[MAPPING_QUALITY] = part[_CANDIDATES], _UNALIGNED
    bring_forward(candidates, 0, count, by)
    if not count or not is_convincing(candidates[0], part[LENGTH]):
        return False
    for column in range(COLUMNS):
        part[column] = candidates[0, column]
    lead = min(lead_of_first(candidates, count, part[LENGTH], by), part[_UNTRIED])
    # Mismatches are cheap only so that a run of them aligns. The one that parts two places counts in full.
    part[MAPPING_QUALITY] = lead * (MATCH + MAX_MISMATCH) // (MATCH + scoring.mismatch)
    return True


@step
def _pair_up(index: BackboneIndex, molecule: Molecule, block: Block) -> Any:
    """Whether the mates' candidates now have pair scores."""
    parts, mappers = molecule.parts, molecule.mappers
    for own in range(2):
        part, mate, best = parts[own], parts[1 - own], mappers[1 - own].candidates[0]
        if mate[_CANDIDATES] and not (
            part[_CANDIDATES] and insert_size(mappers[own].candidates[0], part[LENGTH], best, mate[LENGTH])
        ):
            read, count = block.codes[part[START] :], part[_CANDIDATES]
            part[_CANDIDATES] = seek_beside(index, mappers[own], read, part[LENGTH], count, best, mate[LENGTH])
    if not (parts[0, _CANDIDATES] and parts[1, _CANDIDATES]):
        return False
    for own in range(2):
        rows, mates = mappers[own].candidates[: parts[own, _CANDIDATES]], mappers[1 - own].candidates
        score_as_pairs(rows, parts[own, LENGTH], mates[: parts[1 - own, _CANDIDATES]], parts[1 - own, LENGTH])
    # A place that was not tried would have to suit the mate too.
    parts[0, _UNTRIED] = parts[1, _UNTRIED] = parts[0, _UNTRIED] + parts[1, _UNTRIED]
    return True


@step
def _check_pair(parts: I64, figures: I64) -> None:
    placed = is_placed(parts[0]) and is_placed(parts[1])
    size = insert_size(parts[0], parts[0, LENGTH], parts[1], parts[1, LENGTH]) if placed else 0
    figures[INSERTS + size] += 1
    for mate in range(0 if size else 2):
        parts[mate, MAPPING_QUALITY] = min(parts[mate, MAPPING_QUALITY], LONE_MATE_QUALITY)


@routine
def _map_parts(index: BackboneIndex, molecule: Molecule, block: Block, mates: int) -> tuple[int, int]:
    """Return the number of parts, and of mates that align anywhere."""
    parts, count, mapped = molecule.parts, mates, 0
    for mate in range(mates):
        _search(index, molecule.mappers[mate], molecule.memory, block, parts[mate])
    by = PAIR_SCORE if mates == 2 and _pair_up(index, molecule, block) else SCORE
    for mate in range(mates):
        mapper = molecule.mappers[mate]
        if _settle(parts[mate], mapper.candidates, by, index.scoring):
            mapped += 1
            if _list_rest(parts[mate], parts[count]):
                _search(index, mapper, molecule.memory, block, parts[count])
                count += _settle(parts[count], mapper.candidates, SCORE, index.scoring)
    if mates == 2:
        _check_pair(parts, molecule.figures)
    return count, mapped


@step
def _split_fused(parts: I64, count: int) -> Any:
    """If a single read's two parts face each other, make them mates, as they were before a converter joined them."""
    read, rest = parts[0], parts[1]
    fused = count == 2 and is_placed(read) and is_placed(rest)
    if not (fused and read[STRAND] != rest[STRAND] and abs(read[DIAGONAL] - rest[DIAGONAL]) < MAX_INSERT):
        return False
    start, stop = read[START], read[START] + read[LENGTH]
    joint = rest[START] + rest[LENGTH] if rest[START] == start else rest[START]
    read[LENGTH], rest[START], rest[LENGTH] = joint - start, joint, stop - joint
    return True


@step
def map_molecule(
    index: BackboneIndex, molecule: Molecule, block: Block, segment: int, segments: int
) -> tuple[int, int, int]:
    """Fill the parts of the one that starts at `segment`. Return the next segment, and how many mates and parts."""
    mates = list_mates(block, segment, segments, molecule.parts)
    segment, (count, mapped) = segment + mates, _map_parts(index, molecule, block, mates)
    molecule.figures[READS] += mates
    molecule.figures[MAPPED_READS] += mapped
    for part in molecule.parts[:mates]:
        molecule.figures[PLACED_READS] += is_placed(part)
    if mates == 1 and _split_fused(molecule.parts, count):
        mates, count = 2, _map_parts(index, molecule, block, 2)[0]
    return segment, mates, count
