"""From bubbles' paths and a sample's reads to each path's depth, base quality and least covered k-mer.

The paths are indexed by windows, a batch at a time, and reads are laid on them without gaps.
"""
