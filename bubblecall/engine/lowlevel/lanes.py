"""Tests on 64 neighbouring items at once. Bit i of a result is about item `at + i`.

All 64 items are loaded whatever the caller needs of them, so arrays end in LANES spare items.
"""

from typing import Any

from llvmlite import ir
from numba import types

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.lowlevel.bases import UNKNOWN
from bubblecall.engine.lowlevel.intrinsics import I8, I32, I64, Value, operation, trailing_zeros
from bubblecall.engine.lowlevel.jit import step, u64

LANES = 64


def _load(code: Any, array: Value, at: Any) -> Any:
    vector = ir.VectorType(ir.IntType(array.kind.dtype.bitwidth), LANES)
    return code.load(array.address(at, vector, items=LANES), align=1)


def _bytes(value: int) -> Any:
    return ir.Constant(ir.VectorType(I8, LANES), [I8(value - 256 * (value > 127))] * LANES)


@operation(types.uint64, None, types.int64)
def changes(code: Any, array: Value, at: Any) -> Any:
    """Where an item differs from the next."""
    return code.bitcast(code.icmp_unsigned("!=", _load(code, array, at), _load(code, array, code.add(at, I64(1)))), I64)


@operation(types.uint64, None, types.int64)
def _read_ends(code: Any, codes: Value, at: Any) -> Any:
    return code.bitcast(code.icmp_unsigned(">", _load(code, codes, at), _bytes(UNKNOWN)), I64)


@operation(types.uint64, None, types.int64, None, types.int64)
def mismatches(code: Any, codes: Value, at: Any, bases: Value, bases_at: Any) -> Any:
    """Where coded reads differ from plain bases (one a byte). An unknown base differs from all."""
    read = _load(code, codes, at)
    differs = code.icmp_unsigned("!=", code.and_(read, _bytes(3)), _load(code, bases, bases_at))
    return code.bitcast(code.or_(differs, code.icmp_unsigned(">=", read, _bytes(UNKNOWN))), I64)


@operation(types.uint64, None, types.int64, types.uint8)
def equal_to(code: Any, bases: Value, at: Any, base: Any) -> Any:
    single = code.insert_element(_bytes(0), base, I32(0))
    spread = code.shuffle_vector(single, single, ir.Constant(ir.VectorType(I32, LANES), [0] * LANES))
    return code.bitcast(code.icmp_unsigned("==", _load(code, bases, at), spread), I64)


@operation(types.uint64, None, types.int64)
def packed_word(code: Any, codes: Value, at: Any) -> Any:
    """The bases of 32 codes, the first in the top two bits. Assumes a little-endian machine."""
    quads, eight_bytes = ir.VectorType(I32, 8), ir.VectorType(I8, 8)
    bases = code.and_(code.load(codes.address(at, quads, items=32), align=1), quads([0x03030303] * 8))
    # The product's top byte gathers the four bases, and no carry reaches it.
    gathered = code.lshr(code.mul(bases, quads([0x40100401] * 8)), quads([24] * 8))
    return code.bswap(code.bitcast(code.trunc(gathered, eight_bytes), I64))


@operation(types.void, None, types.int64, None, types.int64)
def spell_quads(code: Any, codes: Value, at: Any, quads: Value, to: Any) -> None:
    """For each of 64 codes, store its base and the next three as a byte, the first in the top two bits."""
    spelled = _bytes(0)
    for offset in range(4):
        bases = code.and_(_load(code, codes, code.add(at, I64(offset))), _bytes(3))
        spelled = code.or_(code.shl(spelled, _bytes(2)), bases)
    code.store(spelled, quads.address(to, spelled.type, items=LANES), align=1)


@step
def first_lanes(count: int) -> Any:
    """A mask of the first `count` lanes; all of them if it is more than LANES."""
    return ~u64(0) if count >= LANES else (u64(1) << u64(count)) - u64(1)


@step
def next_read_end(codes: U8, at: int) -> Any:
    """The first READ_END or MATE_END from `at` on."""
    ends = _read_ends(codes, at)
    while not ends:
        at += LANES
        ends = _read_ends(codes, at)
    return at + trailing_zeros(ends)
