"""Which variants are there?

A `query` goes in, `selecting` turns it into rows, and they come out as records of `variants`, or one in `detail`.
"""
