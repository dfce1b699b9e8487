"""From alignments to sites and genotypes, a region of the backbone at a time."""
