"""From one region's alignments to its genotyped sites.

A `pileup` of all samples gives the `candidates`. Each read is aligned again to those alleles, and counted for the one
that it shows. The allele counts give genotypes, and reads that show several sites give their phase.
"""
