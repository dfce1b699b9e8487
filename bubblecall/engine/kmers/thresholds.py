"""Choosing each sample's minimum count, where it is left to the engine."""

from collections.abc import Sequence

import numpy as np

from bubblecall.engine.kmers.count_table import MAX_TOTAL, Rule
from bubblecall.engine.kmers.counter import Counter, CounterSize, SuperKmers
from bubblecall.engine.kmers.spectrum import find_peak, min_count_of
from bubblecall.engine.lowlevel.arrays import I64
from bubblecall.engine.model.parameters import MAX_COUNT
from bubblecall.engine.runtime.partitioning import partition_ranges
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.spill import PartitionReader
from bubblecall.engine.runtime.threads import Team

_SURVEYED_BASES = 2_000_000  # a share of the bins that holds at least this many gives a smooth spectrum
_SMALLEST_SHARE_BITS = 8  # every layout has at least this many partition bits, so all survey the same bins
_NOTHING_SOLID = Rule(np.array([MAX_COUNT + 1]), MAX_COUNT)


def choose_rule(run: Run, source: SuperKmers, bases: list[int], *, pooled: bool) -> Rule:
    """`bases` are each sample's. With `pooled`, k-mers that the samples support together are solid too."""
    asked = [each.min_count for each in run.graph_sets]
    surveys = [(source.samples[i], bases[i]) for i, count in enumerate(asked) if count == "auto"]
    if pooled:
        surveys.insert(0, ([file for files, _ in surveys for file in files], sum(size for _, size in surveys)))
    size = CounterSize.within(run.budget, source)
    spectra = Team(size.threads).map(lambda survey, _: _survey(source, size, *survey), surveys, lambda: None)
    peaks = [find_peak(spectrum) for spectrum in spectra]
    of_samples = iter(peaks[pooled:])
    min_counts = [
        min_count_of(next(of_samples), ploidy=ploidy, pooled=pooled) if count == "auto" else count
        for count, ploidy in zip(asked, threshold_ploidies(run), strict=True)
    ]
    min_total = min_count_of(peaks[0]) if pooled and peaks[0] else MAX_TOTAL + 1
    return Rule(np.array(min_counts, np.int64), run.parameters.max_count, min_total)


def threshold_ploidies(run: Run) -> list[int]:
    """Only a polyploid's automatic threshold depends on its ploidy. Every other is taken as a diploid's."""
    return [max(run.copies(each.sample), 2) if each.min_count == "auto" else 2 for each in run.graph_sets]


def _survey(source: SuperKmers, size: CounterSize, files: Sequence[PartitionReader], bases: int) -> I64:
    """The spectrum of these files, taken as one sample, in a share of the bins."""
    sample = SuperKmers(source.layout, [files])
    share_bits = min(max(bases // _SURVEYED_BASES, 1).bit_length() - 1, _SMALLEST_SHARE_BITS)
    counter, sizes = Counter(sample, _NOTHING_SOLID, size), sample.sizes
    for partitions in partition_ranges(sizes, size.records, range(len(sizes) >> share_bits)):
        for _ in counter.solid_kmers(partitions):
            pass
    spectrum: I64 = counter.take_spectra()[0]
    return spectrum
