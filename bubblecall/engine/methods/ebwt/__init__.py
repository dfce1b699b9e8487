"""From the reads alone to variants, by their extended Burrows-Wheeler transform, with no graph and no k.

The reads' `suffixes` are sorted a few `buckets` at a time. A cluster of suffixes that follow two different bases is a
call, and the calls of one variant are merged into a site.
"""
