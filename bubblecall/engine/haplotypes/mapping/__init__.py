"""From reads to alignments on the backbone."""
