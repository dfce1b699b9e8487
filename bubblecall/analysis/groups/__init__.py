"""What separates one group of samples from another?

Two groups go in, and the sites come out ranked by how their allele frequencies differ.
"""
