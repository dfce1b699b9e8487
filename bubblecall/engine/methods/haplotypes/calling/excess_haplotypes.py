"""Counting the samples whose molecules show more haplotypes at a locus than their ploidy allows."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, U64
from bubblecall.engine.lowlevel.jit import kernel, u64
from bubblecall.engine.lowlevel.wide import scramble
from bubblecall.engine.methods.haplotypes.calling.read_alleles import MOLECULE_END

_LEAST_MOLECULES = 2  # of a haplotype
_COPY_SHARE = 1 / 3  # of one copy's molecules. Two loci leave each half, and errors and chimeras give far fewer
# A molecule's key holds its locus, its sample, and hashes of the SNPs that it shows and of their alleles.
_SAMPLE_BITS, _HASH_BITS = 13, 18


def count_excess(links: list[I32], snp_of: I64, loci: I64, ploidies: I64) -> I32:
    """(sites, 2): the samples with too many haplotypes at its locus, and those with molecules enough to show as many.

    `snp_of` takes a linked allele to its site, or to -1 if that is no called SNP, since indels slip.
    Molecules are compared with those that show the same SNPs.
    """
    keys, count, own_loci = np.empty(sum(map(len, links)) // 3, np.uint64), 0, np.unique(loci, return_inverse=True)[1]
    for sample in np.flatnonzero(ploidies).tolist():
        count = _list_molecules(links[sample], snp_of, own_loci, sample, keys, count)
    haplotypes, molecules = np.unique(keys[:count], return_counts=True)
    groups, group_of = np.unique(haplotypes >> _HASH_BITS, return_inverse=True)
    copies = ploidies[(groups >> _HASH_BITS & (1 << _SAMPLE_BITS) - 1).astype(np.int64)]
    totals = np.bincount(group_of, molecules, len(groups))
    least = np.maximum(_COPY_SHARE * totals / np.maximum(copies, 2), _LEAST_MOLECULES)
    shown = np.bincount(group_of, molecules >= least[group_of], len(groups))
    found = [
        np.bincount((np.unique(groups[chosen] >> _HASH_BITS) >> _SAMPLE_BITS).astype(np.int64), minlength=len(loci))
        for chosen in (shown > copies, totals >= _LEAST_MOLECULES * (copies + 1))
    ]
    return np.column_stack(found)[own_loci].astype(np.int32)


@kernel
def _list_molecules(links: I32, snp_of: I64, loci: I64, sample: int, keys: U64, count: int) -> int:
    """Those that show two SNPs or more. Return the new count."""
    snps, locus, sites, alleles = 0, 0, u64(0), u64(0)
    for allele in links:
        if allele == MOLECULE_END:
            hashes = sites >> u64(64 - _HASH_BITS) << u64(_HASH_BITS) | alleles >> u64(64 - _HASH_BITS)
            if snps > 1:
                keys[count], count = u64(locus << _SAMPLE_BITS | sample) << u64(2 * _HASH_BITS) | hashes, count + 1
            snps, sites, alleles = 0, u64(0), u64(0)
        elif snp_of[allele] >= 0:
            snps, locus = snps + 1, loci[snp_of[allele]]
            sites = scramble((sites ^ sites >> u64(32), u64(snp_of[allele] + 1)))
            alleles = scramble((alleles ^ alleles >> u64(32), u64(allele + 1)))
    return count
