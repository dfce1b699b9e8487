"""From FASTA, FASTQ, SAM and BAM files to coded reads, a byte for each base with its quality.

Each file is inflated and parsed once, as a `stream` of blocks that threads share. A `library`, one file or two, has its
`mates` joined and goes through `preparation`, chiefly `trimming`. The `stage` stores the blocks in scratch for every
later stage. A lane is first split into libraries by its `barcodes`. `content`, `formats`, `compression`, `sources`,
`archives`, `alignment_headers` and `limits` need no numba, so the web process can look into files.
"""
