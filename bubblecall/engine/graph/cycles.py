"""Cutting circular unitigs at a fixed place. Gluing cuts them wherever it first meets them."""

from bubblecall.engine.graph.unitigs import Graph, arc_base, arc_kmers, arc_length, spell
from bubblecall.engine.lowlevel.arrays import U64
from bubblecall.engine.lowlevel.jit import kernel, u64
from bubblecall.engine.lowlevel.packed import BASES_PER_WORD


def recut(glued: Graph, first_cycle: int) -> None:
    """Make the unitigs from this one on start at their least k-mers."""
    first_word = int(glued.starts[first_cycle]) // BASES_PER_WORD
    words, starts = glued.words[first_word:], glued.starts[first_cycle:] - BASES_PER_WORD * first_word
    _rotate(glued._replace(words=words.copy(), starts=starts), words)


@kernel
def _rotate(cycles: Graph, words: U64) -> None:
    for unitig in range(len(cycles.starts) - 1):
        kmers, least, start = arc_kmers(cycles, 2 * unitig), (~u64(0), ~u64(0)), (0, 0)
        for arc in range(2 * unitig, 2 * unitig + 2):
            for at in range(kmers):
                kmer = spell(cycles, arc, at, cycles.k)
                least, start = (kmer, (arc, at)) if kmer < least else (least, start)
        for at in range(arc_length(cycles, 2 * unitig)):
            position = cycles.starts[unitig] + at
            base, shift = arc_base(cycles, start[0], (start[1] + at) % kmers), u64(62 - 2 * (position & 31))
            words[position >> 5] = words[position >> 5] & ~(u64(3) << shift) | u64(base) << shift
