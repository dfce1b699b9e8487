"""How alike are the samples?

Their genotypes go in. SNP `distances`, principal components and a neighbour-joining `tree` come out.
"""
