"""Runs the callers on each set, and prints their rows."""

from collections import Counter
from collections.abc import Collection
from pathlib import Path

from benchmarks.bench import Bench, call_command, measure_ours
from benchmarks.datasets import dataset
from benchmarks.datasets.radinitio import SimulatorMissingError
from benchmarks.datasets.supplied import supplied_set
from benchmarks.measure import Measured, RunFailedError
from benchmarks.rivals import Rival, RivalJob, kept_run, run_rival
from benchmarks.scoreboard.contests import BuiltContest, Contest, SuppliedContest
from benchmarks.scoreboard.entries import Entry
from benchmarks.scoring.calibration import calibration
from benchmarks.scoring.tally import Counts, Tally

Outcome = tuple[Tally, Measured] | str  # or why there is none
_FIGURES = ["SNPs", "SNP F1", "indels", "indel F1", "genotypes right", "other calls", "CPU seconds", "peak MB"]


class Board:
    def __init__(self, bench: Bench, real: Path | None, rivals: Collection[Rival], threads: int) -> None:
        """`rivals` are run where the work folder keeps no run of theirs. Bubblecall is always run afresh."""
        self._bench, self._real, self._rivals, self._threads = bench, real, rivals, threads

    def print(self, entries: list[Entry], *, with_calibration: bool = False) -> bool:
        """Returns whether every run succeeded and no floor was missed."""
        skipped = [entry for entry in entries if entry.supplied and not self._real]
        # A fault in the user's folder shows before anything long starts.
        supplied = {entry: self._supplied(entry, self._real) for entry in entries if entry.supplied and self._real}
        print("SNPs and indels are true / false / missed. `mapping` is given the true genome.\n")
        _print_row("set", "caller", *_FIGURES, "floor", "result")
        _print_row(*["---"] * (len(_FIGURES) + 4))
        results, failures, calibrations = Counter[str](), 0, []
        for entry in entries:
            if entry in skipped:
                _print_row(f"`{entry.title}`", "Bubblecall", *_figures("not run"), "", "skipped: no `--real`")
                continue
            try:
                contest = supplied.get(entry) or BuiltContest(dataset(entry.name, self._bench.data, entry.seed))
            except SimulatorMissingError as error:
                _print_row(f"`{entry.title}`", "Bubblecall", *_figures("not run"), "", f"skipped: {error}")
                continue
            ours = self._run_ours(entry, contest)
            rivals = {rival: self._run_rival(entry, contest, rival) for rival in entry.rivals}
            demand, result = _judge(entry, ours, rivals["mapping"])
            results[result] += 1
            failures += sum(isinstance(each, str) and each.startswith("FAILED") for each in [ours, *rivals.values()])
            _print_row(f"`{entry.title}`", "Bubblecall", *_figures(ours), demand, result)
            for rival, outcome in rivals.items():
                _print_row("", rival, *_figures(outcome), "", "")
            if with_calibration and isinstance(contest, BuiltContest) and not isinstance(ours, str):
                calibrations.append(f"\nQUAL on `{entry.title}`\n\n{calibration(contest.folder, ours[1].folder)}")
        print(f"\nFloors met: {results['met']}. Missed: {results['**MISSED**']}. Runs that failed: {failures}.")
        if skipped:
            names = ", ".join(f"`{entry.title}`" for entry in skipped)
            print(
                f"The real sets were skipped, so their floors are unchecked: {names}. Name their folder with `--real`."
            )
        for table in calibrations:
            print(table)
        return not (results["**MISSED**"] or failures)

    @staticmethod
    def _supplied(entry: Entry, real: Path) -> Contest:
        return SuppliedContest(supplied_set(real / entry.name, needs_truth=entry.has_truth))

    def _run_ours(self, entry: Entry, contest: Contest) -> Outcome:
        folder = self._bench.new_folder(f"{entry.title} scoreboard")
        command = call_command("haplotypes", self._threads, "--ploidy", str(entry.ploidy), *contest.inputs(folder))
        try:
            self._bench.warm_up()
            run = measure_ours(command, folder)
        except RunFailedError as error:
            return f"FAILED: {error}"
        return contest.score_ours(folder), run

    def _run_rival(self, entry: Entry, contest: Contest, rival: Rival) -> Outcome:
        if entry.ploidy == "pool" or entry.ploidy > 2:
            return "calls no pools or polyploids"
        fixed_starts = entry.amplicons or entry.rad
        job = RivalJob(
            rival, contest.samples, contest.reference, entry.ploidy, fixed_starts, entry.shallow, contest.barcodes
        )
        folder = self._bench.work / "rivals" / f"{entry.title}-{rival}"
        run = kept_run(job, folder)
        if not run and rival in self._rivals:
            try:
                run = run_rival(job, folder, self._threads)
            except RunFailedError as error:
                return f"FAILED: {error}"
        return (contest.score_rival(rival, folder), run) if run else "not run"


def _judge(entry: Entry, ours: Outcome, mapping: Outcome) -> tuple[str, str]:
    if isinstance(ours, str):
        return "", "**MISSED**" if entry.floor else ""
    if not entry.floor:
        return "none", ""
    demand, met = entry.floor(ours[0], None if isinstance(mapping, str) else mapping[0])
    return demand, "met" if met else "**MISSED**"


def _figures(outcome: Outcome) -> list[str]:
    if isinstance(outcome, str):
        return [outcome.replace("|", "/"), *[""] * (len(_FIGURES) - 1)]
    tally, run = outcome
    others = {"off the genome": tally.off_genome, "not judged": tally.unjudged}
    other_calls = ", ".join(f"{count} {what}" for what, count in others.items() if count)
    genotypes = f"{tally.genotypes.precision:.2f}" if tally.genotypes.true else ""
    return [
        *_cells(tally.snps),
        *_cells(tally.indels),
        genotypes,
        other_calls,
        f"{run.cpu_seconds:.1f}",
        f"{run.peak_mb:.0f}",
    ]


def _cells(counts: Counts) -> list[str]:
    return [f"{counts.true} / {counts.false} / {counts.missed}", f"{counts.f1:.2f}" if counts.demanded else ""]


def _print_row(*cells: str) -> None:
    print("|", " | ".join(cells), "|", flush=True)
