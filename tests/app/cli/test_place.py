import gzip
import itertools
import json
import random
import subprocess
from pathlib import Path
from typing import get_args

import pysam
import pytest
from typer.testing import CliRunner

from bubblecall import engine
from bubblecall.app.cli import app
from bubblecall.engine.model.parameters import Method
from tests.simulate import genome, other_base, reads, reverse_complement, with_variants, write_fastq
from tests.tools import program

GENOME = genome(random.Random(1), 3000)
VARIANTS = [(at, GENOME[at], other_base(random.Random(at), GENOME[at])) for at in range(300, 2800, 300)]
VARIANTS += [(at, GENOME[at], GENOME[at] + "GG" + other_base(random.Random(at), GENOME[at])) for at in (450, 1950)]
VARIANTS.sort()
CALL = ["call", "a.fq", "b.fq", "--threads", "1", "--method"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, haplotype in (("a.fq", GENOME), ("b.fq", with_variants(GENOME, VARIANTS))):
        write_fastq(tmp_path / name, reads(random.Random(2), [haplotype], 40))
    Path("genome.fa.gz").write_bytes(gzip.compress(f">chr1 soft-masked\n{GENOME.lower()}\n".encode()))


def bubblecall(*arguments, status=0):
    result = CliRunner().invoke(app, list(arguments), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.output


def report(folder):
    return json.loads(Path(folder, "report.json").read_text())


def results(folder):
    return {name: Path(folder, name).read_bytes() for name in report(folder)["files"]}


def ids(folder):
    with pysam.VariantFile(f"{folder}/variants.vcf") as vcf:
        return sorted(record.id for record in vcf)


@pytest.mark.parametrize("method", get_args(Method))
def test_placing_later_gives_what_calling_with_a_reference_does(method):
    bubblecall(*CALL, method, "-o", "plain")
    bubblecall(*CALL, method, "-o", "at-once", "-G", "genome.fa.gz")
    before = results("plain")
    assert f"Placed {len(VARIANTS)} variants uniquely" in bubblecall(
        "place", "plain", "-G", "genome.fa.gz", "-o", "later"
    )
    assert results("later") == results("at-once")
    assert results("plain") == before
    assert ids("later") == ids("plain")
    with pysam.VariantFile("later/variants.vcf.gz") as vcf:
        found = list(vcf.fetch("chr1"))
    assert [(record.start, *record.alleles) for record in found] == VARIANTS
    assert {(record.samples["a"]["GT"], record.samples["b"]["GT"]) for record in found} == {((0, 0), (1, 1))}
    assert (report("later")["reference"]["bases"], report("later")["stages"][-1]["name"]) == (3000, "placement")


@pytest.mark.parametrize("method", get_args(Method))
def test_one_sample_is_compared_with_the_reference(method):
    bubblecall("call", "b.fq", "--method", method, "-o", "out", "-G", "genome.fa.gz", "-R")
    with pysam.VariantFile("out/variants.vcf") as vcf:
        found = [(record.start, *record.alleles, [call["GT"] for call in record.samples.values()]) for record in vcf]
    assert found == [(*variant, [(1, 1)]) for variant in VARIANTS]


def warnings(folder):
    return {warning["code"]: warning["message"] for warning in report(folder)["warnings"]}


@pytest.mark.parametrize("method", get_args(Method))
def test_one_haploid_sample_is_compared_with_the_reference_unasked(method):
    call = ["call", "b.fq", "--method", method, "--ploidy", "1", "-G", "genome.fa.gz"]
    bubblecall(*call, "-o", "asked", "-R")
    assert "b was compared with genome.fa.gz" in " ".join(bubblecall(*call, "-o", "implied").split())
    assert results("implied") == results("asked")
    assert report("implied")["parameters"] == report("asked")["parameters"]
    assert report("implied")["counts"]["placed_unique"] == len(VARIANTS)
    assert warnings("implied").keys() - warnings("asked").keys() == {"compare_with_reference"}


def test_one_assembly_is_compared_with_the_reference_in_parts_too():
    Path("b.fa").write_text(f">b\n{with_variants(GENOME, VARIANTS)}\n")
    sample = engine.Sample(name="b", files=[engine.ReadFile(path="b.fa")], assembly=True)
    request = engine.CallRequest(samples=[sample], reference=engine.ReadFile(path="genome.fa.gz"), out_dir="out")
    phases = engine.plan(request)
    assert len(phases[0]) == 2
    for part in itertools.chain(*phases):
        engine.run_part(request, part)
    found = engine.call(request)
    assert (found.parameters.call_with_reference, found.counts["placed_unique"]) == (True, len(VARIANTS))
    assert next(stage for stage in found.stages if stage.name == "variants").resumed


def test_a_kept_graph_serves_one_isolate_with_or_without_the_reference_in_it():
    call = ["call", "b.fq", "--ploidy", "1", "-o", "out", "--graph"]
    bubblecall(*call, "plain")
    for graph, reused in [("plain", False), ("both", False), ("both", True)]:
        bubblecall(*call, graph, "-G", "genome.fa.gz")
        assert report("out")["counts"]["variants"] == len(VARIANTS)
        assert next(stage for stage in report("out")["stages"] if stage["name"] == "graph")["resumed"] == reused
    bubblecall(*call, "plain")


@pytest.mark.parametrize(
    ("arguments", "code"),
    [
        (["b.fq"], "compare_with_reference"),
        (["b.fq", "--ploidy", "pool"], "compare_with_reference"),
        (["b.fq", "c.fq", "--ploidy", "1"], "no_variants"),
    ],
)
def test_other_runs_keep_their_calls_and_are_told_of_the_option(arguments, code):
    write_fastq(Path("c.fq"), reads(random.Random(3), [with_variants(GENOME, VARIANTS)], 40))
    bubblecall("call", *arguments, "-o", "out", "-G", "genome.fa.gz")
    assert (report("out")["counts"]["variants"], report("out")["parameters"]["call_with_reference"]) == (0, False)
    assert [key for key, message in warnings("out").items() if "with -R" in message] == [code]


def test_another_reference_replaces_the_first():
    Path("odd.fa").write_text(f">a,b\n{reverse_complement(GENOME[:700])}\n")
    output = bubblecall(*CALL, "bubbles", "-o", "out", "-G", "odd.fa")
    assert "'a,b' became 'a_b'" in output and "8 of 11 variants were not found in odd.fa" in output
    command = [program("bcftools"), "norm", "-c", "e", "-f", "renamed_reference.fa", "-r", "a_b", "variants.vcf.gz"]
    assert subprocess.run(command, cwd="out", capture_output=True, check=True).stdout.count(b"\na_b\t") == 3
    assert "Warning" not in bubblecall("place", "out", "-G", "genome.fa.gz", "-e")
    assert (report("out")["counts"]["unplaced"], report("out")["parameters"]["map_flanks"]) == (0, True)
    assert not Path("out/renamed_reference.fa").exists()


def test_a_faulty_reference_stops_the_run_before_it_starts_and_harms_no_results():
    Path("bad.fa").write_text(">chr1\nACGT\n>chr2\nAC?T\n")
    assert bubblecall(*CALL, "bubbles", "-o", "out", "-G", "bad.fa", "-q", status=1) == (
        "Error: bad.fa, record 2: '?' is not a base\n"
    )
    assert "not the results of a run" in bubblecall("place", "out", "-G", "genome.fa.gz", status=1)
    bubblecall(*CALL, "bubbles", "-o", "out")
    before = results("out")
    assert "no such file" in bubblecall("place", "out", "-G", "missing.fa", status=1)
    assert "Not enough memory" in bubblecall("place", "out", "-G", "genome.fa.gz", "--max-memory", "20M", status=3)
    assert results("out") == before
