"""Tell Phred+33 from Phred+64 by the first qualities of a FASTQ file."""

import re
from dataclasses import dataclass

from bubblecall.engine.reads.content import HEAD_BYTES
from bubblecall.engine.reads.sources import Lookahead

LOWEST_CHARACTER = {33: ord("!"), 64: ord(";")}  # Solexa's scale goes down to -5
HIGHEST_CHARACTER = ord("~")

# Short-read machines stop below Q60 in Phred+33, and Phred+64 ones stopped at Q46. PacBio goes up to Q93.
_HIGHEST_SHORT_READ_33 = 33 + 60
_HIGHEST_64 = 64 + 46
_LONG_LOOK_BYTES = 1 << 20  # the first reads of an old run come from the edge of a tile, and are all poor

_QUALITY_LINE = re.compile(rb"[\r\n]\+[^\r\n]*(?:\r\n?|\n)([!-~]*)")


@dataclass(frozen=True)
class QualityScale:
    offset: int
    doubt_above: int = HIGHEST_CHARACTER  # a higher character, later in the file, would speak against `offset`


def guess_scale(text: Lookahead) -> QualityScale:
    for size in (HEAD_BYTES, _LONG_LOOK_BYTES):
        seen = set(b"".join(_QUALITY_LINE.findall(text.peek(size))))
        if seen and (min(seen) < LOWEST_CHARACTER[64] or max(seen) > _HIGHEST_64):
            return QualityScale(33)
    if not seen:  # one read longer than the look, from a machine far younger than Phred+64
        return QualityScale(33)
    if max(seen) > _HIGHEST_SHORT_READ_33:
        return QualityScale(64)
    return QualityScale(33, doubt_above=_HIGHEST_SHORT_READ_33)
