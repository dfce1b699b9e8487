"""Scan and code text 32 bytes at a time.

One vector pass finds the end of a line, checks its bytes and codes them. LLVM does not vectorise loops that
stop early, so the passes are written in its portable vector operations. They read and write up to LANES bytes
past where they stop: every buffer has that much slack, and text ends with a zero byte.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.lowlevel.bases import MAX_QUALITY, NO_QUALITY, QUALITY_SHIFT, UNKNOWN
from bubblecall.engine.lowlevel.jit import step

LANES = 32
_VECTOR = ir.VectorType(ir.IntType(8), LANES)


class _Lanes:
    """Emits operations on vectors of bytes."""

    def __init__(self, context: Any, builder: Any) -> None:
        self._context, self._builder = context, builder

    def _pointer(self, array: Any, at: Any) -> Any:
        data = self._context.make_array(types.uint8[::1])(self._context, self._builder, array).data
        return self._builder.bitcast(self._builder.gep(data, [at]), _VECTOR.as_pointer())

    def load(self, array: Any, at: Any) -> Any:
        return self._builder.load(self._pointer(array, at), align=1)

    def store(self, vector: Any, array: Any, at: Any) -> None:
        self._builder.store(vector, self._pointer(array, at), align=1)

    def all(self, value: Any) -> Any:
        """The same byte in every lane."""
        if isinstance(value, int):
            return ir.Constant(_VECTOR, [value] * LANES)
        index = ir.IntType(32)
        first = self._builder.insert_element(self.all(0), self._builder.trunc(value, ir.IntType(8)), index(0))
        return self._builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(index, LANES), None))

    def compare(self, vector: Any, operator: str, value: Any) -> Any:
        return self._builder.icmp_unsigned(operator, vector, self.all(value))

    def among(self, vector: Any, values: bytes) -> Any:
        found = self.compare(vector, "==", values[0])
        return self._builder.or_(found, self.among(vector, values[1:])) if values[1:] else found

    def first(self, flags: Any) -> Any:
        """The first lane whose flag is set, or LANES."""
        bits = self._builder.bitcast(flags, ir.IntType(LANES))
        return self._builder.zext(self._builder.cttz(bits, ir.IntType(1)(0)), ir.IntType(64))


_BYTES, _INDEX = types.uint8[::1], types.int64


def _name_lanes(typing_context: Any, text: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _Lanes(context, builder)
        return lanes.first(lanes.among(lanes.load(*arguments), b"\n\r\0"))

    return _INDEX(_BYTES, _INDEX), emit


def _base_lanes(typing_context: Any, text: Any, at: Any, out: Any, to: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _Lanes(context, builder)
        upper = builder.and_(lanes.load(*arguments[:2]), lanes.all(0xDF))
        # In ASCII, bits 1-2 xor bits 2-3 are 0, 1, 2, 3 and 3 for A, C, G, T and U.
        mixed = builder.xor(builder.lshr(upper, lanes.all(1)), builder.lshr(upper, lanes.all(2)))
        coded = builder.or_(builder.and_(mixed, lanes.all(3)), lanes.all(NO_QUALITY << QUALITY_SHIFT))
        lanes.store(builder.select(lanes.among(upper, b"N"), lanes.all(UNKNOWN), coded), *arguments[2:])
        return lanes.first(builder.not_(lanes.among(upper, b"ACGTUN")))

    return _INDEX(_BYTES, _INDEX, _BYTES, _INDEX), emit


def _quality_lanes(typing_context: Any, text: Any, at: Any, bases: Any, of: Any, out: Any, to: Any, scale: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes = _Lanes(context, builder)
        letters, coded = lanes.load(*arguments[:2]), lanes.load(*arguments[2:4])
        offset, lowest, highest = (builder.extract_value(arguments[6], item) for item in range(3))
        phred = builder.select(
            lanes.compare(letters, "<", offset), lanes.all(0), builder.sub(letters, lanes.all(offset))
        )
        phred = builder.select(lanes.compare(phred, ">", MAX_QUALITY), lanes.all(MAX_QUALITY), phred)
        joined = builder.or_(builder.and_(coded, lanes.all(3)), builder.shl(phred, lanes.all(QUALITY_SHIFT)))
        lanes.store(builder.select(lanes.compare(coded, "==", UNKNOWN), coded, joined), *arguments[4:6])
        return lanes.first(builder.or_(lanes.compare(letters, "<", lowest), lanes.compare(letters, ">", highest)))

    return _INDEX(_BYTES, _INDEX, _BYTES, _INDEX, _BYTES, _INDEX, types.UniTuple(_INDEX, 3)), emit


_scan_name: Any = intrinsic(_name_lanes)
_scan_bases: Any = intrinsic(_base_lanes)
_scan_qualities: Any = intrinsic(_quality_lanes)


@step
def name_length(text: U8, at: int) -> int:
    """How many bytes come before the next line end or zero."""
    done = 0
    while True:
        found: int = _scan_name(text, at + done)
        if found < LANES:
            return done + found
        done += LANES


@step
def code_bases(text: U8, at: int, out: U8, to: int, most: int) -> int:
    """Code the run of A, C, G, T, U and N at `at`, up to `most` of them. Returns how many."""
    done = 0
    while True:
        found: int = _scan_bases(text, at + done, out, to + done)
        if found < LANES or done + LANES >= most:
            return min(done + found, most)
        done += LANES


@step
def add_qualities(text: U8, at: int, bases: U8, of: int, out: U8, to: int, most: int, scale: Any) -> int:
    """Join the run of qualities at `at` to the coded bases from `of` on, up to `most` of them. Returns how many.

    `scale` is the offset, and the lowest and highest characters of a run.
    """
    done = 0
    while True:
        found: int = _scan_qualities(text, at + done, bases, of + done, out, to + done, scale)
        if found < LANES or done + LANES >= most:
            return min(done + found, most)
        done += LANES
