"""How bases are written as numbers, everywhere in the engine.

A, C, G and T are 0 to 3, so numbers sort as text does and a base's complement is `3 - base`.

Reads are *coded* one byte per base: the base in the low two bits, its Phred quality in the high six.
Each read, even an empty one, is followed by READ_END, or by MATE_END if it is the first of a pair. Both mates are as
they were sequenced, and stand in one block. A k-mer is spelled only from bytes below UNKNOWN.
"""

LETTERS = b"ACGT"

QUALITY_SHIFT = 2
MAX_QUALITY = 61  # higher qualities are stored as this
NO_QUALITY = 62  # the file has no qualities
UNKNOWN = 0xFC  # N or another ambiguous base
READ_END = 0xFF
MATE_END = 0xFE  # in place of READ_END, after a read whose mate comes next
