"""Placing a run's results: at the end of the run, or later."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pysam
from pydantic import ValidationError

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.placement import MULTIPLE, UNIQUE, UNPLACED, Placement
from bubblecall.engine.model.progress import Progress, ProgressListener
from bubblecall.engine.model.report import Notice, Report
from bubblecall.engine.model.request import CallRequest, PlaceRequest, ReadFile
from bubblecall.engine.model.table import VariantTable
from bubblecall.engine.outputs.publish import REPORT, publish
from bubblecall.engine.outputs.results import positioned_files, write_chunks
from bubblecall.engine.placement.locate import locate
from bubblecall.engine.placement.reference import Reference, open_reference
from bubblecall.engine.runtime.checkpoints import temporary_folder
from bubblecall.engine.runtime.files import link_or_copy
from bubblecall.engine.runtime.memory import MIB, Budget
from bubblecall.engine.runtime.monitor import Monitor

_STAGE, _TABLE, _COMPRESSED, _RENAMED = "placement", "table", "variants.vcf.gz", "renamed_reference.fa"
_OWN_FILES = {_COMPRESSED, f"{_COMPRESSED}.tbi", f"{_COMPRESSED}.csi", _RENAMED}
_TBI_BASES = 2**29  # the longest contig that a .tbi index can hold
_CALLING_SHARE = 0.85  # of the progress of a run that is also placed
_ALIGNER_BYTES = 30 * MIB


def call_and_place(
    request: CallRequest,
    file: ReadFile,
    call: Callable[[CallRequest, ProgressListener | None], Report],
    listener: ProgressListener | None,
) -> Report:
    """The reference is read first, so that a fault in it does not waste the run."""
    budget = Budget(request.max_memory, request.threads)
    with open_reference(file, request.reference_cache) as reference:
        _require_memory(reference, budget)
        if not file.path.is_file():  # a pipe is spent by now
            request = request.model_copy(update={"reference": ReadFile(path=reference.fasta, name=file.label)})
        report = call(request, _within(listener, 0, _CALLING_SHARE))
        return _place(request.out_dir, request.out_dir, report, reference, budget, _within(listener, _CALLING_SHARE, 1))


def place(request: PlaceRequest, listener: ProgressListener | None) -> Report:
    report = _read_report(request.results_dir)
    report.parameters = report.parameters.model_copy(update={"map_flanks": request.map_flanks})
    source, budget = request.results_dir, Budget(request.max_memory, request.threads)
    with open_reference(request.reference, request.reference_cache) as reference:
        _require_memory(reference, budget)
        return _place(source, request.out_dir or source, report, reference, budget, listener)


def _within(listener: ProgressListener | None, start: float, stop: float) -> ProgressListener | None:
    return listener and (lambda at: listener(Progress(at.stage, start + at.fraction * (stop - start))))


def _require_memory(reference: Reference, budget: Budget) -> None:
    budget.require(reference.memory_needed() + _ALIGNER_BYTES, "mapping to the reference")


def _read_report(folder: Path) -> Report:
    if not ((folder / REPORT).is_file() and (folder / _TABLE).is_dir()):
        raise InputError(f"these are not the results of a run, which have {REPORT} and {_TABLE}/", file=str(folder))
    try:
        report = Report.model_validate_json((folder / REPORT).read_bytes())
    except ValidationError as error:
        raise InputError("this is damaged, or from a later version of Bubblecall", file=str(folder / REPORT)) from error
    # A user may have moved or deleted some, and the table is enough.
    report.files = [name for name in report.files if name == Path(name).name and (folder / name).is_file()]
    return report


def _place(
    source: Path, target: Path, report: Report, reference: Reference, budget: Budget, listener: ProgressListener | None
) -> Report:
    """The two folders may be the same."""
    table, monitor = VariantTable.open(source / _TABLE), Monitor(listener)
    tell = listener or (lambda _: None)
    target.mkdir(parents=True, exist_ok=True)
    with temporary_folder(target) as draft:
        with monitor.stage(_STAGE):
            placement = locate(
                table,
                reference,
                with_flanks=report.parameters.map_flanks,
                threads=budget.threads,
                on_progress=lambda fraction: tell(Progress(_STAGE, fraction)),
            )
            placement.save(draft / _TABLE)
            written = _write_files(draft, table, placement, reference)
        placed = _updated(report, placement, reference, written)
        placed.stages = [stage for stage in report.stages if stage.name != _STAGE] + monitor.reports
        columns = [f"{_TABLE}/{path.name}" for path in (source / _TABLE).iterdir() if path.is_file()]
        for name in {*columns, *placed.files} - {*written}:
            link_or_copy(source / name, draft / name)
        publish(draft, placed, target)
    return placed


def _write_files(folder: Path, table: VariantTable, placement: Placement, reference: Reference) -> list[str]:
    files = positioned_files(table, placement)
    if reference.renaming():
        files[_RENAMED] = reference.fasta_chunks()
    for name, chunks in files.items():
        write_chunks(folder / name, chunks)
    needs_csi = max(reference.lengths) >= _TBI_BASES
    pysam.tabix_compress(str(folder / "variants.vcf"), str(folder / _COMPRESSED))
    pysam.tabix_index(str(folder / _COMPRESSED), preset="vcf", csi=needs_csi)
    return [*files, _COMPRESSED, f"{_COMPRESSED}.{'csi' if needs_csi else 'tbi'}"]


def _updated(report: Report, placement: Placement, reference: Reference, names: list[str]) -> Report:
    """With this placement in place of any earlier one."""
    tally = np.bincount(placement.status, minlength=3).tolist()
    counts = {"placed_unique": tally[UNIQUE], "placed_multiple": tally[MULTIPLE], "unplaced": tally[UNPLACED]}
    warnings = [
        warning for warning in report.warnings if warning.code not in ("reference_renamed", "reference_distant")
    ]
    if renaming := reference.renaming():
        warnings.append(renaming)
    if tally[UNPLACED] > sum(tally) / 2:
        message = f"{tally[UNPLACED]:,} of {sum(tally):,} variants were not found in {reference.label}."
        warnings.append(Notice(code="reference_distant", message=f"{message} Is it the right genome?"))
    files = list(dict.fromkeys([name for name in report.files if name not in _OWN_FILES] + names))
    changes = {"reference": reference.report(), "counts": report.counts | counts, "warnings": warnings, "files": files}
    return report.model_copy(update=changes)
