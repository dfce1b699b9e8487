"""Making one piece of two that overlap, and so one locus of their clusters.

A fragment that is read from both ends gives two clusters, and so does a cut site that varies or was not always cut.
"""

from dataclasses import dataclass

from bubblecall.engine.methods.haplotypes.loci.consensus import Piece, Start
from bubblecall.engine.methods.haplotypes.loci.distance import LONGEST_GAP
from bubblecall.engine.methods.haplotypes.loci.overlaps import ANCHOR, Overlap, find_overlaps

_COMPLEMENT = bytes.maketrans(bytes([0, 1, 2, 3]), bytes([3, 2, 1, 0]))
_SAME_START = 3  # bases
_LONGEST_LOCUS = 4000  # a chain that grows longer is likelier made of repeats
_SHORT_OVERLAPS = range(24, 6, -1)  # of mates, too short for an anchor but seldom there by chance


@dataclass(eq=False)
class _Locus:
    rank: int  # the deepest cluster first
    pieces: list[Piece]


def join_loci(clusters: list[list[Piece]], divergence: float) -> list[list[Piece]]:
    """The clusters come with the deepest first, whose strand and bases a locus keeps. They are changed."""
    loci = [_Locus(rank, pieces) for rank, pieces in enumerate(clusters)]
    homes = {id(piece): locus for locus in loci for piece in locus.pieces}
    pieces = [piece for locus in loci for piece in locus.pieces]
    while overlaps := find_overlaps([piece.bases for piece in pieces], divergence) if pieces else []:
        changed: set[int] = set()
        for overlap in overlaps:
            one, other = pieces[overlap.one], pieces[overlap.other]
            if changed.isdisjoint((id(one), id(other))):
                changed |= _join(one, other, overlap, homes)
        involved = sorted({number for overlap in overlaps for number in overlap[:2]}) if changed else []
        pieces = [pieces[number] for number in involved if id(pieces[number]) in homes]
    return [_close_gaps(locus.pieces) for locus in loci if locus.pieces]


def _turned(piece: Piece) -> Piece:
    length = len(piece.bases)
    starts = [Start(length - start.at, not start.forward, start.mate) for start in piece.starts]
    return Piece(piece.bases.translate(_COMPLEMENT)[::-1], starts)


def _join(one: Piece, other: Piece, overlap: Overlap, homes: dict[int, _Locus]) -> set[int]:
    """Return the identities of the pieces that changed."""
    _, _, reverse, at, other_at = overlap
    if homes[id(other)].rank < homes[id(one)].rank:
        one, other, at, other_at = other, one, other_at, at
        if reverse:
            at, other_at = len(one.bases) - ANCHOR - at, len(other.bases) - ANCHOR - other_at
    home, its_home, added = homes[id(one)], homes[id(other)], _turned(other) if reverse else other
    shift, apart = at - other_at, home is not its_home
    starts = [start._replace(at=start.at + shift) for start in added.starts]
    too_long = sum(len(piece.bases) for piece in home.pieces + its_home.pieces * apart) > _LONGEST_LOCUS
    if (apart and (too_long or _are_paralogs(one, Piece(added.bases, starts)))) or (reverse and not apart):
        return set()
    before = added.bases[: max(-shift, 0)]
    one.bases = before + one.bases + added.bases[len(one.bases) - shift :]
    one.starts = [start._replace(at=start.at + len(before)) for start in one.starts + starts]
    changed = {id(one), id(other)}
    del homes[id(other)]
    if not apart:
        home.pieces = [piece for piece in home.pieces if piece is not other]
        return changed
    others, its_home.pieces = its_home.pieces[:: 1 - 2 * reverse], []
    for piece in others:
        if piece is not other:
            homes[id(piece)] = home
            if reverse:
                turned = _turned(piece)
                piece.bases, piece.starts = turned.bases, turned.starts
                changed.add(id(piece))
    place = next(number for number, piece in enumerate(others) if piece is other)
    home.pieces = others[:place] + home.pieces + others[place + 1 :]
    return changed


def _are_paralogs(one: Piece, other: Piece) -> bool:
    """Clusters that start together were found to be two loci, or their first reads differ where their mates do not.

    But if slippage misled that finding, their first reads spell the same but for one repeat's length.
    """
    mates = {
        start.mate
        for start in one.starts
        for its in other.starts
        if start[1:] == its[1:] and abs(start.at - its.at) <= _SAME_START
    }
    return bool(mates) and not (0 in mates and _differ_by_one_gap(one.bases, other.bases))


def _differ_by_one_gap(one: bytes, other: bytes) -> bool:
    """Or by none, as far as both reach."""
    same = next((at for at, pair in enumerate(zip(one, other, strict=False)) if pair[0] != pair[1]), None)
    return same is None or any(
        len(rest := longer[same + size :][: len(shorter) - same]) >= _SHORT_OVERLAPS[-1]
        and shorter.startswith(rest, same)
        for longer, shorter in ((one, other), (other, one))
        for size in range(1, LONGEST_GAP + 1)
    )


def _close_gaps(pieces: list[Piece]) -> list[Piece]:
    closed = pieces[:1]
    for piece in pieces[1:]:
        last = closed[-1]
        if shared := next((size for size in _SHORT_OVERLAPS if last.bases.endswith(piece.bases[:size])), 0):
            last.starts += [start._replace(at=start.at + len(last.bases) - shared) for start in piece.starts]
            last.bases += piece.bases[shared:]
        else:
            closed.append(piece)
    return closed
