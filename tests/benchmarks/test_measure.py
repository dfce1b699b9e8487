import sys

import pytest

from benchmarks.measure import RunFailedError, measure
from tests.tools import program


@pytest.fixture(autouse=True)
def gnu_time():
    program("time")


def test_the_peak_is_that_of_the_largest_child(tmp_path):
    measured = measure(["sh", "-c", '"$0" -c "b\'x\' * (200 << 20)"; true', sys.executable], tmp_path)
    assert 200 < measured.peak_mb < 260


def test_a_failure_is_not_a_measurement(tmp_path):
    with pytest.raises(RunFailedError, match="exited with 3: broken"):
        measure(["sh", "-c", "echo broken; exit 3"], tmp_path)


def test_a_run_is_stopped_at_its_deadline(tmp_path):
    assert measure(["sleep", "600"], tmp_path, deadline=0.1).stopped
