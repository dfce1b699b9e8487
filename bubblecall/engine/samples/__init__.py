"""Which files make which sample.

A `delivery` is the files that were given, with those in its folders and archives, and a `peek` at the first bytes of
each. `libraries` finds the mates among them and `grouping` the samples, by `names` and by the reads' own `origins`.
Or a `sheet` or a file of files says so. `checks` refuses what is plainly wrong before any work, and compares the
samples' files once they are read. No numba.
"""
