"""Recognising a variant by the bases beside it, whichever sequence and strand it was reported on.

Each pair of a site's alleles has two anchors: the 20 bases that lead up to it, on either strand. They lie outside
the repeat in which an indel can slide, so they do not depend on how the indel was aligned or on which allele is REF.
A key is `anchor << 16 | indel length << 4 | the set of a SNP's two bases`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bubblecall.analysis.results.blocks import Block, blocks
from bubblecall.analysis.results.words import packed, reverse_complement
from bubblecall.engine.lowlevel.arrays import I32, I64, U8, U64, Array, Bools, ranges
from bubblecall.engine.model.table import VariantTable

ANCHOR = 20
_DETAIL_BITS = 16
_LONGEST_INDEL = 4095
_SITES_AT_ONCE = 2048
_MOST_SIEVE_BITS = 26


@dataclass(frozen=True)
class Anchors:
    keys: U64  # sorted
    rows: I32
    spans: I32  # bases of the sequence between a pair's two anchors

    @cached_property
    def _sieve(self) -> Bools:
        """By a word's low bits: whether it may be an anchor. Most words are none, and so need no search."""
        sieve = np.zeros(1 << min(len(self.keys).bit_length() + 4, _MOST_SIEVE_BITS), np.bool_)
        sieve[self.keys >> _DETAIL_BITS & len(sieve) - 1] = True
        return sieve

    def find(self, words: U64) -> tuple[I64, I64]:
        """For each match, which of the words it is, and which of the anchors."""
        likely = np.flatnonzero(self._sieve.take(words.view(np.int64) & len(self._sieve) - 1))
        likely = likely[np.argsort(words[likely])]  # searching in order spares the cache
        first, stop = np.searchsorted(self.keys, np.stack([words[likely], words[likely] + 1]) << _DETAIL_BITS)
        return np.repeat(likely, stop - first), ranges(first, stop - first)

    def variable_bases(self, sequence: U8, own_row: int) -> Bools:
        """Per base of any sequence: a site other than `own_row` lies there."""
        variable = np.zeros(len(sequence), np.bool_)
        for strand, marks in ((sequence, variable), (reverse_complement(sequence), variable[::-1])):
            offsets, found = self.find(packed(sliding_window_view(strand, ANCHOR)))
            starts = offsets + ANCHOR
            others = self.rows[found] != own_row
            for start, span in set(zip(starts[others].tolist(), self.spans[found][others].tolist(), strict=True)):
                marks[start : start + max(span, 1)] = True
        return variable


def anchors_of(table: VariantTable, rows: Array | None = None) -> Anchors:
    empty = (np.empty(0, np.uint64), np.empty(0, np.int32), np.empty(0, np.int32))
    parts = [part for block in blocks(table, rows) for part in _of_block(block)]
    keys, owners, spans = map(np.concatenate, zip(empty, *parts, strict=True))
    order = np.argsort(keys)
    return Anchors(keys[order], owners[order], spans[order])


def near_another_sequences_site(table: VariantTable, reach: int) -> Bools:
    """Per site: the far anchor of a site of another sequence starts within `reach` bases of it."""
    anchors, near = anchors_of(table), np.zeros(len(table), np.bool_)
    text = table.sequence_text
    # Columns run towards the site, as anchors do; `gaps` is how far each word stops short of it.
    outward, gaps = np.arange(reach + ANCHOR, 1, -1), np.arange(reach, 0, -1)
    for start in range(0, len(table), _SITES_AT_ONCE):
        rows = np.arange(start, min(start + _SITES_AT_ONCE, len(table)))
        block, sequence = Block(table, rows), table.sequence[rows]
        origin, end = table.sequence_starts[sequence], table.sequence_starts[sequence + 1]
        first = origin + table.position[rows]
        last = first + block.allele_lengths[block.first] - 1
        left = text.take(first[:, None] - outward, mode="clip")
        right = reverse_complement(text.take(last[:, None] + outward[::-1], mode="clip"))
        for letters, room in ((left, first - origin), (right, end - 1 - last)):
            words, found = anchors.find(_every_word(letters).ravel())
            sites, columns = np.divmod(words, reach)
            others = anchors.rows[found]
            real = (gaps[columns] + ANCHOR <= room[sites]) & (table.sequence[others] != sequence[sites])
            near[rows[sites[real]]] = near[others[real]] = True
    return near


def _every_word(letters: U8) -> U64:
    """Of each row. An anchor is put together from five words of 4 bases, which is faster than from 20 bases."""
    quads, count = packed(sliding_window_view(letters, 4, axis=1)), letters.shape[1] - ANCHOR + 1
    words = quads[:, :count].copy()
    for offset in range(4, ANCHOR, 4):
        words <<= 8
        words |= quads[:, offset : offset + count]
    return words


def _of_block(block: Block) -> Iterator[tuple[U64, I32, I32]]:
    table, lengths = block.table, block.allele_lengths
    if len(table.sequence_text) < ANCHOR:
        return
    windows = sliding_window_view(table.sequence_text, ANCHOR)
    # How far into the sequence each allele's deletion and sliding reach.
    reach = np.maximum(block.per_allele(lengths[block.first]) - lengths, 0) + table.repeat[block.alleles]
    for one, other in combinations(range(block.allele_counts.max(initial=0)), 2):
        sites = np.flatnonzero(block.allele_counts > other)
        rows, pair = block.rows[sites].astype(np.int32), block.first[sites] + np.array([[one], [other]])
        size = np.minimum(np.abs(lengths[pair[0]] - lengths[pair[1]]), _LONGEST_INDEL)
        origin, end = table.sequence_starts[table.sequence[rows] + np.array([[0], [1]])]
        start = origin + table.position[rows] + (size > 0)
        span = np.where(size > 0, reach[pair].max(axis=0), 1).astype(np.int32)
        letters = block.first_letters[pair]

        fits = start - ANCHOR >= origin
        fits[fits] = _all_known(windows[start[fits] - ANCHOR])
        yield _keys(windows[start[fits] - ANCHOR], size[fits], letters[:, fits]), rows[fits], span[fits]
        fits = start + span + ANCHOR <= end
        fits[fits] = _all_known(windows[(start + span)[fits]])
        after = reverse_complement(windows[(start + span)[fits]])
        yield _keys(after, size[fits], reverse_complement(letters[:, fits].T).T), rows[fits], span[fits]


def _all_known(anchors: U8) -> Bools:
    """The N between a locus' mates would be packed as G."""
    return np.asarray((anchors != ord("N")).all(axis=1))


def _keys(anchors: U8, sizes: Array, letters: U8) -> U64:
    bits = 1 << (letters >> 1 & 3)
    detail = np.where(sizes > 0, sizes << 4, bits[0] | bits[1])
    return np.asarray(packed(anchors) << _DETAIL_BITS | detail.astype(np.uint64))
