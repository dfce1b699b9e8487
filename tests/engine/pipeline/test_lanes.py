"""Whole runs on a lane."""

from typing import get_args

import pytest

from bubblecall import engine
from bubblecall.engine.model.parameters import Method
from bubblecall.engine.reads import stage
from bubblecall.engine.runtime import partitioning
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.samples.sheet import read_sheet
from tests.engine.running import results_of
from tests.lanes import STUDY_SNPS, write_study


@pytest.fixture(scope="module")
def sheets(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("lane"))


def request_of(sheet, out_dir, method="haplotypes", **resources):
    samples = read_sheet(sheet).samples
    return engine.CallRequest(samples=samples, parameters={"method": method}, out_dir=out_dir, **resources)


@pytest.mark.parametrize("method", get_args(Method))
def test_a_lane_gives_the_calls_of_its_reads_split_beforehand(sheets, tmp_path, method):
    lane, own = (engine.call(request_of(sheet, tmp_path / sheet.stem, method)) for sheet in sheets)
    assert lane.counts == own.counts
    assert lane.counts["snps"] >= STUDY_SNPS
    assert (tmp_path / "lane/variants.vcf").read_text() == (tmp_path / "own/variants.vcf").read_text()
    assert {each.code for each in lane.warnings} == {each.code for each in own.warnings} | {"unknown_barcode"}
    assert [each.reads for each in lane.lanes[0].barcodes] == [1000] * 3
    assert own.lanes == []


def test_parts_read_the_lane_once_and_give_the_same_results(sheets, tmp_path, monkeypatch):
    engine.call(request_of(sheets[0], tmp_path / "whole", threads=1))
    splits, split_lane = [], stage.split_lane
    monkeypatch.setattr(stage, "split_lane", lambda *arguments: splits.append(1) or split_lane(*arguments))
    monkeypatch.setattr(stage, "BLOCK_BYTES", (5000, 5000))
    request = request_of(sheets[0], tmp_path / "parts", threads=3)
    reading, *later = engine.plan(request)
    for part in reading:
        engine.run_part(request, part)
    assert (len(reading), len(splits)) == (2, 1)
    for part in (part for phase in later for part in phase):
        engine.run_part(request, part)
    engine.call(request)
    assert len(splits) == 1
    assert results_of(tmp_path / "parts") == results_of(tmp_path / "whole")


def test_a_run_that_stopped_among_a_lanes_samples_goes_on(sheets, tmp_path):
    engine.call(request_of(sheets[0], tmp_path / "whole"))
    request = request_of(sheets[0], tmp_path / "stopped")
    engine.run_part(request, engine.plan(request)[0][0])
    next(request.out_dir.glob("*/reads-*/codes")).write_bytes(b"")
    engine.call(request)
    assert results_of(tmp_path / "stopped") == results_of(tmp_path / "whole")


def test_a_lane_counts_once_in_planning(sheets, tmp_path, monkeypatch):
    request = request_of(sheets[0], tmp_path)
    size = sum(file.path.stat().st_size for file in request.samples[0].files)
    monkeypatch.setattr(partitioning, "_PARTITION_INPUT_BYTES", size // 600)
    run = Run(request, None, lambda _: [(0, 1)])
    run.close()
    assert run.input_bytes == size
    assert len(engine.plan(request)[1]) == partitioning.count_shares(size) < partitioning.count_shares(3 * size)


def test_a_kept_graph_knows_whose_barcode_is_whose(sheets, tmp_path):
    request = request_of(sheets[0], tmp_path / "out", graph=tmp_path / "graph")
    engine.call(request)
    first, second, third = request.samples
    swapped = [
        first.model_copy(update={"files": second.files}),
        second.model_copy(update={"files": first.files}),
        third,
    ]
    with pytest.raises(engine.InputError, match="from other reads than those of sample 'wild'"):
        engine.call(request.model_copy(update={"samples": swapped}))
