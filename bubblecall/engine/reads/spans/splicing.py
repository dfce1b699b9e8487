"""Making a deflate stream of its own (RFC 1951) from a part of a file that starts and stops at any bit.

Before the part goes a stored block for its *window*: the 32 KiB of text that it may refer back to. After it goes
a last stored block, whose text, the *proof*, does not come out if the cut lies inside a block.
"""

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.reads.sources import FileSource

WINDOW_BYTES = 1 << 15
PROOF = bytes.fromhex("b1c07e5a9d34f2688f13ea47d92c60bb")

_STORED_HEADER_BYTES = 5
WINDOW_BLOCK_BYTES = _STORED_HEADER_BYTES + WINDOW_BYTES
# A block that holds nothing, as (value, bits). Its length is odd, so a few of them reach any bit of a byte.
_EMPTY_BLOCK = [
    *[(0b100, 3), (0, 5), (1, 5), (15, 4)],  # not the last; lists 257, 2 and 19 code lengths
    *[(int(place in (2, 17)), 3) for place in range(19)],  # one bit says "length 1" or "many unused symbols"
    *[(0, 1), (1, 1), (127, 7), (1, 1), (106, 7), (0, 3)],  # only literal 0, the end and two distances are used
    (1, 1),  # the end
]


def _padding(skipped_bits: int) -> bytes:
    """Empty blocks that end so many bits into the last byte."""
    packed = size = 0
    for value, bits in _EMPTY_BLOCK * (-skipped_bits % 8):
        packed, size = packed | value << size, size + bits
    return packed.to_bytes(size // 8 + 1, "little")


def _stored_sizes(size: int) -> bytes:
    return (size | (size ^ 0xFFFF) << 16).to_bytes(4, "little")


_PADDINGS = [_padding(bits) for bits in range(8)]


def splice(file: FileSource, start: int, stop: int | None) -> U8:
    """The bits from `start` to `stop`, or to the end with no proof. The window is left to `set_window`."""
    padding, size = _PADDINGS[start % 8], (file.size if stop is None else stop // 8 + 1) - start // 8
    first = WINDOW_BLOCK_BYTES + len(padding) - 1
    ending = b"" if stop is None else bytes(stop % 8 > 5) + _stored_sizes(len(PROOF)) + PROOF
    stream = np.empty(first + size + len(ending), np.uint8)
    file.read_at(start // 8, stream.data[first : first + size])
    stream.data[:_STORED_HEADER_BYTES] = b"\0" + _stored_sizes(WINDOW_BYTES)
    stream.data[WINDOW_BLOCK_BYTES:first], stream.data[first + size :] = padding[:-1], ending
    stream[first] = stream[first] >> start % 8 << start % 8 | padding[-1]
    if stop is not None:
        is_last = 1 << stop % 8
        stream[first + size - 1] = stream[first + size - 1] & is_last - 1 | is_last
    return stream


def set_window(stream: U8, window: bytes) -> None:
    stream.data[_STORED_HEADER_BYTES:WINDOW_BLOCK_BYTES] = window.rjust(WINDOW_BYTES, b"\0")
