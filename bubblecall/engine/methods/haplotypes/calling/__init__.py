"""From the alignments to genotyped sites, a region at a time.

A `survey` of a few regions learns each library's `duplicates` and `slippage`. In each region, a `pileup` of all samples
gives the `candidates`. Each read is aligned again to those alleles, and its molecule is counted for the one that it
shows. The allele counts give genotypes, and molecules that show several sites give their phase.
"""
