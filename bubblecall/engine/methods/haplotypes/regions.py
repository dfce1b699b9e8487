"""The backbone is called in regions of equal size. Their size depends on its length alone."""

MARGIN = 128  # a region also sees the reads and variants this near, which bear on its own
SMALLEST_BITS = 14

_MOST_REGIONS_BITS = 12
_USUAL_REGIONS_BITS = 8
_USUAL_BITS = 17


def region_bits(length: int) -> int:
    """Enough regions to share among threads, each small enough for the cache if their number allows."""
    bits = length.bit_length()
    return max(SMALLEST_BITS, min(bits - _USUAL_REGIONS_BITS, _USUAL_BITS), bits - _MOST_REGIONS_BITS)


def region_count(length: int) -> int:
    return (length >> region_bits(length)) + 1
