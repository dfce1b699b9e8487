"""The method of DiscoSnp++: from the graph and the reads to pairs of paths that part and meet again.

The `finder` runs the `search` from every fork. Reads are mapped to the paths (`evidence`), and a bubble is kept if
reads cover each path in some sample.
"""
