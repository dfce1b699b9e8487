"""Rewrite test-data/: a made-up genome, and reads of it with and without two SNPs and an insertion.

Run `python -m galaxy.make_test_data` in the project's folder.
"""

import gzip
import random
from pathlib import Path

from tests.simulate import genome, other_base, reverse_complement, with_variants

READ, FRAGMENT, STEP = 100, 220, 4

rng, folder = random.Random(1), Path(__file__).parent / "test-data"
wild = genome(rng, 1300)
variants = [(at, wild[at], other_base(rng, wild[at])) for at in (300, 900)]
variants.append((600, wild[600], wild[600] + "GA" + other_base(rng, wild[600])))
(folder / "genome.fasta").write_text(f">chr1\n{wild}\n")
for name, bases in {"wild": wild, "mutant": with_variants(wild, variants)}.items():
    fragments = [bases[start : start + FRAGMENT] for start in range(0, len(bases) - FRAGMENT, STEP)]
    for mate, strands in enumerate([fragments, map(reverse_complement, fragments)], 1):
        text = "".join(f">r{number}/{mate}\n{strand[:READ]}\n" for number, strand in enumerate(strands))
        (folder / f"{name}_{mate}.fasta.gz").write_bytes(gzip.compress(text.encode(), mtime=0))
