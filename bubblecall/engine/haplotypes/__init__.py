"""The haplotypes method: assemble a backbone, map the reads back to it, and call each site by itself."""
