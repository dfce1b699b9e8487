"""Whether QUAL means what it says, over all the calls of a VCF, filtered ones too."""

import bisect
import itertools
from pathlib import Path

import pysam

from benchmarks.datasets.truth import read_truth
from benchmarks.scoring.bubbles import Bubble, site_bubble
from benchmarks.scoring.matching import judge
from benchmarks.scoring.sites import read_sequences

_EDGES = [0, 3, 10, 20, 30, 50, 100, float("inf")]


def calibration(folder: Path, results: Path) -> str:
    """A table of expected and observed false calls by QUAL, and how well QUAL and Phi rank."""
    with pysam.VariantFile(str(results / "variants.vcf")) as vcf:
        records = sorted((record for record in vcf if record.qual is not None), key=lambda record: -(record.qual or 0))
    if not records:
        return "no call has a QUAL"
    contigs = read_sequences(results / "contigs.fa")
    bubbles = [_as_bubble(number, record, contigs[record.chrom]) for number, record in enumerate(records)]
    calls = [
        (records[int(verdict.bubble.header)], verdict.outcome == "true")
        for verdict in judge(folder, read_truth(folder), bubbles)
        if verdict.outcome != "unjudged"
    ]
    lines = ["| QUAL | calls | expected false % | false % | PASS calls | false % of them |", "| --- " * 6 + "|"]
    for low, high in itertools.pairwise(_EDGES):
        if band := [(record, true) for record, true in calls if low <= (record.qual or 0) < high]:
            expected = 100 * sum(10 ** -((record.qual or 0) / 10) for record, _ in band) / len(band)
            passed = [true for record, true in band if "PASS" in record.filter]
            cells = [len(band), f"{expected:.2g}", _false_share([true for _, true in band]), len(passed)]
            lines.append(f"| {low} to {high} | {' | '.join(map(str, cells))} | {_false_share(passed)} |")
    by_qual = ranking_power([(record.qual or 0, true) for record, true in calls])
    by_phi = ranking_power([(record.info["Rk"], true) for record, true in calls])
    return "\n".join([*lines, "", f"Area under the ROC curve: QUAL {by_qual:.3f}, Phi {by_phi:.3f}"])


def ranking_power(calls: list[tuple[float, bool]]) -> float:
    """The chance that a true call outranks a false one, a tie counting half."""
    false = sorted(value for value, true in calls if not true)
    wins = [bisect.bisect_left(false, value) + bisect.bisect_right(false, value) for value, true in calls if true]
    return sum(wins) / (2 * len(wins) * len(false)) if wins and false else float("nan")


def _false_share(outcomes: list[bool]) -> str:
    return f"{100 * outcomes.count(False) / len(outcomes):.2f}" if outcomes else ""


def _as_bubble(number: int, record: pysam.VariantRecord, contig: str) -> Bubble:
    """A site is judged by its first ALT."""
    ref, alt, *_ = record.alleles or ()
    return site_bubble(str(number), contig, record.start, ref, (ref, alt))
