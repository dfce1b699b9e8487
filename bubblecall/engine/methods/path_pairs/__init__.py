"""From variants spelled as two paths, and each sample's reads on each path, to the variant table.

Genotypes are binomial, as DiscoSnp++ defines them.
"""
