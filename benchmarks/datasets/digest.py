"""The fragments that restriction enzymes and size selection leave of a haplotype."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Positions = NDArray[np.int64]

_MOST_UNCUT = 2  # sites within one fragment; more are too rare to give reads
_SHEAR_REACH = 3  # deviations on each side of the mean size


class Enzyme(NamedTuple):
    site: str  # reads the same on both strands; W is A or T
    lost: int  # bases of the site that a fragment's end lacks once its adapter is on

    def sites(self, bases: str) -> Positions:
        """Their starts. They may overlap."""
        pattern = f"(?={self.site.replace('W', '[AT]')})"
        return np.array([match.start() for match in re.finditer(pattern, bases)], np.int64)


APE_KI, MSP_I, PST_I, SBF_I = Enzyme("GCWGC", 1), Enzyme("CCGG", 1), Enzyme("CTGCAG", 1), Enzyme("CCTGCAGG", 2)


class Fragments(NamedTuple):
    """In order of start. One that can be read from either end is listed twice."""

    starts: Positions
    stops: Positions
    backwards: NDArray[np.bool_]  # the first read begins at the stop
    yields: NDArray[np.float64]  # reads, as a share of an average locus's


@dataclass(frozen=True)
class DoubleDigest:
    """ddRAD: a fragment has an end of each enzyme, and its first read begins at the first's."""

    first: Enzyme
    second: Enzyme
    sizes: tuple[int, int] = (200, 450)
    best_size: int = 320  # yield is a Gaussian of size
    size_tolerance: int = 120

    def fragments(self, bases: str) -> Fragments:
        cuts = sorted(
            (site + enzyme.lost, site + len(enzyme.site) - enzyme.lost, enzyme == self.second)
            for enzyme in (self.first, self.second)
            for site in enzyme.sites(bases).tolist()
        )
        after, before, is_second = np.array(cuts, np.int64).reshape(-1, 3).T
        starts, stops = after[:-1], before[1:]
        kept = (is_second[:-1] != is_second[1:]) & _within(stops - starts, self.sizes)
        yields = self._recovery(stops - starts) / self._recovery(np.arange(*self.sizes)).mean()
        return Fragments(starts[kept], stops[kept], is_second[:-1][kept] == 1, yields[kept])

    def _recovery(self, sizes: Positions) -> NDArray[np.float64]:
        return _gaussian(sizes, self.best_size, self.size_tolerance)


@dataclass(frozen=True)
class SingleDigest:
    """GBS: both ends of a fragment are alike, so each is a locus."""

    enzyme: Enzyme
    sizes: tuple[int, int]
    uncut: float = 0  # the chance that the enzyme misses a site in one molecule

    def fragments(self, bases: str) -> Fragments:
        sites = self.enzyme.sites(bases)
        after, before = sites + self.enzyme.lost, sites + len(self.enzyme.site) - self.enzyme.lost
        found = []
        for missed in range(_MOST_UNCUT + 1 if self.uncut else 1):
            starts, stops = after[: -1 - missed], before[1 + missed :]
            kept = _within(stops - starts, self.sizes)
            yields = np.full(kept.sum(), float(self.uncut**missed))
            found += [Fragments(starts[kept], stops[kept], np.full(len(yields), end), yields) for end in (False, True)]
        return _joined(found)


@dataclass(frozen=True)
class ShearedDigest:
    """The original RAD: each side of a site is a locus, whose fragments end wherever they broke."""

    enzyme: Enzyme
    mean_size: int = 350
    size_deviation: int = 60

    def fragments(self, bases: str) -> Fragments:
        sites = self.enzyme.sites(bases)
        after, before = sites + self.enzyme.lost, sites + len(self.enzyme.site) - self.enzyme.lost
        room = np.r_[before, len(bases)] - np.r_[0, after]  # of each piece that the enzyme leaves
        spread = _SHEAR_REACH * self.size_deviation
        sizes = np.arange(self.mean_size - spread, self.mean_size + spread + 1)
        shares = _gaussian(sizes, self.mean_size, self.size_deviation)
        found = []
        for backwards, pieces in ((False, room[1:]), (True, room[:-1])):
            site, size = np.nonzero(sizes <= pieces[:, None])
            starts = before[site] - sizes[size] if backwards else after[site]
            yields = shares[size] / shares.sum()
            found.append(Fragments(starts, starts + sizes[size], np.full(len(site), backwards), yields))
        return _joined(found)


Digest = DoubleDigest | SingleDigest | ShearedDigest


def _within(sizes: Positions, window: tuple[int, int]) -> NDArray[np.bool_]:
    return (window[0] <= sizes) & (sizes <= window[1])


def _gaussian(sizes: Positions, mean: int, deviation: int) -> NDArray[np.float64]:
    return np.exp(-0.5 * ((sizes - mean) / deviation) ** 2)


def _joined(parts: list[Fragments]) -> Fragments:
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Fragments(*(column[order] for column in columns))
