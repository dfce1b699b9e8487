"""`--method ebwt`: variants from clusters in the extended Burrows-Wheeler transform of the reads."""
