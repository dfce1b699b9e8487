"""Kernels that count the k-mers of super-k-mer records in a hash table that fits the cache.

Records come sample by sample. When the sample changes, its counts are judged and folded into the
totals, so a k-mer takes the same room whatever the number of samples.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.kmers.layout import BIN_BITS, SIZE_BITS
from bubblecall.engine.kmers.split import record_bin
from bubblecall.engine.lowlevel.arrays import I64, U32, U64
from bubblecall.engine.lowlevel.intrinsics import prefetch
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.sorting import counts_to_starts
from bubblecall.engine.lowlevel.wide import (
    Wide,
    extract,
    is_other_key,
    load,
    reverse_complement,
    scramble,
    shift_left,
    smaller,
    store,
    with_low_bits,
)

# Item n of a spectrum: k-mers seen n times. The last item takes all above, and item 0 sums those k-mers' counts.
SPECTRUM_SIZE = 1001
MAX_TOTAL = (1 << 24) - 1  # a k-mer's total over the samples stops here

# A slot is a k-mer with its lowest bit set (so that 0 means free), then a word of these fields.
_COUNT = (1 << 38) - 1  # in the current sample; 2.7e11, more than the bases of 2.7 billion reads
_LISTED = 1 << 38  # in Tally.occupied
_TOTAL_SHIFT = 39
_SOLID_SHIFT = 63

_BATCH = 1024  # k-mers spelled before they are counted
_SPELLED_AT_ONCE = 16

# Items of Tally.state.
_SAMPLE, _TOUCHED, _OCCUPIED, _BITS = range(4)


class Rule(NamedTuple):
    """A k-mer is solid if some sample holds it from `min_counts` to `max_count` times.

    With a `min_total`, it is also solid if the samples that do not exceed `max_count` together reach that.
    """

    min_counts: I64
    max_count: int
    min_total: int = MAX_TOTAL + 1


class Tally(NamedTuple):
    """All slots are free between bins."""

    slots: U64
    touched: U32  # slots met in the current sample
    occupied: U32  # slots met in earlier samples
    batch: U64
    state: I64
    spectra: I64  # (samples, SPECTRUM_SIZE)

    @classmethod
    def allocate(cls, bits: int, words: int, samples: int) -> "Tally":
        return cls(
            np.zeros((1 << bits, words + 1), np.uint64),
            np.empty(1 << bits, np.uint32),
            np.empty(1 << bits, np.uint32),
            np.empty((_BATCH + 2 * _SPELLED_AT_ONCE, words), np.uint64),
            np.array([0, 0, 0, bits], np.int64),
            np.zeros((samples, SPECTRUM_SIZE), np.int64),
        )

    @staticmethod
    def slot_bytes(words: int) -> int:
        return 8 * words + 16


@step
def _size(record: Wide) -> Any:
    return i64(record[-1]) & (1 << SIZE_BITS) - 1


@step
def _spell(record: Wide, k: int, mask: Wide, batch: U64, spelled: int) -> Any:
    """Add the record's canonical k-mers to the batch. Spelling a fixed number lets the loop vectorise."""
    size = _size(record)
    opposite = shift_left(reverse_complement(record), 2 * (32 * len(record) - (size + k - 1)))
    first = 0
    while True:
        for i in range(_SPELLED_AT_ONCE):
            forward = extract(record, 2 * (first + i), mask)
            reverse = extract(opposite, 2 * (size - 1 - first - i) & 63, mask)
            store(batch, (spelled + first + i) * len(mask), with_low_bits(smaller(forward, reverse), 1))
        first += _SPELLED_AT_ONCE
        if first >= size:
            return spelled + size


@step
def _count_batch(tally: Tally, spelled: int, mask: Wide) -> None:
    slots, touched, words = tally.slots, tally.touched, len(mask)
    shift, last, met = u64(64 - tally.state[_BITS]), u64((1 << tally.state[_BITS]) - 1), u64(tally.state[_TOUCHED])
    for i in range(spelled):
        kmer = load(tally.batch, i * words, mask)
        slot = scramble(kmer) >> shift
        while is_other_key(load(slots, slot * u64(words + 1), mask), kmer):
            slot = (slot + u64(1)) & last
        store(slots, slot * u64(words + 1), kmer)
        at = slot * u64(words + 1) + u64(words)
        (fields,) = load(slots, at, (slot,))
        store(slots, at, (fields + u64(1),))
        touched[met] = slot
        met += u64(fields & u64(_COUNT) == 0)
    tally.state[_TOUCHED] = met


@step
def _close_sample(tally: Tally, rule: Rule, words: int) -> None:
    sample, occupied = tally.state[_SAMPLE], u64(tally.state[_OCCUPIED])
    spectrum, least, most = tally.spectra[sample], u64(rule.min_counts[sample]), u64(rule.max_count)
    for i in range(tally.state[_TOUCHED]):
        slot = tally.touched[i]
        fields = tally.slots[slot, words]
        count, total = fields & u64(_COUNT), fields >> u64(_TOTAL_SHIFT) & u64(MAX_TOTAL)
        spectrum[min(count, u64(SPECTRUM_SIZE - 1))] += 1
        if count >= SPECTRUM_SIZE - 1:
            spectrum[0] += i64(count)
        tally.occupied[occupied] = slot
        occupied += u64(fields & u64(_LISTED) == 0)
        solid = fields >> u64(_SOLID_SHIFT) | u64((count >= least) & (count <= most))
        total = min(total + count, u64(MAX_TOTAL)) if count <= most else total
        tally.slots[slot, words] = solid << u64(_SOLID_SHIFT) | total << u64(_TOTAL_SHIFT) | u64(_LISTED)
    tally.state[_TOUCHED], tally.state[_OCCUPIED] = 0, occupied


@step
def _harvest(tally: Tally, rule: Rule, mask: Wide, solid: U64, found: int) -> int:
    """Append the solid k-mers, each followed by its total, and free the table."""
    words = len(mask)
    _close_sample(tally, rule, words)
    for i in range(tally.state[_OCCUPIED]):
        slot = tally.occupied[i]
        fields = tally.slots[slot, words]
        total = fields >> u64(_TOTAL_SHIFT) & u64(MAX_TOTAL)
        for word in range(words):
            solid[u64(found), word] = tally.slots[slot, word] & mask[word]
            tally.slots[slot, word] = 0
        tally.slots[slot, words] = 0
        solid[u64(found), words] = total
        found += i64(fields >> u64(_SOLID_SHIFT)) | (i64(total) >= rule.min_total)
    tally.state[_OCCUPIED] = 0
    return found


@step
def _spell_batch(
    records: U64, row: int, stop: int, k: int, mask: Wide, like_record: Wide, tally: Tally, rule: Rule
) -> tuple[int, int]:
    """Spell records of one sample from `row` on; return the next row and the number of k-mers."""
    width, spelled = len(like_record), 0
    sample = record_bin(records, row, width)
    if i64(sample) != tally.state[_SAMPLE]:
        _close_sample(tally, rule, len(mask))
        tally.state[_SAMPLE] = sample
    while row < stop and spelled < _BATCH and record_bin(records, row, width) == sample:
        spelled = _spell(load(records, row * width, like_record), k, mask, tally.batch, spelled)
        row += 1
    return row, spelled


@kernel
def group_by_bin(
    records: U64, sample_starts: I64, like: Wide, first_bin: int, shift: int, grouped: U64, starts: I64, kmers: I64
) -> None:
    """Sort records into groups of `2 ** shift` bins, keeping the samples' order, and tag each with its sample."""
    width = len(like)
    for row in range(sample_starts[-1]):
        group = (record_bin(records, row, width) - u64(first_bin)) >> u64(shift)
        starts[group + u64(2)] += 1
        kmers[group] += _size(load(records, row * width, like))
    counts_to_starts(starts)
    for sample in range(len(sample_starts) - 1):
        for row in range(sample_starts[sample], sample_starts[sample + 1]):
            bin_number = record_bin(records, row, width)
            place = ((bin_number - u64(first_bin)) >> u64(shift)) + u64(1)
            store(grouped, starts[place] * width, load(records, row * width, like))
            grouped[u64(starts[place]), width - 1] ^= (bin_number ^ u64(sample)) << u64(SIZE_BITS)
            starts[place] += 1


def tag_with_sample(records: U64, sample: int) -> U64:
    records[:, -1] &= ~np.uint64((1 << BIN_BITS) - 1 << SIZE_BITS)
    records[:, -1] |= np.uint64(sample << SIZE_BITS)
    return records


@kernel
def count_groups(
    records: U64,
    starts: I64,
    kmers: I64,
    group: int,
    k: int,
    mask: Wide,
    like_record: Wide,
    tally: Tally,
    rule: Rule,
    solid: U64,
    found: int,
) -> tuple[int, int]:
    """Count from `group` on, up to one that might overfill the table or `solid`; return it and the new `found`."""
    while group < len(kmers) and 2 * kmers[group] <= len(tally.slots) and found + kmers[group] < len(solid):
        bits = 8
        while 1 << bits < 2 * kmers[group]:
            bits += 1
        tally.state[_BITS] = bits
        row, stop = starts[group], starts[group + 1]
        while row < stop:
            row, spelled = _spell_batch(records, row, stop, k, mask, like_record, tally, rule)
            _count_batch(tally, spelled, mask)
        found = _harvest(tally, rule, mask, solid, found)
        group += 1
    return group, found


@step
def _keep_slice(tally: Tally, spelled: int, mask: Wide, slices: int, wanted: int) -> int:
    """This table is too large for the cache, so the slots start loading."""
    batch, kept = tally.batch, 0
    for i in range(spelled):
        kmer = load(batch, i * len(mask), mask)
        store(batch, kept * len(mask), kmer)
        prefetch(tally.slots, (scramble(kmer) >> u64(64 - tally.state[_BITS])) * u64(len(mask) + 1))
        kept += i64(scramble((scramble(kmer),)) >> u64(32)) & (slices - 1) == wanted
    return kept


@kernel
def count_slice(
    records: U64, slices: int, wanted: int, k: int, mask: Wide, like_record: Wide, tally: Tally, rule: Rule
) -> bool:
    """Go on counting one of `slices` (a power of two) shares of the k-mers. False if the table is too full."""
    row = 0
    while row < len(records):
        row, spelled = _spell_batch(records, row, len(records), k, mask, like_record, tally, rule)
        if 4 * (tally.state[_TOUCHED] + tally.state[_OCCUPIED] + spelled) > 3 * len(tally.slots):
            return False
        _count_batch(tally, _keep_slice(tally, spelled, mask, slices, wanted), mask)
    return True


@kernel
def harvest_slice(tally: Tally, rule: Rule, mask: Wide, solid: U64) -> Any:
    return _harvest(tally, rule, mask, solid, 0)
