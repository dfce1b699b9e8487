"""Which alleles the genotype of each row of a site's likelihoods holds, for samples of any ploidy."""

from typing import NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I8, I32, I64, Bools, ranges, starts_of
from bubblecall.engine.model.genotype_order import genotype_count, genotype_width, genotypes_in_order

MAX_ALLELES = 7  # of a site

_MOST_GENOTYPES = 220


class GenotypeLayout(NamedTuple):
    """Both arrays are indexed by ploidy first. Pools and haploids have a diploid's rows."""

    copies: I8  # (ploidies, genotypes, alleles)
    counts: I64  # (ploidies, alleles + 1): the genotypes of so many alleles. The last ploidy's are a site's rows

    @classmethod
    def of(cls, ploidies: I64) -> "GenotypeLayout":
        width, alleles = genotype_width(ploidies), most_alleles(ploidies)
        counts = np.stack([genotype_count(max(each, 2), np.arange(alleles + 1)) for each in range(width + 1)])
        copies = np.zeros((width + 1, counts[-1, -1], alleles), np.int8)
        for ploidy, rows in enumerate(copies):
            genotypes = genotypes_in_order(max(ploidy, 2), alleles)
            rows[: len(genotypes)] = (genotypes[:, :, None] == np.arange(alleles)).sum(axis=1)
        return cls(copies, counts)

    def starts(self, alleles: I64) -> I64:
        """Of the rows of sites with so many alleles."""
        return starts_of(self.counts[-1, alleles])

    def held(self, alleles: I64, ploidies: I64) -> I64:
        """(rows, samples): a bit for each allele that the genotype holds; none if the sample cannot have it."""
        bits = (self.copies > 0) @ (1 << np.arange(self.copies.shape[2]))
        bits[1] *= self.copies[1].max(axis=1) == 2
        rows = self.counts[-1, alleles]
        found: I64 = bits[ploidies].T[ranges(0 * rows, rows)]
        return found * (found < np.repeat(1 << alleles, rows)[:, None])

    def without_alleles(self, likelihoods: I32, alleles: I64, kept_bits: I64, ploidies: I64) -> I32:
        """The likelihoods of the genotypes of only some of each site's alleles. A site with none has no rows."""
        kept = np.bitwise_count(kept_bits).astype(np.int64)
        starts, lost = self.starts(kept), np.repeat(~kept_bits, self.counts[-1, alleles])
        fewer = np.zeros((starts[-1], len(ploidies)), np.int32)
        for ploidy in np.unique(np.maximum(ploidies, 2)).tolist():
            held, samples = self.held(alleles, np.array([ploidy]))[:, 0], np.maximum(ploidies, 2) == ploidy
            stays: Bools = (held > 0) & (held & lost == 0)
            fewer[np.ix_(ranges(starts[:-1], self.counts[ploidy, kept]), samples)] = likelihoods[np.ix_(stays, samples)]
        return fewer


def most_alleles(ploidies: I64) -> int:
    """Of a site. High ploidies get fewer, or their genotypes would run into thousands."""
    return int((genotype_count(genotype_width(ploidies), np.arange(1, MAX_ALLELES + 1)) <= _MOST_GENOTYPES).sum())
