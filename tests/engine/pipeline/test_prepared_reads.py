"""Whole runs on mates that run into their adapters."""

import gc
import json
import random

import pytest

from bubblecall import engine
from bubblecall.engine.reads import stage
from bubblecall.engine.reads.stream import ReadStream
from tests import simulate
from tests.engine.reads.libraries import TRUSEQ, fastq, sequenced, write_mates

SNPS = [700, 1500, 2300]


def pairs_of(sample):
    """Two strains. Their indexes differ by one base, amid what both adapters share."""
    rng, genome = random.Random(sample), simulate.genome(random.Random(9), 3000)
    if sample:
        genome = simulate.with_variants(genome, [(at, genome[at], simulate.other_base(rng, genome[at])) for at in SNPS])
    adapters = (f"{TRUSEQ[0]}ATC{'AC'[sample]}CGATCTCGTATGCCGTCTTCTGCTTGCTTCATCA", TRUSEQ[1])
    inserts = (genome[at : at + rng.randrange(35, 300)] for at in rng.choices(range(2700), k=700))
    return [sequenced(rng.choice([each, simulate.reverse_complement(each)]), adapters, 150) for each in inserts]


@pytest.fixture
def request_for(tmp_path):
    paths = [write_mates(tmp_path, pairs_of(sample), name) for sample, name in enumerate("ab")]

    def make(method="haplotypes", paths=paths, **fields):
        files = [[engine.ReadFile(path=path) for path in own] for own in paths]
        samples = [engine.Sample(name=name, files=own) for name, own in zip("ab", files, strict=True)]
        parameters = engine.Parameters(method=method, ploidy=1, min_count=3)
        return engine.CallRequest(samples=samples, parameters=parameters, out_dir=tmp_path / "out", **fields)

    return make


def codes(report):
    return {notice.code for notice in report.warnings}


@pytest.mark.parametrize("method", ["haplotypes", "ebwt"])
def test_indexes_give_no_calls_from_two_files_or_one(tmp_path, request_for, method):
    report = engine.call(request_for(method))
    assert (report.counts["variants"], codes(report)) == (len(SNPS), set())
    first, second = report.samples[0].files
    assert (first.name, second.name, first.paired_reads, second.reads) == ("a_R1.fq", "a_R2.fq", 700, 700)
    assert first.trimmed_reads == second.trimmed_reads > 200 and first.adapters == ["Illumina TruSeq"]
    apart = (tmp_path / "out/variants.vcf").read_bytes()
    for sample, name in enumerate("ab"):
        reads = [read for pair in pairs_of(sample) for read in pair]
        (tmp_path / name).write_bytes(fastq([f"m{number // 2}" for number in range(len(reads))], reads))
    engine.call(request_for(method, [[tmp_path / "a"], [tmp_path / "b"]]))
    assert (tmp_path / "out/variants.vcf").read_bytes() == apart


def test_bubbles_takes_reads_as_they_are(request_for):
    report = engine.call(request_for("bubbles"))
    assert report.counts["variants"] > len(SNPS) and codes(report) == {"adapter_read_through"}
    assert not any(file.paired_reads or file.trimmed_reads for sample in report.samples for file in sample.files)


def test_the_parts_of_a_plan_read_each_pair_once(tmp_path, request_for, monkeypatch):
    opened, open_library = [], stage.opened_library

    def note(item, *arguments, **options):
        opened.append([file.label for file in item.files])
        return open_library(item, *arguments, **options)

    monkeypatch.setattr(stage, "opened_library", note)
    request = request_for(paths=[[tmp_path / f"{name}_R{mate}.fq" for mate in (2, 1)] for name in "ab"])
    for part in engine.plan(request)[0]:
        engine.run_part(request, part)
    assert opened == [["a_R1.fq", "a_R2.fq"], ["b_R1.fq", "b_R2.fq"]]
    report = engine.call(request)
    assert len(opened) == 2 and [file.name for file in report.samples[0].files] == ["a_R2.fq", "a_R1.fq"]


@pytest.mark.parametrize("files", [1, 2])
def test_a_file_that_has_been_read_is_freed_without_the_garbage_collector(tmp_path, request_for, files):
    def streams():
        return sum(type(each) is ReadStream for each in gc.get_objects())

    request = request_for(paths=[[tmp_path / f"{name}_R{mate + 1}.fq" for mate in range(files)] for name in "ab"])
    # Loading a kernel may keep its caller's frames, so a first run loads them all.
    engine.call(request.model_copy(update={"out_dir": tmp_path / "first"}))
    gc.collect()
    before = streams()
    gc.disable()
    try:
        engine.call(request)
        assert streams() == before
    finally:
        gc.enable()


def test_a_graph_of_untrimmed_reads_is_used_with_a_warning_or_rebuilt(tmp_path, request_for):
    def outcome(**fields):
        report = engine.call(request_for(graph=tmp_path / "graph", **fields))
        return next(stage.resumed for stage in report.stages if stage.name == "graph"), codes(report)

    engine.call(request_for("bubbles", graph=tmp_path / "graph"))
    assert outcome() == (True, {"graph_trimming_differs"})
    assert outcome(rebuild_stale_graph=True) == (False, set())
    assert json.loads((tmp_path / "graph/graph.json").read_text())["trimmed"]
    assert outcome(rebuild_stale_graph=True) == outcome() == (True, set())
    assert "graph_trimming_differs" in outcome(method="bubbles")[1]
