"""From allele counts to what is said of a site: genotypes, the Phi rank, QUAL and FILTER.

`read_likelihoods` gives each sample's genotype likelihoods, and `cohort` adds the other samples as a prior.
`explanations` and `depth` give the likelihood of each way in which a site can come about, and `confidence` learns from
the run how common each is. `ploidy` reads a sample's ploidy and heterozygosity from its allele shares.
"""
