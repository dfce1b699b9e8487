import random
import re
import resource
import subprocess
import sys

import pytest

from bubblecall import engine
from bubblecall.engine.methods.bubbles.evidence import stage as evidence
from bubblecall.engine.methods.haplotypes.calling import region
from bubblecall.engine.runtime.memory import Budget
from tests import simulate
from tests.engine.running import request_for, results_of, tangled_haplotypes

LIMITED_RUN = """
import resource, sys
from bubblecall import engine
engine.compile_kernels()
resource.setrlimit(int(sys.argv[1]), (int(sys.argv[2]),) * 2)
try:
    engine.call(engine.CallRequest.model_validate_json(sys.stdin.read()))
except engine.ResourceError as error:
    print(error.resource, error)
"""


def run_limited(request, limit=resource.RLIMIT_CORE, value=0):
    """What the run complains of, if anything."""
    command = [sys.executable, "-c", LIMITED_RUN, str(limit), str(value)]
    return subprocess.run(
        command, input=request.model_dump_json(), stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def strains(seed, depth=20):
    rng = random.Random(seed)
    return [simulate.reads(rng, [each], depth, error_rate=0.005) for each in tangled_haplotypes(rng, 31, length=3000)]


@pytest.mark.parametrize("method", ["bubbles", "ebwt"])
def test_open_files_do_not_grow_with_samples(tmp_path, method):
    one = simulate.genome(random.Random(1), 260)
    other = one[:130] + simulate.other_base(random.Random(1), one[130]) + one[131:]
    read_sets = [[each[at : at + 100] for at in range(0, 161, 8)] for each in [one, other] * 60]
    request = request_for(tmp_path, read_sets, {"threads": 4}, method=method)
    assert run_limited(request, resource.RLIMIT_NOFILE, 40) == ""
    report = engine.Report.model_validate_json((request.out_dir / "report.json").read_text())
    assert (len(report.samples), report.counts["snps"]) == (120, 1)


@pytest.mark.parametrize(("depth", "contigs", "file_bytes"), [(20, False, 10_000), (8, True, 60_000)])
def test_a_full_disk_is_explained_and_leaves_nothing(tmp_path, depth, contigs, file_bytes):
    """The first fills while reading, the second while writing results."""
    request = request_for(tmp_path, strains(1, depth), min_count=1, branching=1, contigs=contigs)
    assert run_limited(request, resource.RLIMIT_FSIZE, file_bytes).startswith("disk The disk is full.")
    assert list(request.out_dir.iterdir()) == []


def test_too_little_memory_is_refused_with_an_amount_that_works(tmp_path):
    request = request_for(tmp_path, strains(2), {"max_memory": 50 << 20, "threads": 8})
    needed = int(re.fullmatch(r"memory .* needs about (\d+)M, and the memory bound is 50M.\n", run_limited(request))[1])
    assert run_limited(request.model_copy(update={"max_memory": needed << 20})) == ""
    engine.call(request.model_copy(update={"max_memory": None, "out_dir": tmp_path / "unbounded"}))
    assert results_of(request.out_dir) == results_of(tmp_path / "unbounded")


def test_threads_are_cut_to_what_fits():
    budget = Budget(None, 16)
    assert budget.workers(budget.spare() // 3 - (8 << 20), "work") == 3


def test_paths_mapped_in_batches_give_the_same_bytes(tmp_path, monkeypatch):
    request = request_for(tmp_path, strains(3), branching=1)
    assert engine.call(request).counts["bubbles"] > 10
    monkeypatch.setattr(evidence, "_MOST_INDEX_BYTES", 20_000)
    engine.call(request.model_copy(update={"out_dir": tmp_path / "batched"}))
    assert results_of(request.out_dir) == results_of(tmp_path / "batched")


def test_sites_explained_in_batches_give_the_same_bytes(tmp_path, monkeypatch):
    request = request_for(tmp_path, strains(3), method="haplotypes")
    assert engine.call(request).counts["variants"] > 10
    monkeypatch.setattr(region, "_BATCH_GENOTYPES", 5)
    engine.call(request.model_copy(update={"out_dir": tmp_path / "batched"}))
    assert results_of(request.out_dir) == results_of(tmp_path / "batched")
