"""The sequences that reads are mapped to."""

from typing import NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, U8, starts_of
from bubblecall.engine.lowlevel.jit import kernel
from bubblecall.engine.lowlevel.lanes import LANES
from bubblecall.engine.methods.path_pairs.pairs import PathPairs


class Paths(NamedTuple):
    """Strand s of path p is *oriented path* 2p + s."""

    text: U8  # oriented paths' bases, end to end
    starts: I64  # per oriented path
    sites: I32  # where no substitution is allowed, on strand 0, path after path
    first_site: I64  # (paths + 1)
    longest: int

    @classmethod
    def of(cls, bubbles: PathPairs, sites: I32, first_site: I64, numbers: range) -> "Paths":
        """The paths with these numbers. `sites` and `first_site` are of all."""
        text = bubbles.text[bubbles.starts[numbers.start] : bubbles.starts[numbers.stop]]
        lengths, first_site = (
            bubbles.lengths[numbers.start : numbers.stop],
            first_site[numbers.start : numbers.stop + 1],
        )
        both_strands = np.zeros(2 * len(text) + LANES, np.uint8)
        paths = cls(both_strands, starts_of(np.repeat(lengths, 2)), sites, first_site, int(lengths.max()))
        _write_strands(text, paths)
        return paths


@kernel
def _write_strands(text: U8, paths: Paths) -> None:
    for path in range(len(paths.first_site) - 1):
        start, length = paths.starts[2 * path], paths.starts[2 * path + 1] - paths.starts[2 * path]
        for at in range(length):
            paths.text[start + at] = text[start // 2 + at]
            paths.text[start + 2 * length - 1 - at] = 3 - text[start // 2 + at]
