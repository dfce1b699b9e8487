"""The report and the warnings of a run's lanes."""

import statistics
from collections.abc import Iterator

from bubblecall.engine.model.lanes import BarcodeReport, LaneReport
from bubblecall.engine.model.report import Notice, some_names
from bubblecall.engine.reads.barcodes.advice import AMBIGUITY_ADVICE, unassigned_advice
from bubblecall.engine.reads.barcodes.outcome import Outcome
from bubblecall.engine.runtime.lanes import Lane
from bubblecall.engine.runtime.run import Run

_UNASSIGNED_SHARE, _AMBIGUOUS_SHARE = 0.5, 0.05  # of a lane's reads
_SAMPLE_LIKE_SHARE, _SCARCE_SHARE = 0.25, 0.02  # of the reads of a typical barcode
_CORRECTED_EXCESS = 0.2  # of a barcode's reads, over the share that is typical of the lane
_LEAST_READS = 20  # for a share to mean anything


def lane_reports(run: Run) -> list[LaneReport]:
    return [_report(lane, Outcome.of(run, lane)) for lane in run.lanes]


def lane_notices(run: Run) -> Iterator[Notice]:
    for lane in run.lanes:
        outcome = Outcome.of(run, lane)
        yield from outcome.file_notices
        yield from _loss_notices(lane, outcome)
        # With wrong barcodes, each of them would be found wanting.
        if any(outcome.barcode_reads) and not (outcome.better_reading and _mostly_unassigned(outcome)):
            yield from _barcode_notices(lane, _report(lane, outcome))


def _report(lane: Lane, outcome: Outcome) -> LaneReport:
    counts = zip(lane.members.items(), outcome.barcode_reads, outcome.corrected_reads, strict=True)
    return LaneReport(
        files=[file.label for file in lane.files],
        reads=outcome.reads,
        unassigned_reads=outcome.unassigned_reads,
        ambiguous_reads=outcome.ambiguous_reads,
        after_barcodes=outcome.sites,
        barcodes=[
            BarcodeReport(barcode=barcode, sample=member.sample.name, reads=reads, corrected_reads=corrected)
            for (barcode, member), reads, corrected in counts
        ],
        unknown_barcodes=outcome.unknown,
    )


def _mostly_unassigned(outcome: Outcome) -> bool:
    return outcome.unassigned_reads > _UNASSIGNED_SHARE * outcome.reads


def _loss_notices(lane: Lane, outcome: Outcome) -> Iterator[Notice]:
    if not outcome.reads:
        yield Notice(code="empty_file", message=f"There are no reads in {lane.label}.")
    if _mostly_unassigned(outcome) or outcome.better_reading:
        message = (
            f"{outcome.unassigned_reads / outcome.reads:.0%} of the reads of {lane.label} fit no barcode, and were "
            f"left out. {unassigned_advice(outcome)}"
        )
        yield Notice(code="unassigned_reads", message=message)
    if outcome.ambiguous_reads > _AMBIGUOUS_SHARE * outcome.reads:
        message = (
            f"{outcome.ambiguous_reads / outcome.reads:.0%} of the reads of {lane.label} fit several barcodes, and "
            f"were left out. {AMBIGUITY_ADVICE}"
        )
        yield Notice(code="ambiguous_barcodes", message=message)


def _barcode_notices(lane: Lane, report: LaneReport) -> Iterator[Notice]:
    seen = [each for each in report.barcodes if each.reads]
    typical = statistics.median_high(each.reads for each in seen)
    least = max(_SAMPLE_LIKE_SHARE * typical, _LEAST_READS)
    if common := [each for each in report.unknown_barcodes if each.reads >= least and _is_plausible(each.barcode)]:
        message = (
            f"Barcodes that no sample has are common in {lane.label}: "
            f"{some_names([f'{each.barcode} ({each.reads:,} reads)' for each in common])}, where a typical sample has "
            f"{typical:,}. If a sample is missing from the sheet or its barcode is mistyped, correct the sheet."
        )
        yield Notice(code="unknown_barcode", message=message)
    if scarce := [each for each in report.barcodes if each.reads < _SCARCE_SHARE * typical]:
        message = (
            f"Next to no reads of {lane.label} have the barcode of {_named(scarce)}, where a typical sample has "
            f"{typical:,}. Unless this is a blank or a failed library, look for its barcode among the unknown ones."
        )
        yield Notice(code="scarce_barcode", message=message)
    usual = statistics.median_low(each.corrected_reads / each.reads for each in seen)
    ample = (each for each in seen if each.reads >= _LEAST_READS and each not in scarce)
    if corrected := [each for each in ample if each.corrected_reads / each.reads > usual + _CORRECTED_EXCESS]:
        message = (
            f"In {lane.label}, unusually many reads of {_named(corrected)} differ from the barcode in one base. "
            "Either it is mistyped, or they are of a sample that is missing from the sheet; list that one too."
        )
        yield Notice(code="often_corrected_barcode", message=message)


def _is_plausible(barcode: str) -> bool:
    """Failed clusters give N, or on two-colour machines only G."""
    return "N" not in barcode and bool(barcode.strip("G+"))


def _named(barcodes: list[BarcodeReport]) -> str:
    return some_names([f"{each.sample} ({each.barcode}: {each.reads:,} reads)" for each in barcodes])
