"""A result folder, opened for questions.

It gives the table's sites in `blocks` of bounded size. An `index` kept beside the table holds the `measures` that are
filtered and sorted by, and the `words` that find a pasted sequence.
"""
