"""Formatting whole arrays at once, since a Python call per cell would take longer than finding the variants.

A `Text` is an array of fixed-width byte strings. NUL bytes anywhere in them are padding, which `lines` drops.
"""

import functools
import math
import re

import numpy as np
from numpy.typing import NDArray

from bubblecall.engine.lowlevel.arrays import Array, Bools

Text = NDArray[np.bytes_]

_GROUP = 10_000  # numbers are looked up four digits at a time
_LINE_BREAKS_AND_CONTROLS = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029]")


def join(*parts: Text | bytes) -> Text:
    """Concatenate cell by cell, with broadcasting."""
    template = b"".join(part if isinstance(part, bytes) else bytes(part.itemsize) for part in parts)
    shape = np.broadcast_shapes(*(part.shape for part in parts if not isinstance(part, bytes)))
    joined = np.frombuffer(bytearray(template) * math.prod(shape), f"S{len(template)}").reshape(shape)
    offset = 0
    for part in parts:
        if isinstance(part, bytes):
            offset += len(part)
        else:
            joined.getfield(part.dtype, offset)[...] = part
            offset += part.itemsize
    return joined


def listed(items: Text, separator: bytes = b",") -> Text:
    """Join the items along axis 1, which must be short."""
    return join(*[part for i in range(items.shape[1]) for part in (separator, items[:, i])][1:])


def across(cells: Text) -> Text:
    """Concatenate each row of a matrix."""
    if not cells.shape[1]:
        return np.zeros(len(cells), "S1")
    return np.ascontiguousarray(cells).view(f"S{cells.itemsize * cells.shape[1]}")[:, 0]


def either(condition: Bools, chosen: Text | bytes, otherwise: Text | bytes = b"") -> Text:
    return np.where(condition, chosen, otherwise)


def lines(*parts: Text | bytes) -> list[bytes]:
    """Concatenate row by row, and drop the padding."""
    return join(*parts, b"\n").tobytes().translate(None, b"\0").split(b"\n")[:-1]


def integers(values: Array) -> Text:
    """Decimal digits; "." for MISSING."""
    largest = values.max(initial=0)
    if largest < _GROUP:
        return _digits(100 if largest < 100 else _GROUP).take(values)
    high, low = np.divmod(values, _GROUP)
    return either(high > 0, join(integers(high), _padded_digits().take(low)), integers(np.where(high, -1, low)))


def fractions(parts: Array, wholes: Array) -> Text:
    """Ratios from 0 to 1, to four decimals; "." where the whole is 0."""
    scaled = np.rint(parts / np.maximum(wholes, 1) * _GROUP).astype(np.intp)
    return _decimals().take(np.where(wholes > 0, scaled, -1))


def hundredths(values: Array) -> Text:
    """Small numbers from 0, to two decimals; "." for NaN."""
    scaled = np.rint(np.nan_to_num(values.astype(np.float32) * 100, nan=-1)).astype(np.intp)
    return _hundredths(int(scaled.max(initial=0)) // 100 + 1).take(scaled)


def floats(values: Array, pattern: bytes) -> Text:
    """One number per row; "." for NaN."""
    return np.array([pattern % value if value == value else b"." for value in values.tolist()], np.bytes_)


def column_names(names: list[str]) -> list[str]:
    """Users' names, distinct and free of what would end a cell or a line."""
    found: dict[str, None] = {}
    for name in names:
        name = _LINE_BREAKS_AND_CONTROLS.sub(" ", name).strip() or "_"
        while name in found:
            name += "_"
        found[name] = None
    return list(found)


@functools.cache
def _digits(stop: int) -> Text:
    return np.array([*(b"%d" % number for number in range(stop)), b"."])


@functools.cache
def _hundredths(stop: int) -> Text:
    return np.array([*(b"%g" % (number / 100) for number in range(100 * stop)), b"."])


@functools.cache
def _padded_digits() -> Text:
    return np.strings.zfill(_digits(_GROUP), 4)


@functools.cache
def _decimals() -> Text:
    return np.concatenate([[b"0"], np.strings.rstrip(join(b"0.", _padded_digits()[1:-1]), b"0"), [b"1", b"."]])
