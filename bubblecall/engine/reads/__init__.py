"""From files to coded reads. Only `stream`, `parser`, `scan` and `bam` import numba."""
