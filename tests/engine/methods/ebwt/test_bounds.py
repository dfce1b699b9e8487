"""Threads, memory and resuming change no byte of the results."""

import random
import re

import pytest

from bubblecall import engine
from bubblecall.engine.methods.ebwt import scan
from tests import simulate
from tests.engine.pipeline.test_resources import run_limited
from tests.engine.running import request_for, results_of, tangled_haplotypes


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    rng = random.Random(1)
    reads = [simulate.reads(rng, [each], 25, error_rate=0.005) for each in tangled_haplotypes(rng, 31, length=3000)]
    request = request_for(tmp_path_factory.mktemp("run"), reads, {"threads": 1}, method="ebwt")
    assert engine.call(request).counts["variants"] > 10
    return request, results_of(request.out_dir)


def test_any_thread_count_gives_the_same_bytes_and_steady_progress(finished, tmp_path):
    (request, expected), seen = finished, []
    engine.call(request.model_copy(update={"out_dir": tmp_path, "threads": 5}), seen.append)
    assert results_of(tmp_path) == expected
    assert list(dict.fromkeys(progress.stage for progress in seen)) == [
        "reads",
        "variants",
        "evidence",
        "genotypes",
        "outputs",
    ]
    assert [progress.fraction for progress in seen] == sorted(progress.fraction for progress in seen)


def test_small_passes_tasks_and_buffers_give_the_same_bytes(finished, tmp_path, monkeypatch):
    for name, value in {"_PASS_BYTES": 0, "_TASK_SUFFIXES": 500, "_FOUND_CALLS": 1, "_FOUND_READS": 4}.items():
        monkeypatch.setattr(scan, name, value)
    engine.call(finished[0].model_copy(update={"out_dir": tmp_path, "threads": 3}))
    assert results_of(tmp_path) == finished[1]


def test_too_little_memory_is_refused_with_an_amount_that_works(finished, tmp_path):
    request = finished[0].model_copy(update={"out_dir": tmp_path, "threads": 8, "max_memory": 50 << 20})
    refusals = 0
    while complaint := run_limited(request):
        request = request.model_copy(update={"max_memory": int(re.search(r"about (\d+)M", complaint)[1]) << 20})
        refusals += 1
        assert refusals <= 2  # the engine's own need is known before the reads' size is
    assert refusals
    assert results_of(tmp_path) == finished[1]


def test_parts_leave_checkpoints_that_the_run_resumes_from(finished, tmp_path):
    request = finished[0].model_copy(update={"out_dir": tmp_path})
    for part in (part for phase in engine.plan(request) for part in phase):
        engine.run_part(request, part)
    assert [stage.name for stage in engine.call(request).stages if stage.resumed] == ["reads", "variants", "evidence"]
    assert results_of(tmp_path) == finished[1]


def test_a_context_too_common_to_sort_is_skipped_and_its_bucket_is_not(tmp_path, monkeypatch):
    monkeypatch.setattr(scan, "_LEAST_CAPACITY", 2000)
    rng = random.Random(2)
    left, right = simulate.genome(rng, 2000), simulate.genome(rng, 2000)
    # On both strands, the variant is in the bucket of poly-A.
    strains = [f"{left}G{'T' * 8}{base}{'A' * 8}G{right}" for base in "CG"]
    reads = [simulate.reads(rng, [each], 30) + ["A" * 100] * 30 for each in strains]
    report = engine.call(request_for(tmp_path, reads, method="ebwt", cluster_tails=0))
    assert (report.counts["snps"], report.counts["skipped_intervals"]) == (1, 2)
    assert [notice.code for notice in report.warnings] == ["skipped_contexts"]
