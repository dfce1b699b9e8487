"""Qualities that only fill the line, as converters and some machines write them."""

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.lowlevel.bases import NO_QUALITY, QUALITY_SHIFT, UNKNOWN
from bubblecall.engine.lowlevel.jit import kernel, step, u8
from bubblecall.engine.lowlevel.lanes import next_read_end

# If every base were this poor, under 4 % of 31-mers would be right, and nothing could be called.
_HIGHEST_PLACEHOLDER = 10
_UNRATED = NO_QUALITY << QUALITY_SHIFT


def placeholder_in(codes: U8) -> int | None:
    """The one quality that all these reads have, if it is too low to be meant."""
    lowest, highest = _quality_range(codes)
    return lowest if lowest == highest <= _HIGHEST_PLACEHOLDER else None


@kernel
def _quality_range(codes: U8) -> tuple[int, int]:
    return _range_of(codes)


@step
def _range_of(codes: U8) -> tuple[int, int]:
    """The lowest and the highest of the bases that have a quality."""
    lowest, highest = u8(_UNRATED), u8(0)
    for at in range(len(codes)):
        lowest, highest = min(lowest, codes[at]), max(highest, codes[at] if codes[at] < u8(_UNRATED) else u8(0))
    return int(lowest) >> QUALITY_SHIFT, int(highest) >> QUALITY_SHIFT


@kernel
def drop_placeholders(codes: U8, size: int, placeholder: int) -> None:
    """Read by read, so that reads with real qualities, further on in a joined file, keep them."""
    start = 0
    while start < size:
        read = codes[start : next_read_end(codes, start)]
        lowest, highest = _range_of(read)
        if lowest == highest == placeholder:
            for at in range(len(read)):
                read[at] = read[at] & 3 | _UNRATED if read[at] < UNKNOWN else read[at]
        start += len(read) + 1
