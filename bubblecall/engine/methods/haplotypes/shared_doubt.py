"""Sites a few bases apart that the same share of the reads show are one difference, and stand or fall together."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, I64, U16

_NEAR_BASES = 10
_SHARES_APART = 1.25  # as a factor
_LEAST_COMPANIONS = 3
_FALSE_QUAL = 3  # under this, a site is likelier false than not


def share_doubts(positions: I64, rarer_shares: F32, qual: F32, filters: U16) -> None:
    """A passing site whose companions are all likely false takes the verdict of the best of them."""
    firsts, stops = np.searchsorted(positions, np.add.outer([-_NEAR_BASES, _NEAR_BASES + 1], positions))
    false_before = np.concatenate([[0], np.cumsum(qual < _FALSE_QUAL)])
    among_false = false_before[stops] - false_before[firsts] >= _LEAST_COMPANIONS
    for site in np.flatnonzero(among_false & (filters == 0)):
        near = np.setdiff1d(np.arange(firsts[site], stops[site]), site)
        shares, own = rarer_shares[near], rarer_shares[site]
        companions = near[(shares <= own * _SHARES_APART) & (own <= shares * _SHARES_APART)]
        if len(companions) >= _LEAST_COMPANIONS and qual[companions].max() < _FALSE_QUAL:
            best = companions[qual[companions].argmax()]
            qual[site], filters[site] = qual[best], filters[best]
