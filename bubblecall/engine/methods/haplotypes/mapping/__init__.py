"""From a sample's reads to alignments on the backbone, spilled by region.

Sampled words suggest places, and the read is aligned at each, with gaps if they help. The lead of the best place over
the next is the mapping quality. The unit is the molecule: two `mates` are placed together, and the rest of a read that
aligns only in part is mapped too.
"""
