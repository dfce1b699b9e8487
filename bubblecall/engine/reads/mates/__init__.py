"""From the parsed reads of one file or two to *molecules*: pairs of mates, and single reads.

Mates are known by their names, and only where they come together: at the same place in `two_files`, or next to each
other in one that is `interleaved`. So memory stays bounded, and the pairs do not depend on where blocks end.
"""
