"""Was the run good?

The table and the report go in. Figures for each sample and for any loci, warnings, and a paragraph for a paper's
methods come out.
"""
