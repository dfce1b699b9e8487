"""The backbone of a RAD library: a contig for each locus, without a graph.

In: the stored reads, which all start at a cut site. Out: a `Backbone`, and the `Loci` that its contigs make up.
First reads that recur are *tags*. Near tags are one locus if the samples carry them as they would alleles. Some reads
of each such *cluster* then spell its consensus, in one or more *pieces*, and pieces that overlap are joined.
"""
