"""Marking the members of repeat families, however far apart. Reads of members that the backbone lacks map to them."""

from functools import partial

from bubblecall.engine.lowlevel.arrays import Bools
from bubblecall.engine.lowlevel.jit import i64, kernel
from bubblecall.engine.methods.haplotypes.backbone import STRETCH_BITS, Backbone
from bubblecall.engine.methods.haplotypes.seeds import Seeds, have_one_word, position_of
from bubblecall.engine.runtime.threads import Team

_LEAST_MEMBERS = 4  # that share a word; fewer may be alleles
_MOST_COMPARED = 16


def mask_families(seeds: Seeds, backbone: Backbone, team: Team) -> None:
    team.each_slice(partial(_mark, seeds, backbone.in_family), 1 << seeds.bits)


@kernel
def _mark(seeds: Seeds, in_family: Bools, first_bucket: int, stop_bucket: int) -> None:
    for bucket in range(first_bucket, stop_bucket):
        first, stop = i64(seeds.bucket_starts[bucket]), i64(seeds.bucket_starts[bucket + 1])
        for entry in range(first, stop if stop - first >= _LEAST_MEMBERS else first):
            members = 0
            for other in range(max(entry - _MOST_COMPARED, first), min(entry + _MOST_COMPARED, stop)):
                members += have_one_word(seeds, entry, other)
            if members >= _LEAST_MEMBERS:
                in_family[position_of(seeds, entry) >> STRETCH_BITS] = True
