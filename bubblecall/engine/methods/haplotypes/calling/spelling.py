"""A site's alleles as text."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, Array, ranges, starts_of
from bubblecall.engine.methods.haplotypes.calling.candidates import Sites


def spell_alleles(sites: Sites, alleles: I64, position: I64, counts: I64, bases: U8) -> tuple[U8, I64]:
    """Alleles as VCF writes them: a first base, what is inserted, and the rest of the site's longest deletion."""
    size, at = sites.size[alleles], np.repeat(position, counts)
    longest = np.repeat(np.maximum.reduceat(size, starts_of(counts)[:-1]), counts) if len(size) else size
    inserted, deleted = np.maximum(-size, 0), np.maximum(size, 0)
    lengths = 1 + inserted + longest - deleted
    starts = starts_of(lengths)[:-1]
    text = np.empty(lengths.sum(), np.uint8)
    text[starts] = np.where(size == 0, sites.base[alleles], bases[at])
    text[ranges(starts + 1, inserted)] = _unpack(
        sites.inserted, np.repeat(alleles, inserted), ranges(0 * inserted, inserted)
    )
    text[ranges(starts + 1 + inserted, longest - deleted)] = bases[ranges(at + 1 + deleted, longest - deleted)]
    return text, lengths


def _unpack(words: Array, rows: I64, at: I64) -> Array:
    bases: Array = words[rows, at >> 5] >> (62 - 2 * (at & 31)).astype(np.uint64) & np.uint64(3)
    return bases
