"""From the variant table to VCF, FASTA and TSV, and for a RAD library to its loci and haplotypes.

Formats are made as chunks of bytes from batches of rows, so a table of any size takes little memory. `publish` puts a
run's files in place all at once. No numba: the web process streams these too.
"""
