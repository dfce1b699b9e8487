"""Precision, recall and genotype accuracy of a FASTA of calls, in percent."""

import re
from collections import Counter
from pathlib import Path

from benchmarks.datasets.truth import TrueVariant, read_truth
from benchmarks.scoring.bubbles import read_bubbles
from benchmarks.scoring.matching import Verdict, judge

_ISOLATION = 31
_COMMON = 0.1  # in pools, a variant is demanded once it reaches this frequency in one of them
_DOSAGE = {"0/0": 0, "0/1": 1, "1/1": 2, "0": 0, "1": 2}


def score(folder: Path, calls: Path, min_rank: float = 0, errors: Path | None = None) -> dict[str, float]:
    """`errors` gets a line for each false, repeated and missed variant."""
    truth = read_truth(folder)
    verdicts = list(judge(folder, truth, read_bubbles(calls, min_rank)))
    found = {verdict.variant for verdict in verdicts}
    demanded = [variant for variant in truth if max(variant.frequencies, default=1) >= _COMMON]
    isolated = _isolated(truth)

    def recall(variants: list[TrueVariant]) -> float:
        return _percent(sum(variant in found for variant in variants), len(variants))

    result: dict[str, float] = {}
    for kind, is_indel in (("snp", False), ("indel", True)):
        judged = [v.outcome for v in verdicts if bool(v.call.size) == is_indel and v.outcome != "unjudged"]
        precision = _percent(judged.count("true"), len(judged))
        sensitivity = recall([variant for variant in demanded if bool(variant.size) == is_indel])
        f1 = 2 * precision * sensitivity / (precision + sensitivity) if precision else 0.0
        result |= {f"{kind}_precision": precision, f"{kind}_recall": sensitivity, f"{kind}_f1": f1}
    snps = [variant for variant in demanded if not variant.size]
    result["isolated_snp_recall"] = recall([snp for snp in snps if snp in isolated])
    result["close_snp_recall"] = recall([snp for snp in snps if snp not in isolated])
    genotypes = [right for verdict in verdicts for right in _genotypes_right(verdict)]
    result["genotypes_right"] = _percent(sum(genotypes), len(genotypes))
    outcomes = Counter(verdict.outcome for verdict in verdicts)
    result |= {"calls": len(verdicts), "repeated": outcomes["repeated"], "unjudged": outcomes["unjudged"]}
    result["false_per_mb"] = (outcomes["false"] + outcomes["repeated"]) / (folder / "reference.fa").stat().st_size * 1e6
    if errors:
        wrong = [f"{v.outcome}\t{v.bubble.header}\n" for v in verdicts if v.outcome in ("false", "repeated")]
        missed = [
            f"missed\t{v.position}\t{v.ref}\t{v.alt}\t{list(v.dosages or v.frequencies)}\n"
            for v in demanded
            if v not in found
        ]
        errors.write_text("".join(wrong + missed))
    return {name: round(value, 2) for name, value in result.items()}


def _percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else 0.0


def _isolated(truth: list[TrueVariant]) -> set[TrueVariant]:
    return {
        variant
        for i, variant in enumerate(truth)
        if all(
            abs(other.position - variant.position) > _ISOLATION + len(other.ref)
            for other in truth[max(i - 1, 0) : i] + truth[i + 1 : i + 2]
        )
    }


def _genotypes_right(verdict: Verdict) -> list[bool]:
    if verdict.variant is None:
        return []
    called = [_DOSAGE.get(genotype) for genotype in re.findall(r"\|G\d+_([^:|]+)", verdict.bubble.header)]
    expected = [dosage if verdict.higher_is_ref else 2 - dosage for dosage in verdict.variant.dosages]
    return [ours == true for ours, true in zip(called, expected, strict=False)]
