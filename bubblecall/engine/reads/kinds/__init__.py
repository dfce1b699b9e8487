"""What kind of library the reads are of: shotgun, amplicons or a restriction digest.

In: the first stored reads of some libraries. Out: a `Protocol`, which names the cut sites and cuts off what leads them.
Reads of a digest or of amplicons start at a few places, and only a digest's all start with the same few bases.
"""
