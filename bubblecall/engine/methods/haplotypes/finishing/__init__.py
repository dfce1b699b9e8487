"""From the draft's contigs to a backbone that holds each locus once, in as few pieces as the reads allow.

The graph keeps apart alleles that share no k-mer, and breaks where reads are thin. So a `trial_mapping` of some reads
gives the depth, the mates that link contigs and the reads that overhang them. The extended contigs are aligned to each
other (`overlaps`). Where an overlap is likely one locus (`same_locus`), `merging` drops, joins or trims a contig.
The members of repeat `families` are marked, for judging sites later.
"""
