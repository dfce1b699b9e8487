"""From the graph and the reads to a draft of the backbone.

Reads are followed through the graph (`threading`) and their paths counted in a `trie`. `walks` go from seed unitigs,
and take the way with the best `read_support` at each fork; in a repeat longer than a read, `mate_links` choose. One
that rejoins an earlier walk on both sides is another allele and is dropped. The others are spelled end to end as
contigs (`layout`).
"""
