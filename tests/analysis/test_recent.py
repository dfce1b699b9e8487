import shutil
import weakref

import pytest

from bubblecall.analysis.results import recent
from bubblecall.engine import InputError
from tests.results import random_results
from tests.services import wait_until


def test_results_are_shared_for_a_moment_and_never_after_their_deletion(tmp_path, monkeypatch):
    monkeypatch.setattr(recent, "KEPT_SECONDS", 3600)
    folder, shared = random_results(tmp_path / "results").folder, recent.RecentResults()
    assert shared.open(folder).table is shared.open(folder).table
    shutil.rmtree(folder)
    with pytest.raises(InputError):
        shared.open(folder)


def test_they_are_let_go_without_another_request(tmp_path, monkeypatch):
    monkeypatch.setattr(recent, "KEPT_SECONDS", 0.01)
    shared = recent.RecentResults()
    table = weakref.ref(shared.open(random_results(tmp_path).folder).table)
    wait_until(lambda: table() is None, "the table to be unmapped")
