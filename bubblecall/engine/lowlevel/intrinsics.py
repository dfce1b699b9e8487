"""Single machine operations that numba does not expose. They are portable LLVM, not one processor's."""

import os
from collections.abc import Callable
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.extending import intrinsic

I8, I32, I64 = ir.IntType(8), ir.IntType(32), ir.IntType(64)


def operation(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Turn `emit(code, *values)` into a function for kernels.

    A parameter is a numba type, or None to take whatever is passed. `result` is a numba type, or a
    function from the arguments' types to one.
    """

    def define(emit: Callable[..., Any]) -> Callable[..., Any]:
        def typed(typing_context: Any, *arguments: Any) -> Any:
            returned = result if isinstance(result, types.Type) else result(*arguments)

            def generate(context: Any, builder: Any, signature: Any, packed: Any) -> Any:
                values = [
                    Value(context, builder, kind, value)
                    if wanted is None
                    else context.cast(builder, value, kind, wanted)
                    for wanted, kind, value in zip(
                        parameters, arguments, cgutils.unpack_tuple(builder, packed[0]), strict=True
                    )
                ]
                made = emit(builder, *values)
                return context.get_dummy_value() if made is None else made

            return returned(types.StarArgTuple.from_types(arguments)), generate

        typed.__name__ = emit.__name__
        return cast(Callable[..., Any], intrinsic(typed))

    return define


class Value:
    """An argument of any type, while code is emitted."""

    def __init__(self, context: Any, code: Any, kind: Any, value: Any) -> None:
        self.context, self.code, self.kind, self.value = context, code, kind, value

    def address(self, index: Any, as_type: Any = None, *, items: int = 1) -> Any:
        """Of item `index` of a contiguous array, flattened. Bounds are checked for `items` of them, if at all."""
        array = self.context.make_array(self.kind)(self.context, self.code, self.value)
        if config.BOUNDSCHECK and items:
            for edge in (index, self.code.add(index, I64(items - 1))):
                cgutils.do_boundscheck(self.context, self.code, edge, array.nitems)
        pointer = self.code.gep(array.data, [index])
        return pointer if as_type is None else self.code.bitcast(pointer, as_type.as_pointer())


def call(code: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return code.call(cgutils.get_or_insert_function(code.module, signature, name), arguments)


@operation(types.int64, types.uint64)
def popcount(code: Any, word: Any) -> Any:
    return code.ctpop(word)


@operation(types.int64, types.uint64)
def trailing_zeros(code: Any, word: Any) -> Any:
    """64 for a zero word."""
    return code.cttz(word, ir.IntType(1)(0))


@operation(types.int64, types.uint64)
def leading_zeros(code: Any, word: Any) -> Any:
    """64 for a zero word."""
    return code.ctlz(word, ir.IntType(1)(0))


@operation(types.void, None, types.int64)
def prefetch(code: Any, array: Value, index: Any) -> None:
    """Start loading item `index` of the flattened array. Any index is harmless."""
    for_reading, keep_in_cache, as_data = I32(0), I32(3), I32(1)
    address = array.address(index, I8, items=0)
    call(code, "llvm.prefetch.p0", ir.VoidType(), address, for_reading, keep_in_cache, as_data)


@operation(types.int64, None, types.int64, types.int64)
def atomic_add(code: Any, array: Value, index: Any, amount: Any) -> Any:
    """Add to an item of a flattened integer array that threads share; return what it held."""
    item = ir.IntType(array.kind.dtype.bitwidth)
    before = code.atomic_rmw("add", array.address(index), code.trunc(amount, item), "monotonic")
    return (code.sext if array.kind.dtype.signed else code.zext)(before, I64)


@operation(types.int64, None, types.int64, types.uint32)
def atomic_swap(code: Any, array: Value, index: Any, new: Any) -> Any:
    """In a flattened uint32 array; return what the item held."""
    return code.zext(code.atomic_rmw("xchg", array.address(index), new, "acq_rel"), I64)


@operation(types.void, None, types.int64, types.uint64)
def atomic_or(code: Any, array: Value, index: Any, bits: Any) -> None:
    """In a flattened uint64 array."""
    code.atomic_rmw("or", array.address(index), bits, "monotonic")


@operation(types.boolean, None, types.int64, types.int32, types.int32)
def replace_if(code: Any, array: Value, index: Any, expected: Any, new: Any) -> Any:
    """Atomically, in a flattened int32 array. Whoever sees the new value also sees what was written before it."""
    return code.extract_value(code.cmpxchg(array.address(index), expected, new, "acq_rel", "acquire"), 1)


@operation(types.void, None, types.int64, None, types.int64, types.int64)
def copy_bytes(code: Any, target: Value, index: Any, source: Value, offset: Any, size: Any) -> None:
    """At least one, from `offset` in an array of bytes, to item `index` of the flattened `target`."""
    source.address(code.add(offset, code.sub(size, I64(1))))  # for the bounds check
    cgutils.raw_memcpy(code, target.address(index, I8), source.address(offset, I8), size, 1)


@operation(types.void, None, types.int64, types.int64, types.int64)
def move_bytes(code: Any, array: Value, to: Any, start: Any, size: Any) -> None:
    """Within an array of bytes, where the two ranges may overlap. Neither reaches the array's last byte."""
    for edge in (to, start):
        array.address(code.add(edge, size))  # for the bounds check
    cgutils.raw_memmove(code, array.address(to, I8), array.address(start, I8), size, 1)


@operation(types.uint64, None, types.int64)
def word_at(code: Any, array: Value, at: Any) -> Any:
    """Eight bytes from any place. Assumes a little-endian machine."""
    return code.load(array.address(at, I64, items=8), align=1)


@operation(types.int32, None)
def open_to_read(code: Any, path: Value) -> Any:
    """A descriptor, or -1. `path` is bytes that end with a zero."""
    opening = ir.FunctionType(I32, [I8.as_pointer(), I32], var_arg=True)
    arguments = [path.address(I64(0), I8), I32(os.O_RDONLY | os.O_CLOEXEC)]
    return code.call(cgutils.get_or_insert_function(code.module, opening, "open"), arguments)


@operation(types.int32, types.int32)
def close(code: Any, descriptor: Any) -> Any:
    return call(code, "close", I32, descriptor)


@operation(types.int64, types.int32, None, types.int64, types.int64, types.int64)
def pread(code: Any, descriptor: Any, array: Value, index: Any, size: Any, offset: Any) -> Any:
    """Read `size` bytes from a file's `offset` to item `index` of the flattened array; return the bytes read."""
    return call(code, "pread", I64, descriptor, array.address(index, I8, items=0), size, offset)
