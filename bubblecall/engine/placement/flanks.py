"""Choosing among a site's hits by how its contig goes on around each.

Words of the contig are sought near where each hit expects them. That samples the contig's alignment over kilobases, at
a small share of its cost, and indels do not disturb it.
"""

from typing import NamedTuple

from bubblecall.engine.outputs.mapped import TextReader
from bubblecall.engine.placement.context import LEAST_CONTEXT, MOST_CONTEXT, WORD, Context, reverse_complement
from bubblecall.engine.placement.hits import AS_GOOD, MISMATCH_COST, Hit
from bubblecall.engine.placement.reference import Reference

# Bases between a path's end and each word: word after word for about a read, then ever sparser, to beyond a LINE.
_NEAR_WORDS = 12
_DISTANCES = [WORD * i for i in range(_NEAR_WORDS)] + [round(WORD * _NEAR_WORDS * 1.2**i) for i in range(24)]
_LEAST_DRIFT, _BASES_PER_DRIFT = 48, 16  # indels shift a word, the more the further off it is
_LONGEST_GAP = 800  # bases that the N between a locus' mates may stand for
_CLEAR_LEAD = 2  # words
_FEW_WORDS = 8
_LAST_WORDS = 3  # of a flank; if none is found, the alignment has broken off

# Sets of words are bit masks: the contig's left flank from bit 0, and then its right one.
_SIDES = [((1 << len(_DISTANCES)) - 1) << side * len(_DISTANCES) for side in range(2)]
_ALL = sum(_SIDES)
_NEAR = ((1 << _NEAR_WORDS) - 1) * (1 + (1 << len(_DISTANCES)))
_IN_CONTEXT = sum(1 << i for i, distance in enumerate(2 * _DISTANCES) if distance + LEAST_CONTEXT < MOST_CONTEXT)


class _Fit(NamedTuple):
    hit: Hit
    sought: int  # the words that do not hang off the reference's contig
    missing: int

    def cost(self, words: int) -> int:
        return self.hit.cost + MISMATCH_COST * (self.missing & words).bit_count()

    def beats(self, other: "_Fit", words: int) -> bool:
        """Not if a flank prefers the other, as where a contig joins two loci across a repeat."""
        words &= self.sought & other.sought
        return other.cost(words) > AS_GOOD * self.cost(words) and not any(
            (self.missing & side & words).bit_count()
            > AS_GOOD * (other.missing & side & words).bit_count() + _CLEAR_LEAD
            for side in _SIDES
        )


class Flanks:
    def __init__(self, site: Context, text: TextReader, reference: Reference) -> None:
        self._reference, self._size = reference, len(site.alleles[0])
        farthest = max(site.reach) + self._size + _DISTANCES[-1] + WORD
        origin = max(site.bounds[0], site.start - farthest)
        bases, start = text.read(origin, min(site.bounds[1], site.start + farthest)), site.start - origin
        offsets = [-site.reach[0] - WORD - distance for distance in _DISTANCES]
        offsets += [self._size + site.reach[1] + distance for distance in _DISTANCES]
        known = range(bases.rfind(b"N", 0, start) + 1, start + len(bases[start:].partition(b"N")[0]))
        self._words = {
            False: [
                (1 << number, offset, word, 0 if start + offset in known else _LONGEST_GAP)
                for number, offset in enumerate(offsets)
                if 0 <= start + offset <= len(bases) - WORD
                and b"N" not in (word := bases[start + offset : start + offset + WORD])
            ]
        }
        span = max((abs(offset) + gap for _, offset, _, gap in self._words[False]), default=0) + self._size + WORD
        self._radius = span + _LEAST_DRIFT + span // _BASES_PER_DRIFT + WORD
        self._missing: dict[tuple[int, int, bool], tuple[int, int]] = {}

    def best(self, hits: list[Hit]) -> list[Hit]:
        """Those that no other beats, best first. What all the contig leaves open is put to the bases near the site."""
        if len(hits) == 1:
            return hits
        fits = [self._fit(hit) for hit in hits]
        for words in (_ALL, _NEAR):
            leader = min(fits, key=lambda fit: fit.cost(words) + MISMATCH_COST * (words & ~fit.sought).bit_count())
            fits = [leader, *(fit for fit in fits if fit is not leader and not leader.beats(fit, words))]
            fits = [fit for fit in fits if fit is not leader or not any(rival.beats(fit, words) for rival in fits)]
        return [fit.hit for fit in fits]

    def disown(self, hit: Hit) -> bool:
        """Whether the context ends otherwise on both sides, so that mapping all of it may find a better locus."""
        fit = self._fit(hit)
        sought = fit.sought & _IN_CONTEXT
        return sought.bit_count() >= _FEW_WORDS and all(
            (sought & side & ~fit.missing).bit_length() <= max((sought & side).bit_length() - _LAST_WORDS, 0)
            for side in _SIDES
        )

    def _fit(self, hit: Hit) -> _Fit:
        if (key := (hit.contig, hit.at, hit.reverse)) not in self._missing:
            self._missing[key] = self._seek(*key)
        return _Fit(hit, *self._missing[key])

    def _seek(self, contig: int, at: int, reverse: bool) -> tuple[int, int]:
        if reverse not in self._words:
            self._words[True] = [
                (bit, self._size - offset - WORD, reverse_complement(word), gap)
                for bit, offset, word, gap in self._words[False]
            ]
        origin = max(0, at - self._radius)
        genome, at = self._reference.bases(contig, origin, at + self._radius), at - origin
        sought = missing = 0
        for bit, offset, word, gap in self._words[reverse]:
            expected, drift = at + offset, _LEAST_DRIFT + abs(offset) // _BASES_PER_DRIFT + gap
            if 0 <= expected <= len(genome) - WORD:
                sought |= bit
                if genome.find(word, expected - drift if expected > drift else 0, expected + drift + WORD) < 0:
                    missing |= bit
        return sought, missing
