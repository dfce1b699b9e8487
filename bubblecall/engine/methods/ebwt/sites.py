"""Merging the calls of one variant, which both strands and its neighbours' clusters find, into a *site*."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, U8, Array, ranges, starts_of
from bubblecall.engine.lowlevel.bases import LETTERS
from bubblecall.engine.methods.path_pairs.pairs import PathPairs
from bubblecall.engine.model.table import MISSING

BYTES_PER_CALL = 1000  # at the peak of `merge_calls`


def merge_calls(calls: Array, usual_sizes: range) -> tuple[Array, I64]:
    """The best supported call of each site; and for each allele of each call, twice its site plus its allele there.

    A call from a cluster of unusual size makes no site, but can add its reads to one. Otherwise it gets MISSING.
    """
    unusual = (calls["cluster_size"] < usual_sizes.start) | (calls["cluster_size"] >= usual_sizes.stop)
    order = np.lexsort((*calls["keys"].T, calls["origin"], -calls["support"], unusual))
    # Each allele of a call follows the first allele that shares a key with it, or its partner's partner.
    _, firsts, inverse = np.unique(calls["keys"][order].ravel(), return_index=True, return_inverse=True)
    leaders = ((firsts[inverse] // 2).reshape(-1, 4) ^ np.array([0, 0, 1, 1])).min(axis=1)
    while not np.array_equal(further := leaders[leaders // 2] ^ leaders & 1, leaders):
        leaders = further
    is_site = (leaders // 2 == np.arange(len(calls))) & ~unusual[order]
    first_alleles = 2 * (np.cumsum(is_site) - 1)[leaders // 2] + (leaders & 1)
    alleles = np.empty((len(calls), 2), np.int64)
    alleles[order] = np.where(is_site[leaders // 2, None], first_alleles[:, None] ^ np.arange(2), MISSING)
    return calls[order[is_site]], alleles.ravel()


@dataclass(frozen=True)
class SiteSequences:
    """Sites as the pairs, with k one more than `context`, and the flanks that the variant table is made from."""

    sites: Array
    context: int

    def pairs(self) -> PathPairs:
        first, stop = self._core()
        higher, lower = (self._spell(first, stop, allele) for allele in range(2))
        lengths = np.column_stack([stop - first - self.sites["inserted"], stop - first])
        text = np.empty(lengths.sum(), np.uint8)
        starts = starts_of(lengths.ravel())
        text[ranges(starts[:-1:2], lengths[:, 0])], text[ranges(starts[1::2], lengths[:, 1])] = higher, lower
        return PathPairs(lengths.astype(np.int32).ravel(), text, np.full((len(first), 2), MISSING, np.int32))

    def lengths(self, pairs: PathPairs) -> tuple[I32, I32]:
        first, stop = self._core()
        flanks = np.maximum(np.column_stack([first - self.sites["start"], self.sites["stop"] - stop]), 0)
        return flanks.astype(np.int32), np.full(flanks.shape, MISSING, np.int32)

    def spell(self, pairs: PathPairs, flanks: I32, path: Path) -> tuple[U8, I64]:
        first, stop = self._core()
        bases = self._spell(first - flanks[:, 0], stop + flanks[:, 1], 0)
        return np.frombuffer(LETTERS, np.uint8)[bases], starts_of(flanks.sum(axis=1) + pairs.lengths[::2])

    def _core(self) -> tuple[I64, I64]:
        site = self.sites["site"].astype(np.int64)
        return site + self.sites["repeat"] - self.context, site + np.maximum(self.sites["inserted"], 1) + self.context

    def _spell(self, first: I64, stop: I64, allele: int) -> U8:
        """A stretch of each site's haplotype, end to end."""
        bases: U8 = self.sites["bases"].copy()
        site, inserted, columns = self.sites["site"], self.sites["inserted"], np.arange(bases.shape[1])
        wanted = (columns >= first[:, None]) & (columns < stop[:, None])
        if allele:
            snps = np.flatnonzero(inserted == 0)
            bases[snps, site[snps]] = self.sites["other_base"][snps]
        else:
            wanted &= (columns < site[:, None]) | (columns >= (site + inserted)[:, None])
        return bases[wanted]
