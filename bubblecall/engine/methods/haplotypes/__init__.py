"""The default method: from the graph and the reads to sites on contigs.

`assembly` walks the graph into contigs, and `finishing` merges them into a *backbone* that holds each locus once.
`mapping` aligns every read to it, and `calling` finds and genotypes sites in the pileups, a region at a time.
Then `judging` gives each site its QUAL and FILTER, `genotyping` applies the cohort's prior, `genomes` describes each
sample, and `diagnoses` warns of what may mislead.
"""
