"""Which files make which sample: from their names, a file of files or a sample sheet. No numba here."""
