"""Putting results in place, so that a folder with a report.json holds one run's whole results."""

import shutil
from pathlib import Path

from bubblecall.engine.model.report import Report

REPORT = "report.json"


def publish(draft: Path, report: Report, out_dir: Path) -> None:
    """`draft` is inside `out_dir`, so nothing is copied. Files of an earlier run there are replaced."""
    (draft / REPORT).write_text(report.model_dump_json(indent=1), encoding="utf-8")
    _withdraw_earlier(out_dir)
    for path in sorted(draft.iterdir(), key=lambda path: path.name == REPORT):
        if path.is_dir():
            shutil.rmtree(out_dir / path.name, ignore_errors=True)
        path.replace(out_dir / path.name)


def _withdraw_earlier(out_dir: Path) -> None:
    """Also the files that this run has no successor for, which would pass for its own."""
    try:
        names = Report.model_validate_json((out_dir / REPORT).read_bytes()).files
    except (OSError, ValueError):
        names = []
    for name in [REPORT, *names]:
        (out_dir / Path(name).name).unlink(missing_ok=True)
