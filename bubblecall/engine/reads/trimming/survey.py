"""Learning from a library's first molecules which adapters it has, and how much evidence a cut needs.

A cut is made where it is about as likely right as wrong. So a common adapter or dark tail needs fewer bases.
"""

import math
from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8
from bubblecall.engine.lowlevel.jit import kernel
from bubblecall.engine.lowlevel.lanes import next_read_end
from bubblecall.engine.reads.first_reads import LONG_READ_BASES
from bubblecall.engine.reads.trimming.adapters import UNSEEN_BITS, Adapters, find_adapter
from bubblecall.engine.reads.trimming.kits import LISTED
from bubblecall.engine.reads.trimming.matching import quad_buffer
from bubblecall.engine.reads.trimming.tails import SURE_TAIL_BITS, C, G, before_tail
from bubblecall.engine.reads.trimming.trim import Rules, lit_part
from bubblecall.engine.reads.trimming.unlisted import unlisted_adapters

_SIGHTING_BITS = 22  # chance gives that in one survey of a hundred
_LEAST_SIGHTINGS = 3
# Inserts grow commoner with length, so adapters crowd towards the read's end: as if all started in this many places.
_ADAPTER_PLACES = 16
_FEWEST_BITS = 6


@dataclass(frozen=True)
class Survey:
    rules: Rules
    adapters: list[str]  # that the library shows: kits by name, others by sequence


def survey(codes: U8, size: int) -> Survey:
    sequences = [*LISTED, *unlisted_adapters(codes, size)]
    sightings, tails = np.zeros(len(sequences), np.int64), np.zeros(4, np.int64)
    sought = Adapters.of(sequences, [_SIGHTING_BITS] * len(sequences))
    reads = _count_sightings(codes, size, sought, quad_buffer(), sightings, tails)
    adapter_bits = [_bits_needed(count, reads * _ADAPTER_PLACES, UNSEEN_BITS) for count in sightings.tolist()]
    # A genome's own runs end as many reads in C as in G. A cluster may go dark at any base.
    dark_tail_bits = _bits_needed(int(tails[G] - 2 * tails[C]), size, SURE_TAIL_BITS)
    shown = (LISTED.get(each, each) for each, bits in zip(sequences, adapter_bits, strict=True) if bits < UNSEEN_BITS)
    return Survey(Rules(Adapters.of(sequences, adapter_bits), dark_tail_bits), list(dict.fromkeys(shown)))


def _bits_needed(sightings: int, places: int, if_unseen: int) -> int:
    """To outweigh the odds against a start at one given place."""
    if sightings < _LEAST_SIGHTINGS:
        return if_unseen
    return min(max(int(math.log2(places / sightings)), _FEWEST_BITS), if_unseen)


@kernel
def _count_sightings(codes: U8, size: int, adapters: Adapters, quads: U8, sightings: I64, tails: I64) -> int:
    """Count the reads with each adapter, and the others with a tail of C or G. Returns how many reads there are."""
    start = reads = 0
    while start < size:
        end = next_read_end(codes, start)
        if end - start <= LONG_READ_BASES:
            read = lit_part(codes, start, end, SURE_TAIL_BITS, quads, 0)
            _, adapter = find_adapter(codes, quads, read, adapters, True)
            if adapter >= 0:
                sightings[adapter] += 1
            else:
                for base in (C, G):
                    tails[base] += before_tail(codes, start, end - start, base, SURE_TAIL_BITS) < end - start
        start, reads = end + 1, reads + 1
    return reads
