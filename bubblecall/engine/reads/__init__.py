"""From files to coded reads. Only `stream`, `parser`, `machine`, `scan` and `bam` import numba."""
