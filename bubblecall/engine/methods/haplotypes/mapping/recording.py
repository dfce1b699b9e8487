"""Writing mapped molecules as records, each with the key that tells its duplicates."""

from typing import Any, NamedTuple

from bubblecall.engine.lowlevel.arrays import I64, U8, U16, U64
from bubblecall.engine.lowlevel.bases import QUALITY_SHIFT
from bubblecall.engine.lowlevel.intrinsics import copy_bytes, word_at
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.packed import first_bases, window
from bubblecall.engine.lowlevel.wide import scramble
from bubblecall.engine.methods.haplotypes.mapping.align import DIAGONAL, STRAND, end_diagonal
from bubblecall.engine.methods.haplotypes.mapping.index import BackboneIndex
from bubblecall.engine.methods.haplotypes.mapping.look_ahead import LOOK_AHEAD, look_ahead
from bubblecall.engine.methods.haplotypes.mapping.mapper import reverse_into
from bubblecall.engine.methods.haplotypes.mapping.mates import MAX_INSERT, five_prime_end
from bubblecall.engine.methods.haplotypes.mapping.molecules import (
    LENGTH,
    MAPPING_QUALITY,
    START,
    Molecule,
    is_placed,
    map_molecule,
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

_NAMING_BASES = 16  # of a mate with no place, which stand in for its position
_CONTENT_BITS = 16


class Output(NamedTuple):
    records: U64
    raw: U8  # the same as bytes
    regions: U16  # of each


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
        named = window(block.packed, part[START]) & first_bases(min(part[LENGTH], _NAMING_BASES))
        key += _mixed(u64(2 * five_prime_end(part, part[LENGTH]) + part[STRAND]) if is_placed(part) else named)
    return key


@step
def _quality_sum(codes: Any) -> Any:
    """Of the eight codes in a word."""
    qualities = codes >> u64(QUALITY_SHIFT) & u64(0x3F3F3F3F3F3F3F3F)
    pairs = (qualities + (qualities >> u64(8))) & u64(0x00FF00FF00FF00FF)
    return i64(pairs * u64(0x0001000100010001) >> u64(48))


@step
def _rank(parts: I64, mates: int, block: Block) -> Any:
    """By quality, and then by content, so that the copy that is kept does not depend on their order."""
    qualities, content = 0, u64(0)
    for part in parts[:mates]:
        for at in range(0, part[LENGTH], 8):
            codes = word_at(block.codes, part[START] + at) << u64(8 * max(at + 8 - part[LENGTH], 0))
            qualities, content = qualities + _quality_sum(codes), scramble((content ^ content >> u64(32) ^ codes,))
    content = _mixed(content)
    most = (1 << RANK_BITS - _CONTENT_BITS) - 1
    return u64(min(qualities >> 3, most) << _CONTENT_BITS) | content >> u64(64 - _CONTENT_BITS)


@step
def _sort_placed(parts: I64, count: int, order: I64) -> int:
    """Return how many have a place."""
    placed = 0
    for number in range(count):
        if is_placed(parts[number]):
            at, placed = placed, placed + 1
            while at and parts[order[at - 1], DIAGONAL] > parts[number, DIAGONAL]:
                order[at], at = order[at - 1], at - 1
            order[at] = number
    return placed


@step
def _regions_near(part: I64, bits: int) -> tuple[int, int]:
    """The first and the last."""
    return part[DIAGONAL] - MARGIN >> bits, end_diagonal(part) + part[LENGTH] + MARGIN >> bits


@step
def _write_record(part: I64, block: Block, flags: int, identity: Any, output: Output, made: int) -> None:
    write_header(output.records[made], part, part[LENGTH], part[MAPPING_QUALITY], flags, identity)
    read, text = block.codes[part[START] :], output.raw[made, HEADER_BYTES:]
    if part[STRAND]:
        reverse_into(read, part[LENGTH], text)
    else:
        copy_bytes(text, 0, read, 0, part[LENGTH])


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
        segment, mates, count = map_molecule(index, molecule, block, segment, segments)
        made = _write_molecule(molecule, mates, count, index.region_bits, block, output, made)
    return segment, made
