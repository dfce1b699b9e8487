"""The search: buckets are gathered, sorted and scanned for calls, and then forgotten."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U64
from bubblecall.engine.methods.ebwt.buckets import BUCKETS, REST_BITS, REST_SHIFT, Buckets
from bubblecall.engine.methods.ebwt.calls import CALL, Found, Workspace, call_clusters
from bubblecall.engine.methods.ebwt.clusters import CLUSTER_BYTES_PER_SUFFIX, Clusters, find_clusters
from bubblecall.engine.methods.ebwt.rules import Rules, Samples
from bubblecall.engine.methods.ebwt.suffixes import Sorter
from bubblecall.engine.methods.ebwt.text import Text
from bubblecall.engine.model.parameters import Parameters
from bubblecall.engine.runtime.files import Appender
from bubblecall.engine.runtime.memory import MIB, Budget
from bubblecall.engine.runtime.partitioning import partition_ranges
from bubblecall.engine.runtime.spill import PartitionWriter
from bubblecall.engine.runtime.threads import Team

_PURPOSE = "sorting the suffixes"
_LEAST_CAPACITY = 1 << 18  # the suffixes that a thread sorts at once; a larger interval is skipped...
_CAPACITY_INTERVALS = 16  # ...unless it is within so many typical ones
_TASK_SUFFIXES = 1 << 17
_FOUND_CALLS, _FOUND_READS = 1 << 11, 1 << 16
_THREAD_BYTES = 12 * MIB  # the counts, what is found and its copies, and the bounds of a large bucket's intervals
_PASS_BYTES = 512 * MIB  # or twice the text; more would save little time
_SURVEYED_SUFFIXES = 1 << 20
_SURVEY_BYTES = 32  # per suffix
_SURVEYED_BUCKET = int("1032013", 4)  # CATGACT: an ordinary word in genomes of any composition
_COUNTING_SHARE = 0.1  # of the time


@dataclass(frozen=True)
class Scan:
    rules: Rules
    suffixes: int
    typical_interval: int
    cluster_sizes: I64
    skipped_intervals: int


class CallWriter:
    """Takes calls from several threads, in any order. Their reads are partitioned by sample."""

    def __init__(self, calls: Appender, reads: PartitionWriter, sample_starts: I64) -> None:
        self._calls, self._reads, self._sample_starts = calls, reads, sample_starts

    def take(self, found: Found) -> None:
        calls, reads = found.filled
        first_call = self._calls.append(found.calls[:calls]) // CALL.itemsize
        rows = found.reads[np.argsort(found.reads[:reads, 0])]
        rows[:, 1] += 2 * first_call
        self._reads.add(rows.view(np.uint64), np.searchsorted(rows[:, 0], self._sample_starts))
        found.filled[:] = 0


def least_bytes(words: int) -> int:
    """For a text of so many words and its scan, unless a bucket is unusually large."""
    return 18 * words + _THREAD_BYTES + min(_SURVEY_BYTES * _SURVEYED_SUFFIXES, 4096 * words)


def scan(
    text: Text,
    samples: Samples,
    parameters: Parameters,
    writer: CallWriter,
    budget: Budget,
    advance: Callable[[float], None],
) -> Scan:
    buckets = Buckets.count(text, parameters.min_shared_context, Team(budget.workers(_THREAD_BYTES, _PURPOSE)))
    suffixes, largest = int(buckets.sizes.sum()), int(buckets.sizes.max())
    advance(_COUNTING_SHARE)
    typical = _typical_interval(buckets, budget)
    rules = Rules.of(parameters, samples, suffixes, typical)
    capacity = min(max(_LEAST_CAPACITY, _CAPACITY_INTERVALS * typical), suffixes)
    thread_bytes = _THREAD_BYTES + capacity * (Sorter.BYTES_PER_SUFFIX + CLUSTER_BYTES_PER_SUFFIX + 1)
    budget.require(thread_bytes + 8 * largest, _PURPOSE)
    # Threads take at most half of the room, for smaller passes mean more of them.
    spare = budget.spare()
    team = Team(max(1, min(budget.threads, min(spare // 2, spare - 8 * largest) // thread_bytes)))
    room = min(spare - team.size * thread_bytes, max(_PASS_BYTES, 4 * text.bases.nbytes))
    passes = list(buckets.passes(room // 8))
    records = np.empty(max((buckets.sizes[run.start : run.stop].sum() for run in passes), default=0), np.uint64)
    scanners = [_Scanner(text, samples, rules, capacity, writer) for _ in range(team.size)]

    def work(task: tuple[I64, int], scanner: _Scanner) -> None:
        scanner.scan(records, *task)
        advance((1 - _COUNTING_SHARE) * (task[0][-1] - task[0][0]) / suffixes)

    skipped = 0
    for run in passes:
        tasks = list(_tasks(records, buckets.gather(run, records), run.start, capacity))
        fitting = [(bounds, bucket) for bounds, bucket in tasks if bounds[-1] - bounds[0] <= capacity]
        skipped += len(tasks) - len(fitting)
        team.map(work, fitting, scanners.copy().pop)
    for scanner in scanners:
        writer.take(scanner.found)
    return Scan(rules, suffixes, typical, np.sum([scanner.clusters.sizes for scanner in scanners], axis=0), skipped)


class _Scanner:
    """One thread's work."""

    def __init__(self, text: Text, samples: Samples, rules: Rules, capacity: int, writer: CallWriter) -> None:
        self._text, self._samples, self._rules, self._writer = text, samples, rules, writer
        self._sorter, self.clusters = Sorter(text, capacity), Clusters.allocate(capacity)
        self._space = Workspace.allocate(rules, len(samples.min_counts), capacity)
        self.found = Found.allocate(_FOUND_CALLS, _FOUND_READS)

    def scan(self, records: U64, bounds: I64, first_bucket: int) -> None:
        text, rules, suffixes = self._text, self._rules, self._sorter.suffixes
        count = self._sorter.sort(records, bounds, first_bucket, rules.least, rules.sampling_bits)
        rows = self.clusters.rows[: find_clusters(text, suffixes, count, rules, self.clusters)]
        while len(rows := rows[call_clusters(text, suffixes, rows, self._samples, rules, self._space, self.found) :]):
            if self.found.filled.any():
                self._writer.take(self.found)
            else:
                self.found = Found.allocate(2 * len(self.found.calls), 2 * len(self.found.reads))


def _tasks(records: U64, starts: I64, first_bucket: int, capacity: int) -> Iterator[tuple[I64, int]]:
    """The bounds of a few buckets or of some intervals of a large one, and the first bucket's number.

    Only a single interval can be larger than `capacity`.
    """
    for run in partition_ranges(np.diff(starts), min(_TASK_SUFFIXES, capacity)):
        start, stop = starts[run.start], starts[run.stop]
        if stop - start <= capacity:
            yield starts[run.start : run.stop + 1], first_bucket + run.start
            continue
        bounds = start + _interval_bounds(records[start:stop])
        for intervals in partition_ranges(np.diff(bounds), capacity):
            yield bounds[[intervals.start, intervals.stop]], first_bucket + run.start


def _interval_bounds(bucket: U64) -> I64:
    """Sorts the bucket's records in place."""
    bucket.sort()
    firsts = np.searchsorted(bucket, np.arange(1 << REST_BITS, dtype=np.uint64) << REST_SHIFT)
    return np.append(firsts, len(bucket))


def _typical_interval(buckets: Buckets, budget: Budget) -> int:
    """The size of the interval that the median suffix is in, from the buckets around a fixed one."""
    sizes, span = buckets.sizes, BUCKETS
    while span > 1 and sizes[(run := _around(span)).start : run.stop].sum() > _SURVEYED_SUFFIXES:
        span //= 4
    run = _around(span)
    count = int(sizes[run.start : run.stop].sum())
    budget.require(_SURVEY_BYTES * count, _PURPOSE)
    records = np.empty(count, np.uint64)
    starts = buckets.gather(run, records)
    records >>= REST_SHIFT
    records |= np.repeat(np.arange(span, dtype=np.uint64) << REST_BITS, np.diff(starts))
    intervals = np.sort(np.unique(records, return_counts=True)[1])
    return int(intervals[np.searchsorted(np.cumsum(intervals), count / 2)]) if count else 1


def _around(span: int) -> range:
    return range(_SURVEYED_BUCKET // span * span, (_SURVEYED_BUCKET // span + 1) * span)
