"""Spilled records come back the same, through the cache or past it."""

import errno
import random
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from bubblecall import engine
from bubblecall.engine.graph import build
from bubblecall.engine.kmers import counter
from bubblecall.engine.reads import stage
from bubblecall.engine.runtime import direct, read_ahead
from bubblecall.engine.runtime.checkpoints import Checkpoint
from bubblecall.engine.runtime.direct import DirectDisk, choose_disk
from bubblecall.engine.runtime.disk import CACHED_DISK
from bubblecall.engine.runtime.machine import machine_memory
from bubblecall.engine.runtime.memory import Budget
from bubblecall.engine.runtime.read_ahead import DirectFetcher
from bubblecall.engine.runtime.spill import Chunk, PartitionReader, writing_partitions
from bubblecall.engine.runtime.windows import Windows
from tests import simulate
from tests.engine.running import request_for, results_of, tangled_haplotypes

PARTITIONS = 20


@pytest.fixture
def disk(tmp_path):
    if (disk := choose_disk(tmp_path, machine_memory(), Budget(None, 1))) is CACHED_DISK:
        pytest.skip("this file system has no direct transfers")
    with closing(disk):
        yield disk


@pytest.fixture
def always_direct(disk, monkeypatch):
    """With windows so small that a small job has many. Gives the list of fetches."""
    fetches, fetch = [], DirectDisk.fetch
    monkeypatch.setattr(DirectDisk, "fetch", lambda *arguments: fetches.append(arguments[1]) or fetch(*arguments))
    monkeypatch.setattr(direct, "machine_memory", lambda: 1)
    monkeypatch.setattr(read_ahead, "_EXTENT_BYTES", 20_000)
    monkeypatch.setattr(direct, "_WINDOW_BYTES", 30_000)
    monkeypatch.setattr(stage, "BLOCK_BYTES", (20_000, 20_000))
    monkeypatch.setattr(counter, "_READ_BACK_BYTES", 5000)
    monkeypatch.setattr(build, "_TASK_KMERS", 200)
    return fetches


def spilled(folder, disk, rows_per_chunk):
    """A reader, and the rows that each partition should have. One is empty, and one has half of all."""
    rng, expected = np.random.default_rng(1), [[] for _ in range(PARTITIONS)]
    with writing_partitions(folder, PARTITIONS, disk) as writer:
        chunk = Chunk(writer, max(rows_per_chunk), 3)
        for rows in rows_per_chunk:
            chunk.records[:rows] = rng.integers(1 << 60, size=(rows, 3))
            chunk.partitions[:rows] = rng.choice([*range(1, PARTITIONS), *[7] * PARTITIONS], rows)
            for partition, row in zip(chunk.partitions[:rows], chunk.records[:rows].tolist(), strict=True):
                expected[partition].append(row)
            chunk.filled = rows
            chunk.flush()
    return PartitionReader.of(Checkpoint(folder)), expected


def rows_of(reader, partition, buffer_rows):
    buffer = np.empty((buffer_rows, 3), np.uint64)
    return [row for batch in reader.batches(range(partition, partition + 1), buffer) for row in batch.tolist()]


@pytest.mark.parametrize("buffer_rows", [1, 37, 5000])
def test_partitions_come_back_whole_through_any_buffer(tmp_path, buffer_rows):
    reader, expected = spilled(tmp_path, CACHED_DISK, [300, 0, 1, 700, 41])
    assert [rows_of(reader, partition, buffer_rows) for partition in range(PARTITIONS)] == expected


def test_a_buffer_is_filled_from_many_chunks(tmp_path):
    reader, expected = spilled(tmp_path, CACHED_DISK, [20] * 100)
    assert len(list(reader.batches(range(7, 8), np.empty((500, 3), np.uint64)))) == -(-len(expected[7]) // 500)


@pytest.mark.parametrize("written_directly", [False, True])
@pytest.mark.parametrize("window_bytes", [200_000, 1 << 30])
def test_partitions_come_back_whole_past_the_cache(tmp_path, disk, written_directly, window_bytes):
    reader, expected = spilled(tmp_path, disk if written_directly else CACHED_DISK, [300, 0, 100_000, 1, 41])
    readers_for = DirectFetcher([reader], disk, window_bytes).for_tasks([range(p, p + 1) for p in range(PARTITIONS)])
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda p: rows_of(readers_for(p)[0], p, 999), range(PARTITIONS))) == expected
    assert rows_of(reader, 7, 999) == expected[7]


def test_a_scratch_file_that_was_cut_short_is_an_error(tmp_path, disk):
    reader, _ = spilled(tmp_path, CACHED_DISK, [1000])
    reader.path.write_bytes(reader.path.read_bytes()[:-8])
    for each in (reader, reader.fetched(range(PARTITIONS), disk)):
        with pytest.raises(OSError, match="cannot read back"):
            rows_of(each, PARTITIONS - 1, 1000)


def test_windows_are_fetched_one_ahead_and_once():
    fetched = []
    windows = Windows(np.array([4, 4, 0, 9, 20, 3, 3]), 10, lambda tasks: fetched.append(tasks) or tasks)
    assert windows.take(0) == (range(3), 0)
    assert fetched == [range(3), range(3, 4)]
    assert [windows.take(task) for task in (2, 3, 1, 6, 4, 5)] == [
        *[(range(3), 2), (range(3, 4), 0), (range(3), 1)],
        *[(range(5, 7), 1), (range(4, 5), 0), (range(5, 7), 0)],
    ]
    assert fetched == [range(3), range(3, 4), range(4, 5), range(5, 7)]


def test_the_cache_is_bypassed_only_for_large_runs_with_room_and_a_quick_disk(tmp_path, disk, monkeypatch):
    def bypassed(share_of_memory, bytes_per_second, max_memory=None):
        monkeypatch.setattr(DirectDisk, "speed", lambda self, folder: bytes_per_second)
        chosen = choose_disk(tmp_path, int(share_of_memory * machine_memory()), Budget(max_memory, 2))
        return chosen is not CACHED_DISK

    assert [bypassed(0.1, 1e10), bypassed(0.4, 1e10), bypassed(0.4, 1e8)] == [False, True, False]
    assert [bypassed(2, 1e8), bypassed(2, 0), bypassed(2, 1e10, 400 << 20)] == [True, False, False]


def strains():
    rng = random.Random(1)
    return [simulate.reads(rng, [each], 30, error_rate=0.005) for each in tangled_haplotypes(rng, 31, length=5000)]


@pytest.mark.parametrize("method", ["bubbles", "haplotypes", "ebwt"])
def test_a_run_past_the_cache_gives_the_same_bytes(tmp_path, method, request, monkeypatch):
    asked = request_for(tmp_path, strains(), {"threads": 3}, method=method)
    assert engine.call(asked).counts["variants"] > 10
    fetches = request.getfixturevalue("always_direct")
    if method == "haplotypes":  # its one region must fit a window
        monkeypatch.setattr(read_ahead, "_EXTENT_BYTES", 300_000)
    engine.call(asked.model_copy(update={"out_dir": tmp_path / "direct"}))
    assert results_of(tmp_path / "direct") == results_of(asked.out_dir)
    expected = {
        "bubbles": {"superkmers", "solid", "reads"},
        "haplotypes": {"superkmers", "solid", "reads", "alignments"},
    }
    assert {path.parent.name.partition("-")[0] for path in fetches} == expected.get(method, set())


@pytest.mark.parametrize("good_writes", [0, 20, 55])
def test_a_write_that_fails_in_the_background_is_a_full_disk(tmp_path, always_direct, monkeypatch, good_writes):
    left, write = iter(range(good_writes)), direct.write_from

    def write_until_full(*arguments):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(*arguments)

    monkeypatch.setattr(DirectDisk, "speed", lambda self, folder: 1e10)
    monkeypatch.setattr(direct, "write_from", write_until_full)
    request = request_for(tmp_path, strains(), {"threads": 2})
    with pytest.raises(engine.ResourceError, match="The disk is full"):
        engine.call(request)
    assert list(request.out_dir.iterdir()) == []
