"""Runs that share a scratch folder, and file systems that cannot lock."""

import errno
import fcntl
import os
import threading

import pytest
from typer.testing import CliRunner

from bubblecall import engine
from bubblecall.app.cli import app
from bubblecall.engine.runtime.scratch import Scratch


def test_a_run_that_finds_it_is_not_alone_still_counts_as_present(tmp_path):
    first, second = Scratch(tmp_path), Scratch(tmp_path)
    first.checkpoint("reads", "key").save()
    with first.if_alone() as alone:
        assert not alone
        (clearing := threading.Thread(target=second.clear)).start()
        clearing.join(0.5)
    clearing.join()
    assert first.checkpoint("reads", "key").exists()
    first.close()
    second.clear()
    second.close()
    assert list(tmp_path.iterdir()) == []


def test_runs_that_come_and_go_never_lose_each_others_checkpoints(tmp_path):
    kept = []

    def run(name):
        for number in range(100):
            scratch = Scratch(tmp_path)
            (checkpoint := scratch.checkpoint(name, str(number))).save()
            with scratch.if_alone():
                pass
            kept.append(checkpoint.exists())
            scratch.clear()
            scratch.close()

    threads = [threading.Thread(target=run, args=(name,)) for name in "abc"]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert kept == [True] * 300


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
@pytest.mark.parametrize(
    ("arguments", "setting"),
    [
        ("call a.fa --out lustre", "--scratch"),
        ("serve --port 0 --data-dir lustre", "BUBBLECALL_DATA_DIR"),
        ("worker --data-dir lustre", "BUBBLECALL_DATA_DIR"),
    ],
)
def test_without_locks_the_folder_and_the_remedy_are_named(tmp_path, monkeypatch, arguments, setting, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    engine.compile_kernels()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr("bubblecall.logs.configure_logging", lambda _: None)
    (tmp_path / "a.fa").write_text(f">r\n{'ACGT' * 25}\n")
    result = CliRunner().invoke(app, arguments.split(), catch_exceptions=False)
    assert result.exit_code in (1, 3)
    assert (
        f"{tmp_path}/lustre" in result.output and f"Set {setting} to" in result.output and "-o flock" in result.output
    )
