"""Mapping a molecule: a read or a pair of mates, and the rest of any read that aligns only in part.

A read that fits two places about as well is left out.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, U16, U64
from bubblecall.engine.lowlevel.bases import MATE_END
from bubblecall.engine.lowlevel.jit import i64, kernel, routine, step, u64
from bubblecall.engine.lowlevel.packed import BASES_PER_WORD, first_bases, window
from bubblecall.engine.lowlevel.wide import scramble
from bubblecall.engine.methods.haplotypes.mapping.align import COLUMNS, DIAGONAL, SCORE, STRAND
from bubblecall.engine.methods.haplotypes.mapping.look_ahead import LOOK_AHEAD, look_ahead
from bubblecall.engine.methods.haplotypes.mapping.mapper import (
    PAIR_SCORE,
    BackboneIndex,
    Mapper,
    aligned_part,
    bring_forward,
    end_diagonal,
    is_convincing,
    lead_of_first,
    map_read,
    reverse_into,
)
from bubblecall.engine.methods.haplotypes.mapping.mates import (
    LONE_MATE_QUALITY,
    MAX_INSERT,
    five_prime_end,
    insert_size,
    score_as_pairs,
    seek_beside,
)
from bubblecall.engine.methods.haplotypes.mapping.records import (
    GOES_ON,
    HEADER_BYTES,
    MOLECULE_RECORDS,
    PAIRED,
    RANK_BITS,
    write_header,
)
from bubblecall.engine.methods.haplotypes.regions import MARGIN
from bubblecall.engine.methods.haplotypes.segments import Block

# Items of a sample's figures. From INSERTS on they count the pairs of each insert size; 0 is for those that are apart.
READS, MAPPED_READS, INSERTS = range(3)
FIGURES = INSERTS + MAX_INSERT + 1

_LEAST_MAPPING_QUALITY = 10
_LEAST_SPLIT = 45  # bases; a shorter rest of a read fits too many copies of a repeat
_NAMING_BASES = 16  # of a mate with no place, which stand in for its position
_CONTENT_BITS = 16
# A part's columns, after those of its alignment. _START counts in the block.
_START, _LENGTH, _MAPPING_QUALITY, _CANDIDATES, _UNTRIED = range(COLUMNS, COLUMNS + 5)
_UNPLACED = -1  # in the DIAGONAL column


class Molecule(NamedTuple):
    """One thread's buffers."""

    mappers: tuple[Mapper, Mapper]  # one for each mate
    parts: I64  # the mates first
    order: I64  # the parts that have a place, from left to right
    figures: I64

    @classmethod
    def allocate(cls) -> "Molecule":
        parts, order = np.empty((MOLECULE_RECORDS, _UNTRIED + 1), np.int64), np.empty(MOLECULE_RECORDS, np.int64)
        return cls((Mapper.allocate(), Mapper.allocate()), parts, order, np.zeros(FIGURES, np.int64))


class Output(NamedTuple):
    records: U64
    raw: U8  # the same as bytes
    regions: U16  # of each


@step
def _list_mates(block: Block, segment: int, segments: int, parts: I64) -> int:
    """Return how many there are: 1 or 2."""
    stop = i64(block.stops[segment])
    paired = block.codes[stop] == MATE_END and segment + 1 < segments and block.starts[segment + 1] == stop + 1
    for mate in range(1 + paired):
        parts[mate, _START] = block.starts[segment + mate]
        parts[mate, _LENGTH] = block.stops[segment + mate] - block.starts[segment + mate]
    return 1 + paired


@step
def _list_rest(part: I64, rest: I64) -> Any:
    """Fill in the longer clipped end of an aligned read. Whether that is long enough to map."""
    first, stop = aligned_part(part, part[_LENGTH])
    after = part[_LENGTH] - stop
    rest[_START], rest[_LENGTH] = (part[_START], first) if first > after else (part[_START] + stop, after)
    return rest[_LENGTH] >= _LEAST_SPLIT


@step
def _search(index: BackboneIndex, mapper: Mapper, block: Block, part: I64) -> None:
    part[_CANDIDATES], part[_UNTRIED] = map_read(index, mapper, block, part[_START], part[_START] + part[_LENGTH])


@step
def _settle(part: I64, candidates: I64, by: int) -> Any:
    """Give the part its best candidate by this column of scores, if that is sure enough. Whether it has any."""
    count, part[DIAGONAL] = part[_CANDIDATES], _UNPLACED
    bring_forward(candidates, 0, count, by)
    if not count or not is_convincing(candidates[0], part[_LENGTH]):
        return False
    for column in range(COLUMNS):
        part[column] = candidates[0, column]
    part[_MAPPING_QUALITY] = min(lead_of_first(candidates, count, part[_LENGTH], by), part[_UNTRIED])
    if part[_MAPPING_QUALITY] < _LEAST_MAPPING_QUALITY:
        part[DIAGONAL] = _UNPLACED
    return True


@step
def _pair_up(index: BackboneIndex, molecule: Molecule, block: Block) -> Any:
    """Whether the mates' candidates now have pair scores."""
    parts, mappers = molecule.parts, molecule.mappers
    for own in range(2):
        part, mate, best = parts[own], parts[1 - own], mappers[1 - own].candidates[0]
        if mate[_CANDIDATES] and not (
            part[_CANDIDATES] and insert_size(mappers[own].candidates[0], part[_LENGTH], best, mate[_LENGTH])
        ):
            read, count = block.codes[part[_START] :], part[_CANDIDATES]
            part[_CANDIDATES] = seek_beside(index, mappers[own], read, part[_LENGTH], count, best, mate[_LENGTH])
    if not (parts[0, _CANDIDATES] and parts[1, _CANDIDATES]):
        return False
    for own in range(2):
        rows, mates = mappers[own].candidates[: parts[own, _CANDIDATES]], mappers[1 - own].candidates
        score_as_pairs(rows, parts[own, _LENGTH], mates[: parts[1 - own, _CANDIDATES]], parts[1 - own, _LENGTH])
    # A place that was not tried would have to suit the mate too.
    parts[0, _UNTRIED] = parts[1, _UNTRIED] = parts[0, _UNTRIED] + parts[1, _UNTRIED]
    return True


@step
def _check_pair(parts: I64, figures: I64) -> None:
    placed = parts[0, DIAGONAL] != _UNPLACED and parts[1, DIAGONAL] != _UNPLACED
    size = insert_size(parts[0], parts[0, _LENGTH], parts[1], parts[1, _LENGTH]) if placed else 0
    figures[INSERTS + size] += 1
    for mate in range(0 if size else 2):
        parts[mate, _MAPPING_QUALITY] = min(parts[mate, _MAPPING_QUALITY], LONE_MATE_QUALITY)


@routine
def _map_parts(index: BackboneIndex, molecule: Molecule, block: Block, mates: int) -> tuple[int, int]:
    """Return the number of parts, and of mates that align anywhere."""
    parts, count, mapped = molecule.parts, mates, 0
    for mate in range(mates):
        _search(index, molecule.mappers[mate], block, parts[mate])
    by = PAIR_SCORE if mates == 2 and _pair_up(index, molecule, block) else SCORE
    for mate in range(mates):
        mapper = molecule.mappers[mate]
        if _settle(parts[mate], mapper.candidates, by):
            mapped += 1
            if _list_rest(parts[mate], parts[count]):
                _search(index, mapper, block, parts[count])
                count += _settle(parts[count], mapper.candidates, SCORE)
    if mates == 2:
        _check_pair(parts, molecule.figures)
    return count, mapped


@step
def _mixed(word: Any) -> Any:
    """Every bit depends on every bit, so that sums of these do not collide as sums of products do."""
    word = scramble((word ^ word >> u64(32),))
    word = scramble((word ^ word >> u64(29),))
    return word ^ word >> u64(32)


@step
def _ends_key(parts: I64, mates: int, block: Block) -> Any:
    """The same for all copies of a molecule, whichever end was read first."""
    key = u64(0)
    for part in parts[:mates]:
        placed = part[DIAGONAL] != _UNPLACED
        named = window(block.packed, part[_START]) & first_bases(min(part[_LENGTH], _NAMING_BASES))
        key += _mixed(u64(2 * five_prime_end(part, part[_LENGTH]) + part[STRAND]) if placed else named)
    return key


@step
def _rank(parts: I64, mates: int, block: Block) -> Any:
    """By quality, and then by content, so that the copy that is kept does not depend on their order."""
    qualities, content = 0, u64(0)
    for part in parts[:mates]:
        start, length = part[_START], part[_LENGTH]
        codes, weighted = block.codes[start : start + length], 0
        for at in range(length):
            qualities += codes[at] >> 2
            weighted += codes[at] * (at + 1)
        for at in range(0, length, BASES_PER_WORD):
            content = _mixed(content + u64(weighted) ^ window(block.packed, start + at) & first_bases(length - at))
    most = (1 << RANK_BITS - _CONTENT_BITS) - 1
    return u64(min(qualities >> 3, most) << _CONTENT_BITS) | content >> u64(64 - _CONTENT_BITS)


@step
def _sort_placed(parts: I64, count: int, order: I64) -> int:
    """Return how many have a place."""
    placed = 0
    for number in range(count):
        if parts[number, DIAGONAL] != _UNPLACED:
            at, placed = placed, placed + 1
            while at and parts[order[at - 1], DIAGONAL] > parts[number, DIAGONAL]:
                order[at], at = order[at - 1], at - 1
            order[at] = number
    return placed


@step
def _regions_near(part: I64, bits: int) -> tuple[int, int]:
    """The first and the last."""
    return part[DIAGONAL] - MARGIN >> bits, end_diagonal(part) + part[_LENGTH] + MARGIN >> bits


@step
def _write_record(part: I64, block: Block, flags: int, identity: Any, output: Output, made: int) -> None:
    write_header(output.records[made], part, part[_LENGTH], part[_MAPPING_QUALITY], flags, identity)
    read, text = block.codes[part[_START] :], output.raw[made, HEADER_BYTES:]
    if part[STRAND]:
        reverse_into(read, part[_LENGTH], text)
    for at in range(0 if part[STRAND] else part[_LENGTH]):
        text[at] = read[at]


@step
def _write_together(
    parts: I64, order: I64, bits: int, block: Block, flags: int, identity: Any, output: Output, made: int
) -> int:
    """Give each region those of these parts that come near it; return the new `made`."""
    last_region = 0
    for number in order:
        last_region = max(last_region, _regions_near(parts[number], bits)[1])
    for region in range(_regions_near(parts[order[0]], bits)[0], last_region + 1):
        before = made
        for number in order:
            first, last = _regions_near(parts[number], bits)
            if first <= region <= last:
                _write_record(parts[number], block, flags | GOES_ON, identity, output, made)
                output.regions[made], made = region, made + 1
        if made > before:
            output.records[made - 1, 1] ^= u64(GOES_ON)
    return made


@step
def _write_molecule(
    molecule: Molecule, mates: int, count: int, bits: int, block: Block, output: Output, made: int
) -> int:
    """Parts that lie far apart are written as molecules of their own, with keys of their own."""
    parts, order = molecule.parts, molecule.order
    placed, first = _sort_placed(parts, count, order), 0
    key, rank = _ends_key(parts, mates, block), _rank(parts, mates, block)
    for stop in range(1, placed + 1):
        if stop == placed or parts[order[stop], DIAGONAL] - parts[order[stop - 1], DIAGONAL] > MAX_INSERT:
            identity = _mixed(key + u64(first)) << u64(RANK_BITS) | rank
            made = _write_together(parts, order[first:stop], bits, block, PAIRED * (mates - 1), identity, output, made)
            first = stop
    return made


@step
def _split_fused(parts: I64, count: int) -> Any:
    """If a single read's two parts face each other, make them mates, as they were before a converter joined them."""
    read, rest = parts[0], parts[1]
    fused = count == 2 and read[DIAGONAL] != _UNPLACED and rest[DIAGONAL] != _UNPLACED
    if not (fused and read[STRAND] != rest[STRAND] and abs(read[DIAGONAL] - rest[DIAGONAL]) < MAX_INSERT):
        return False
    start, stop = read[_START], read[_START] + read[_LENGTH]
    joint = rest[_START] + rest[_LENGTH] if rest[_START] == start else rest[_START]
    read[_LENGTH], rest[_START], rest[_LENGTH] = joint - start, joint, stop - joint
    return True


@kernel
def map_molecules(
    index: BackboneIndex, molecule: Molecule, block: Block, segment: int, segments: int, output: Output, made: int
) -> tuple[int, int]:
    """Add a record for each region that an aligned read comes near.

    Return the segment to go on from when the records have been emptied, and the new `made`.
    """
    loaded = segment
    while segment < segments and made + 2 * MOLECULE_RECORDS <= len(output.records):
        if segment >= loaded:
            look_ahead(index.seeds, index.bases, block, segment, segments, molecule.mappers[0].ahead)
            loaded = segment + LOOK_AHEAD
        mates = _list_mates(block, segment, segments, molecule.parts)
        segment, (count, mapped) = segment + mates, _map_parts(index, molecule, block, mates)
        molecule.figures[READS] += mates
        molecule.figures[MAPPED_READS] += mapped
        if mates == 1 and _split_fused(molecule.parts, count):
            mates, count = 2, _map_parts(index, molecule, block, 2)[0]
        made = _write_molecule(molecule, mates, count, index.region_bits, block, output, made)
    return segment, made
