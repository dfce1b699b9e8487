"""Which SNPs would make good genotyping assays?

The `criteria` go in. A `selection` of SNPs with clean flanks comes out, with `primers` and an `order_sheet`.
"""
