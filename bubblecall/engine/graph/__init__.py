"""From solid k-mers to the compacted de Bruijn graph: packed unitigs, their coverage and their links.

Each partition's k-mers are joined into `pieces`, which are glued across partitions, put in an order that depends on
their sequence alone, and linked. The graph is `stored` as a checkpoint, or kept for later runs.
"""
