"""Unsigned integers of several words, as tuples of uint64 with the highest word first.

k-mers and super-k-mers hold their first base in the top two bits. A kernel written with these
operations serves every width: numba compiles it once for each tuple length that it meets.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from bubblecall.engine.lowlevel.intrinsics import I64, Value, call, operation

Wide = tuple[Any, ...]

_GOLDEN_RATIO = 0x9E3779B97F4A7C15 - 2**64  # as the signed constant that LLVM wants


def _like_first(*kinds: Any) -> Any:
    return kinds[0]


def _like_last(*kinds: Any) -> Any:
    return kinds[-1]


def _words(number: Value) -> Any:
    return cgutils.unpack_tuple(number.code, number.value)


def _join(number: Value) -> Any:
    code, whole = number.code, ir.IntType(64 * len(number.kind))
    joined = whole(0)
    for place, word in enumerate(reversed(_words(number))):
        joined = code.or_(joined, code.shl(code.zext(word, whole), whole(64 * place)))
    return joined


def _split(code: Any, joined: Any) -> Any:
    shifts = range(joined.type.width - 64, -1, -64)
    return cgutils.pack_array(code, [code.trunc(code.lshr(joined, joined.type(shift)), I64) for shift in shifts])


@operation(_like_first, None, types.uint64)
def shift_left(code: Any, number: Value, bits: Any) -> Any:
    """`bits` is less than the width."""
    joined = _join(number)
    return _split(code, code.shl(joined, code.zext(bits, joined.type)))


@operation(_like_last, None, types.uint64, None)
def extract(code: Any, number: Value, skipped_bits: Any, mask: Value) -> Any:
    """The bits that follow the first `skipped_bits` (at most 63), as wide as `mask` and masked by it."""
    words, masks = _words(number), _words(mask)
    rest = code.sub(I64(63), skipped_bits)
    shifted = [
        code.or_(code.shl(words[i], skipped_bits), code.lshr(code.lshr(words[i + 1], I64(1)), rest))
        for i in range(len(masks))
    ]
    return cgutils.pack_array(code, [code.and_(word, bits) for word, bits in zip(shifted, masks, strict=True)])


@operation(_like_first, None, None)
def masked(code: Any, number: Value, mask: Value) -> Any:
    return _split(code, code.and_(_join(number), _join(mask)))


@operation(_like_first, None, types.uint64)
def with_low_bits(code: Any, number: Value, bits: Any) -> Any:
    joined = _join(number)
    return _split(code, code.or_(joined, code.zext(bits, joined.type)))


@operation(types.boolean, None, None)
def less(code: Any, first: Value, second: Value) -> Any:
    return code.icmp_unsigned("<", _join(first), _join(second))


@operation(types.boolean, None, None)
def is_other_key(code: Any, held: Value, key: Value) -> Any:
    """Whether a hash table's slot is neither free (its last word 0) nor holds `key`.

    Written as one comparison: as two, it becomes two branches, of which one is mispredicted at every new key.
    """
    differences = I64(0)
    for a, b in zip(_words(held), _words(key), strict=True):
        differences = code.or_(differences, code.xor(a, b))
    return code.icmp_unsigned("!=", call(code, "llvm.umin.i64", I64, differences, _words(held)[-1]), I64(0))


@operation(_like_first, None, None)
def smaller(code: Any, first: Value, second: Value) -> Any:
    a, b = _join(first), _join(second)
    return _split(code, code.select(code.icmp_unsigned("<", a, b), a, b))


@operation(_like_first, None)
def reverse_complement(code: Any, number: Value) -> Any:
    """Of all the bases that the width holds; shift left to realign a shorter sequence."""
    flipped = []
    for word in reversed(_words(number)):
        for width, bits in ((2, 0x3333333333333333), (4, 0x0F0F0F0F0F0F0F0F)):
            low, high = code.and_(word, I64(bits)), code.and_(code.lshr(word, I64(width)), I64(bits))
            word = code.or_(code.shl(low, I64(width)), high)
        flipped.append(code.not_(code.bswap(word)))
    return cgutils.pack_array(code, flipped)


@operation(types.uint64, None)
def scramble(code: Any, number: Value) -> Any:
    """A hash whose high bits are the good ones."""
    state = I64(0)
    for word in _words(number):
        state = code.mul(code.xor(code.xor(state, word), code.lshr(word, I64(29))), I64(_GOLDEN_RATIO))
    return state


@operation(_like_last, None, types.int64, None)
def load(code: Any, array: Value, at: Any, like: Value) -> Any:
    """As many words as `like` has, from item `at` of the flattened array."""
    items = [array.address(code.add(at, I64(i))) for i in range(len(like.kind))]
    return cgutils.pack_array(code, [code.load(item) for item in items])


@operation(types.void, None, types.int64, None)
def store(code: Any, array: Value, at: Any, number: Value) -> None:
    for i, word in enumerate(_words(number)):
        code.store(word, array.address(code.add(at, I64(i))))
