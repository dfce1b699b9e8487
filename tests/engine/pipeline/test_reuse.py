import random
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from bubblecall import engine
from bubblecall.engine.model.progress import STAGE_TITLES
from tests import simulate
from tests.engine.running import cut_work_finely, request_for, results_of, samples_in, tangled_haplotypes

METHODS = ["bubbles", "haplotypes"]

KILLED_AT_STAGE = """
import os, signal, sys
from bubblecall import engine
def listen(progress):
    if progress.stage == sys.argv[2]:
        os.kill(os.getpid(), signal.SIGKILL)
engine.call(engine.CallRequest.model_validate_json(sys.argv[1]), listen)
"""


def read_sets(seed=1):
    rng = random.Random(seed)
    return [simulate.reads(rng, [each], 25, error_rate=0.005) for each in tangled_haplotypes(rng, 31, length=3000)]


def changed(request, parameters=None, **fields):
    return request.model_copy(update={"parameters": request.parameters.model_copy(update=parameters), **fields})


def resumed(report):
    return [stage.name for stage in report.stages if stage.resumed]


@pytest.fixture(scope="module", params=METHODS)
def finished(request, tmp_path_factory):
    """A request, and the results of running it straight through on one thread."""
    asked = request_for(tmp_path_factory.mktemp("run"), read_sets(), {"threads": 1}, method=request.param)
    assert engine.call(asked).counts["variants"] > 10
    return asked, results_of(asked.out_dir)


def test_any_thread_count_gives_the_same_bytes_and_steady_progress(finished, tmp_path, monkeypatch):
    (request, expected), seen = finished, []
    cut_work_finely(monkeypatch)
    engine.call(changed(request, out_dir=tmp_path, threads=5), seen.append)
    assert results_of(tmp_path) == expected
    assert list(dict.fromkeys(progress.stage for progress in seen)) == list(STAGE_TITLES)[1:8]
    assert [progress.fraction for progress in seen] == sorted(progress.fraction for progress in seen)


@pytest.mark.parametrize(
    ("stage", "done"),
    [
        ("graph", ["reads", "kmers"]),
        ("genotypes", ["reads", "kmers", "graph", "variants", "evidence"]),
        ("outputs", ["reads", "kmers", "graph", "variants", "evidence", "genotypes"]),
    ],
)
def test_a_killed_run_resumes_after_its_last_checkpoint(finished, tmp_path, stage, done):
    request = changed(finished[0], out_dir=tmp_path)
    killed = subprocess.run([sys.executable, "-c", KILLED_AT_STAGE, request.model_dump_json(), stage], check=False)
    assert killed.returncode == -signal.SIGKILL
    assert not (tmp_path / "report.json").exists()
    assert resumed(engine.call(request)) == done
    assert results_of(tmp_path) == finished[1]
    assert [path.name for path in tmp_path.iterdir() if path.is_dir()] == ["table"]


def test_parts_run_twice_at_once_give_the_same_results(finished, tmp_path):
    request = changed(finished[0], out_dir=tmp_path / "out", scratch_dir=tmp_path / "scratch")
    with ThreadPoolExecutor(2) as pool:
        for phase in engine.plan(request):
            list(pool.map(lambda part: engine.run_part(request, part), [part for part in phase for _ in range(2)]))
    assert resumed(engine.call(request)) == ["reads", "kmers", "graph", "variants", "evidence"]
    assert results_of(request.out_dir) == finished[1]
    assert not any(request.scratch_dir.iterdir())


def test_a_checkpoint_that_lost_data_is_made_again(finished, tmp_path):
    request = changed(finished[0], out_dir=tmp_path)
    engine.run_part(request, engine.Part(stage="kmers"))
    for path in tmp_path.glob("bubblecall-scratch/*/records"):
        path.write_bytes(b"")
    engine.call(request)
    assert results_of(tmp_path) == finished[1]


def test_checkpoints_of_a_file_that_changed_are_not_used(tmp_path):
    request = request_for(tmp_path, read_sets(2))
    engine.run_part(request, engine.Part(stage="evidence"))
    samples_in(tmp_path, read_sets(3))
    assert resumed(engine.call(request)) == []
    engine.call(changed(request, out_dir=tmp_path / "fresh"))
    assert results_of(request.out_dir) == results_of(tmp_path / "fresh")


def test_a_table_is_not_resumed_under_other_sample_names(finished, tmp_path):
    request = changed(finished[0], out_dir=tmp_path)
    subprocess.run([sys.executable, "-c", KILLED_AT_STAGE, request.model_dump_json(), "outputs"], check=False)
    renamed = [sample.model_copy(update={"name": f"new_{sample.name}"}) for sample in request.samples]
    assert resumed(engine.call(changed(request, samples=renamed)))[-1] == "evidence"
    assert "\tnew_s1\t" in (tmp_path / "variants.vcf").read_text()


def test_a_kept_graph_serves_other_parameters_and_moved_files(tmp_path):
    engine.call(request_for(tmp_path / "first", read_sets(), {"graph": tmp_path / "graph"}))
    again = request_for(tmp_path / "second", read_sets(), {"graph": tmp_path / "graph"}, branching=1)
    assert resumed(engine.call(again)) == ["kmers", "graph"]
    engine.call(changed(again, out_dir=tmp_path / "fresh", graph=None))
    assert results_of(again.out_dir) == results_of(tmp_path / "fresh")


@pytest.mark.parametrize(
    ("seed", "parameters", "cause"),
    [
        (1, {"kmer_size": 21}, "with -k 31, not 21"),
        (1, {"min_count": [3, 4, 3]}, "with -c 3, not 3,4,3"),
        (1, {"max_count": 50}, "with -C 2147483647, not 50"),
        (2, {}, "from other reads than those of sample 's1'"),
    ],
)
def test_a_graph_that_does_not_match_is_refused_or_rebuilt(tmp_path, seed, parameters, cause):
    engine.call(request_for(tmp_path / "first", read_sets(), {"graph": tmp_path / "graph"}))
    request = request_for(tmp_path / "second", read_sets(seed), {"graph": tmp_path / "graph"}, **parameters)
    with pytest.raises(engine.InputError, match=cause):
        engine.call(request)
    assert resumed(engine.call(changed(request, rebuild_stale_graph=True))) == []
    engine.call(changed(request, out_dir=tmp_path / "fresh", graph=None))
    assert results_of(request.out_dir) == results_of(tmp_path / "fresh")
    assert resumed(engine.call(request)) == ["kmers", "graph"]


@pytest.mark.parametrize(("name", "graph", "cause"), [("g.h5", "g.h5", "HDF5"), ("mine/notes", "mine", "other files")])
def test_what_is_not_a_graph_is_left_alone(tmp_path, name, graph, cause):
    (tmp_path / "mine").mkdir()
    (tmp_path / name).write_bytes(b"\x89HDF\r\n")
    with pytest.raises(engine.InputError, match=cause):
        engine.call(request_for(tmp_path, read_sets(), {"graph": tmp_path / graph, "rebuild_stale_graph": True}))
    assert (tmp_path / name).read_bytes() == b"\x89HDF\r\n"
