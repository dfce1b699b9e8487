"""Where a contig and the genome surely agree on each side of a site, outside any tandem repeat."""

from collections.abc import Callable
from typing import NamedTuple

from bubblecall.engine.placement.context import WORD, Context
from bubblecall.engine.placement.hits import Hit

Genome = Callable[[int, int], bytes]  # the bases of one contig, from a start to a stop

_MARGIN = 5  # aligned bases that must lie on each side of a site, unless the reference's contig ends there
_SOUGHT_WORD = 16
_FARTHEST = 200  # bases beyond a path in which an anchor is sought
_MOST_SHIFT = 400  # between the hit and an anchor: by so much a repeat may differ in length


class Anchor(NamedTuple):
    distance: int  # bases of the contig between the site and here
    at: int  # on the genome


def holds_site(site: Context, hit: Hit, length: int) -> tuple[bool, bool]:
    """Whether the hit reaches past the site and an indel's repeat, to the left and to the right."""
    first, last = hit.blocks[0], hit.blocks[-1]
    before, after = -first.offset, last.offset + last.size - len(site.alleles[hit.allele])
    return (
        before >= (min(site.slide[0] + _MARGIN, len(site.left)) if first.at else 0),
        after >= (min(site.slide[1] + _MARGIN, len(site.right)) if last.at + last.size < length else 0),
    )


def find_anchors(site: Context, hit: Hit, genome: Genome, length: int) -> tuple[Anchor, Anchor] | None:
    """`site` is on the genome's strand. Where no word anchors a side, as at a contig's end, the hit's own end does."""
    size, (to_left, to_right) = len(site.alleles[hit.allele]), site.reach
    first = next(block for block in hit.blocks if block.offset + block.size > -to_left)
    last = next((block for block in hit.blocks[::-1] if block.offset < size + to_right), first)
    before, after = min(to_left, -first.offset), min(to_right, last.offset + last.size - size)
    start, stop = first.at - first.offset, last.at - last.offset + size  # of the site, were there no more gaps
    origin = max(0, start - to_left - _FARTHEST - _MOST_SHIFT)
    window = genome(origin, stop + to_right + _FARTHEST + _MOST_SHIFT)
    whole = site.left + site.alleles[0] + site.right
    left = _outwards(site.left[::-1], to_left, whole[::-1], window[::-1], origin + len(window) - start)
    right = _outwards(site.right, to_right, whole, window, stop - origin)
    held = holds_site(site, hit, length)
    if not (all(held) or (left and right and left.distance > site.slide[0] and right.distance > site.slide[1])):
        return None
    own = Anchor(before, start - before), Anchor(after, stop + after)
    found = (
        Anchor(left.distance, origin + len(window) - left.at) if left else own[0],
        Anchor(right.distance, origin + right.at) if right else own[1],
    )
    return found if found[0].at < found[1].at else own if all(held) else None


def _outwards(flank: bytes, reach: int, contig: bytes, window: bytes, expected: int) -> Anchor | None:
    """The end of a word near the path's: one that lies where the hit expects it, or else one that occurs once."""
    for stop in range(reach, max(reach - WORD, WORD - 1), -1):
        if expected + stop >= WORD and window.startswith(flank[stop - WORD : stop], expected + stop - WORD):
            return Anchor(stop, expected + stop)
    beyond = range(max(reach, _SOUGHT_WORD), min(len(flank), reach + _FARTHEST) + 1, 2)
    for stop in (*beyond, *range(reach - 1, max(reach - WORD, _SOUGHT_WORD - 1), -1)):
        word = flank[stop - _SOUGHT_WORD : stop]
        if 0 <= (at := window.find(word)) == window.rfind(word) and contig.find(word) == contig.rfind(word):
            return Anchor(stop, at + _SOUGHT_WORD)
    return None
