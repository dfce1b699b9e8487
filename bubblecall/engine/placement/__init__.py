"""From a finished variant table and a reference genome to each site's position and alleles there.

The `reference` is cleaned and indexed once. Each allele's path is mapped with BWA (`locate`), and the site is carried
over through the alignment (`projection`). The `stage` then writes the files with positions again.
"""
