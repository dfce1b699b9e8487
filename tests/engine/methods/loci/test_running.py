"""A RAD run has no graph, and is split, resumed and bounded as any other."""

import random

import pytest

from bubblecall import engine
from tests.engine.methods.loci.digests import Study, fragment, snp_alleles
from tests.engine.running import request_for, results_of


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    rng = random.Random(1)
    study = Study.of(rng, [snp_alleles(rng, fragment(rng, 100), range(5, 90)) for _ in range(80)], samples=4)
    request = request_for(tmp_path_factory.mktemp("digest"), study.molecules(), method="haplotypes")
    assert engine.call(request).counts["loci"] == 80
    return request


def test_parts_give_the_same_results_and_are_not_made_again(finished, tmp_path):
    request = finished.model_copy(update={"out_dir": tmp_path / "out"})
    for phase in engine.plan(request):
        for part in phase:
            engine.run_part(request, part)
    resumed = {stage.name for stage in engine.call(request).stages if stage.resumed}
    assert {"reads", "variants", "evidence"} <= resumed
    assert results_of(request.out_dir) == results_of(finished.out_dir)


def test_keeping_a_graph_does_not_change_the_calls(finished, tmp_path):
    request = finished.model_copy(update={"out_dir": tmp_path / "out", "graph": tmp_path / "graph"})
    for _ in range(2):
        engine.call(request)
        assert results_of(request.out_dir)["variants.vcf"] == results_of(finished.out_dir)["variants.vcf"]


def test_pools_get_frequencies_at_the_same_loci(finished, tmp_path):
    parameters = engine.Parameters(ploidy="pool")
    report = engine.call(finished.model_copy(update={"out_dir": tmp_path / "out", "parameters": parameters}))
    expected = results_of(finished.out_dir)["report.json"]["counts"]
    assert (report.counts["loci"], report.counts["variants"]) == (80, expected["variants"])
    # An allele that has a like share of every pool may be a paralog's.
    assert report.counts["passed"] >= 0.9 * expected["passed"]
