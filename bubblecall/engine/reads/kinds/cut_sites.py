"""Finding the cut site with which reads start, perhaps after a *lead*: a barcode, a spacer or a UMI."""

from collections import Counter

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, U8, Bools
from bubblecall.engine.reads.kinds.enzymes import IUPAC, REMNANTS, base_sets

MOST_LEAD = 24  # bases
LONGEST_SITE = 12

_LEAST_STARTS = 30  # distinct ones; fewer may share bases by descent or by chance
_CONSERVED = 0.8  # the share of the starts that have a column's base
_DEGENERATE = 0.95  # or one of its two
_VARIED_COLUMNS = 10  # follow a cut site, but not a primer's first bases
_SHORTEST_SITE = 3
_SHORTEST_SURE_SITE = 4  # a shorter one ends many a barcode
_LEAST_SHARE = 0.35  # of the starts have the site; half do if either mate may
_LEAST_LEAD_SHARE = 0.03
_OVER_CHANCE = 4


def cut_site_of(libraries: list[U8]) -> str:
    """From each library's distinct starts. Empty if they show none."""
    telling = [each for each in libraries if len(each) >= _LEAST_STARTS]
    conserved = [text for text in map(_conserved_bases, telling) if text]
    if 2 * len(conserved) > len(telling):
        return _shared_end(conserved)
    # Leads of several lengths in one file hide the site, unless it is a known one.
    pooled = np.concatenate(telling)[:: len(telling)] if telling else None
    if pooled is None or not _varied(_base_shares(pooled)[MOST_LEAD:]):
        return ""
    shares = {site: share_with(site, pooled) for site in REMNANTS if len(site) >= _SHORTEST_SURE_SITE}
    best = max(shares.values())
    fitting = [site for site, share in shares.items() if share >= max(0.9 * best, _LEAST_SHARE)]
    return max(fitting, key=len, default="")


def leads_of(site: str, starts: U8) -> list[int]:
    """The lengths of a library's leads, the commonest first. A barcode may hold the site too, so the longer wins."""
    shares = _matches(site, starts).mean(axis=0) if len(starts) else np.zeros(0)
    if (everywhere := np.flatnonzero(shares >= _CONSERVED)).size:
        return [int(everywhere[-1])]
    chance = np.prod([each.bit_count() / 4 for each in base_sets(site)])
    common = np.flatnonzero(shares >= _LEAST_LEAD_SHARE + _OVER_CHANCE * chance)
    return sorted(common.tolist(), key=lambda lead: -shares[lead])


def share_with(site: str, starts: U8) -> float:
    """Of the starts, those that have the site after one of the usual leads."""
    leads = leads_of(site, starts)
    return float(_matches(site, starts)[:, leads].any(axis=1).mean()) if leads else 0.0


def _matches(site: str, starts: U8) -> Bools:
    """(starts, leads)."""
    bits = np.uint8(1) << starts[:, : MOST_LEAD + len(site)]
    found: Bools = np.logical_and.reduce(
        [bits[:, at : at + MOST_LEAD + 1] & allowed > 0 for at, allowed in enumerate(base_sets(site))]
    )
    return found


def _base_shares(starts: U8) -> F64:
    """(columns, 4), among the known bases."""
    own = starts[:, : MOST_LEAD + LONGEST_SITE + _VARIED_COLUMNS]
    counts = np.stack([np.count_nonzero(own == base, axis=0) for base in range(4)], axis=1)
    shares: F64 = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    return shares


def _varied(shares: F64) -> bool:
    return bool((shares[:_VARIED_COLUMNS].max(axis=1) < _CONSERVED).all())


def _conserved_bases(starts: U8) -> str:
    """The last run of columns in which the starts agree: a library's barcode, if it has one, and the cut site."""
    shares = _base_shares(starts)
    conserved = np.flatnonzero(shares.max(axis=1) >= _CONSERVED)
    if not len(conserved) or conserved[-1] >= MOST_LEAD + LONGEST_SITE:
        return ""
    text = ""
    for column in range(conserved[-1], conserved[0] - 1, -1):
        second, first = np.argsort(shares[column])[-2:].tolist()
        if column in conserved:
            text = IUPAC[1 << first] + text
        elif column - 1 in conserved and shares[column, [first, second]].sum() >= _DEGENERATE:
            text = IUPAC[1 << first | 1 << second] + text
        else:
            break
    return text if len(text) >= _SHORTEST_SITE else ""


def _shared_end(conserved: list[str]) -> str:
    """What is left without the barcodes. With few libraries, or one, only a known site shows where they stop."""
    end = Counter(text[-_SHORTEST_SITE:] for text in conserved).most_common(1)[0][0]
    shared, *others = (text for text in conserved if text.endswith(end))
    while not all(text.endswith(shared) for text in others):
        shared = shared[1:]
    known = [site for site in REMNANTS if shared.endswith(site)]
    if known and (len(known[0]) >= _SHORTEST_SURE_SITE or len(shared) > 2 * _SHORTEST_SITE):
        return known[0]
    return shared[-LONGEST_SITE:]
