"""The variant table as FASTA, VCF and TSV. Nothing here imports numba: the web process streams downloads with it."""
