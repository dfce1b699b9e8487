"""Three ways from reads to the variant table: `haplotypes`, `bubbles` and `ebwt`.

Each is a `caller`: it finds variants in all samples together, gathers each sample's reads on them, and genotypes them.
No method imports another. `bubbles` and `ebwt` both spell a variant as two paths, and share `path_pairs`.
"""
