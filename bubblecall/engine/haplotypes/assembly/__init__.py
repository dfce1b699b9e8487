"""From the graph to backbone contigs, on which each locus stands once."""
