"""From coded reads to solid k-mers."""
