"""The backbone as the mapper needs it: with its words indexed, and scores that suit the reads' divergence."""

from typing import NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, U64
from bubblecall.engine.lowlevel.lanes import LANES
from bubblecall.engine.lowlevel.packed import blank, pack
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.mapping.scores import Scoring
from bubblecall.engine.methods.haplotypes.regions import region_bits
from bubblecall.engine.methods.haplotypes.seeds import Seeds
from bubblecall.engine.runtime.memory import Budget
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.threads import Team

SEED_SIZE = 21
SPARSITY = 2

_DIVERSE = 0.005  # from this divergence on, some reads have no whole word of that size
_LEAST_SEED_SIZE = 15
_CHANCE_BITS = 9  # a word is found by chance once in 2 ** this many times, at most
# All reads of a RAD allele have the same words, so if none of those is indexed, the allele is lost whole.
_LEAST_LOCUS_SEED_SIZE, _LOCUS_CHANCE_BITS = 13, 4
_DENSE_BITS = 24  # loci of up to 2 ** this many bases have every word indexed
_LEAST_REACH = 64  # indels are aligned even if they are not asked for, or they would pass for SNPs


class BackboneIndex(NamedTuple):
    bases: U8
    seeds: Seeds
    scoring: Scoring
    region_bits: int


def index_backbone(run: Run, backbone: Backbone, *, of_loci: bool = False) -> BackboneIndex:
    """Only words that reach into a contig's own part are indexed, so a read wholly in a borrowed end goes home."""
    length, divergence = len(backbone.bases), float(backbone.divergence[0])
    size, sparsity = shortest_seed(length) if divergence >= _DIVERSE else SEED_SIZE, SPARSITY
    if of_loci:
        bits = backbone.own_length.bit_length()
        size = max((bits + _LOCUS_CHANCE_BITS) // 2 | 1, _LEAST_LOCUS_SEED_SIZE)
        sparsity = min(max(bits - _DENSE_BITS, 0), SPARSITY)
    size = min(size, run.parameters.kmer_size)
    starts = np.maximum(backbone.own_starts - size + 1, backbone.starts)
    stops = np.minimum(backbone.own_stops + size - 1, backbone.stops)
    seeds, _ = index_words(backbone.bases, starts, stops, size, run.budget, sparsity)
    scoring = Scoring.of(divergence, max(run.parameters.max_indel, _LEAST_REACH))
    return BackboneIndex(backbone.bases, seeds, scoring, region_bits(length))


def shortest_seed(length: int) -> int:
    """The least size at which words are seldom found by chance among so many bases."""
    return min(max((length.bit_length() + _CHANCE_BITS) // 2 | 1, _LEAST_SEED_SIZE), SEED_SIZE)


def index_words(
    bases: U8, starts: I64, stops: I64, size: int, budget: Budget, sparsity: int = SPARSITY
) -> tuple[Seeds, U64]:
    """Those inside these stretches. Also the bases, packed."""
    budget.require(len(bases) // 4 + Seeds.nbytes(len(bases), sparsity), "indexing the backbone")
    words = blank(len(bases))
    pack(bases, len(bases) - LANES, words)
    return Seeds.of(words, starts, stops, size, sparsity, Team(budget.threads)), words
