"""From coded reads to solid k-mers, and each sample's k-mer spectrum.

Reads are `split` into super-k-mers, which are spilled by minimizer, so that each bin can be counted in the cache.
`thresholds` takes each sample's minimum count from its `spectrum`. The k-mers that pass are spilled by their
`junctions`, ready for the graph.
"""
