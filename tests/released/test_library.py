"""Programs written against the released `bubblecall.engine` keep working."""

import json
import random

import pytest

from bubblecall import engine
from tests import simulate
from tests.released.answers import vcf_records

# Of f91d1fa. A later release adds its own, and none is ever taken out.
RELEASED_NAMES = {
    "CallRequest", "EngineError", "InputError", "Parameters", "Part", "PlaceRequest", "Progress", "ProgressListener",
    "ReadFile", "Report", "ResourceError", "Sample", "call", "compile_kernels", "place", "plan", "run_part",
}  # fmt: skip
GENOME = simulate.genome(random.Random(1), 1000)
SNP = (500, GENOME[500], simulate.other_base(random.Random(2), GENOME[500]))


@pytest.fixture
def call_request(tmp_path):
    rng, samples = random.Random(3), []
    for name, strain in {"wild": GENOME, "mutant": simulate.with_variants(GENOME, [SNP])}.items():
        path = simulate.write_fastq(tmp_path / f"{name}.fq", simulate.reads(rng, [strain], 30))
        samples.append(engine.Sample(name=name, files=[engine.ReadFile(path=path)]))
    folders = {"out_dir": tmp_path / "out", "scratch_dir": tmp_path / "scratch"}
    return engine.CallRequest(samples=samples, parameters=engine.Parameters(ploidy=1), threads=1, **folders)


def test_the_released_names_are_exported():
    assert {name for name in engine.__all__ if hasattr(engine, name)} >= RELEASED_NAMES


def test_compiling_calling_and_placing(call_request, tmp_path):
    seen = []
    listener: engine.ProgressListener = seen.append
    engine.compile_kernels(on_progress=listener)
    seen.clear()
    report = engine.call(call_request, on_progress=listener)
    assert all(isinstance(progress, engine.Progress) and 0 <= progress.fraction <= 1 for progress in seen)
    stages = {progress.stage for progress in seen}
    assert "variants" in stages and "compile" not in stages
    assert [report.counts[name] for name in ("variants", "snps", "indels")] == [1, 1, 0]
    assert [sample.name for sample in report.samples] == ["wild", "mutant"]
    assert engine.Report.model_validate(json.loads((tmp_path / "out/report.json").read_text())).counts == report.counts

    reference = engine.ReadFile(path=simulate.write_fasta(tmp_path / "g.fa", [GENOME]), name="genome")
    folders = {"results_dir": tmp_path / "out", "out_dir": tmp_path / "placed", "reference_cache": tmp_path / "cache"}
    assert engine.place(engine.PlaceRequest(reference=reference, **folders)).reference.name == "genome"
    [record] = vcf_records((tmp_path / "placed/variants.vcf").read_text())
    assert (int(record["POS"]) - 1, record["REF"], record["ALT"]) == SNP
    assert (record["wild"]["GT"], record["mutant"]["GT"]) == ("0", "1")


def test_a_call_picks_up_the_parts_of_its_plan(call_request):
    phases = engine.plan(call_request)
    assert engine.Part(stage="reads", number=1) in phases[0]
    for phase in phases:
        for part in phase:
            engine.run_part(call_request, part)
    report = engine.call(call_request)
    assert report.counts["snps"] == 1
    assert "variants" in [stage.name for stage in report.stages if stage.resumed]


def test_bad_input_names_its_file_and_record(call_request):
    call_request.samples[1].files[0].path.write_text("@a\nACGT\n+\nIIII\n@b\nACGTACGT\n+\nIIII\n@c\nACGT\n+\nIIII\n")
    with pytest.raises(engine.InputError) as caught:
        engine.call(call_request)
    assert isinstance(caught.value, engine.EngineError)
    assert (caught.value.file, caught.value.record) == ("mutant.fq", 2)
    assert caught.value.cause in str(caught.value)


def test_too_little_memory_names_the_resource(call_request):
    with pytest.raises(engine.ResourceError) as caught:
        engine.call(call_request.model_copy(update={"max_memory": 1}))
    assert isinstance(caught.value, engine.EngineError)
    assert caught.value.resource == "memory"
