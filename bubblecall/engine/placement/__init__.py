"""From a finished variant table and a reference genome to each site's position and alleles there.

The `reference` is cleaned and indexed once. A site is read with its contig around it (`context`), BWA proposes loci
(`hits`), and the contig's `flanks` choose among them. Its alleles are carried over (`projection`) by an `alignment`
between anchors outside any tandem repeat. `locate` runs these steps, and the `stage` writes the files again.
"""
