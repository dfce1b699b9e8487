"""Cutting what is not the sample's off the ends of reads: adapters, and the `tails` of clusters that went dark.

Mates whose `overlaps` show a short insert are cut to it. Other reads are searched for `adapters`. A `survey` of the
first reads tells which the library has and how often, and so how many bits of evidence (see `matching`) a cut needs.
"""
