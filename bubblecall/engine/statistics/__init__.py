"""From allele counts to what is said of a site: genotypes, the Phi rank, QUAL and FILTER.

`explanations` and `depth` give the likelihood of each way in which a site can come about, and `confidence` learns from
the run how common each is.
"""
