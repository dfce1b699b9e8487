"""How k-mers are laid out in words and dealt to bins. The layout changes speed, never results.

A *super-k-mer* is a run of a read's k-mers that share a minimizer. Its record is twice as wide as a
k-mer: bases from the top, and in the low TAG_BITS the bin (later the sample) and the number of k-mers.
All copies of a k-mer fall in one bin. A *partition* is a run of bins that is spilled as one.
"""

from typing import NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.wide import Wide

SIZE_BITS = 6
BIN_BITS = 22
TAG_BITS = SIZE_BITS + BIN_BITS

_LARGE_INPUT_BYTES = 16 << 30  # from here on, 12-base minimizers recur too often for a bin to fit the cache


def leading_mask(bases: int, words: int) -> Wide:
    bits = ((1 << 2 * bases) - 1) << (64 * words - 2 * bases)
    return tuple(np.uint64(bits >> 64 * place & (2**64 - 1)) for place in reversed(range(words)))


class Layout(NamedTuple):
    k: int
    minimizer_size: int
    partition_bits: int

    @classmethod
    def choose(cls, k: int, input_bytes: int, partition_bits: int) -> "Layout":
        minimizer_size = min(k - 4, 12 if input_bytes < _LARGE_INPUT_BYTES else 15)
        return cls(k, minimizer_size, partition_bits)

    @property
    def partitions(self) -> int:
        return 1 << self.partition_bits

    @property
    def words(self) -> int:
        """Of a k-mer. k is odd, so at least the lowest two bits are spare."""
        return self.k // 32 + 1

    @property
    def kmer_mask(self) -> Wide:
        return leading_mask(self.k, self.words)

    @property
    def record_mask(self) -> Wide:
        """The bases of a super-k-mer's record."""
        return leading_mask(64 * self.words - TAG_BITS // 2, 2 * self.words)
