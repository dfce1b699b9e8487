"""Precision, recall and genotype accuracy of a FASTA of calls, in percent."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from benchmarks.datasets.truth import TrueVariant, read_truth
from benchmarks.scoring.bubbles import Bubble, read_bubbles
from benchmarks.scoring.matching import Verdict, judge
from benchmarks.scoring.tally import Counts, Tally, percent

_ISOLATION = 31
_COMMON = 0.1  # in pools, a variant is demanded once it reaches this frequency in one of them


def score(folder: Path, calls: Path, min_rank: float = 0, errors: Path | None = None) -> dict[str, float]:
    """`errors` gets a line for each false, repeated and missed variant."""
    truth = read_truth(folder)
    verdicts = list(judge(folder, truth, read_bubbles(calls, min_rank)))
    counted, found, isolated = _count(truth, verdicts, errors), {v.variant for v in verdicts}, _isolated(truth)

    def recall(variants: list[TrueVariant]) -> float:
        return percent(sum(variant in found for variant in variants), len(variants))

    result: dict[str, float] = {}
    for kind, counts in (("snp", counted.snps), ("indel", counted.indels)):
        result |= {f"{kind}_precision": counts.precision, f"{kind}_recall": counts.recall, f"{kind}_f1": counts.f1}
    snps = [variant for variant in truth if _is_demanded(variant) and not variant.size]
    result["isolated_snp_recall"] = recall([snp for snp in snps if snp in isolated])
    result["close_snp_recall"] = recall([snp for snp in snps if snp not in isolated])
    right, wrong, missing = counted.genotypes.true, counted.genotypes.false, counted.genotypes.missed
    result["genotypes_right"] = percent(right, right + wrong + missing)
    outcomes = Counter(verdict.outcome for verdict in verdicts)
    result |= {"calls": len(verdicts), "repeated": outcomes["repeated"], "unjudged": outcomes["unjudged"]}
    result["false_per_mb"] = (outcomes["false"] + outcomes["repeated"]) / (folder / "reference.fa").stat().st_size * 1e6
    return {name: round(value, 2) for name, value in result.items()}


def tally(folder: Path, bubbles: list[Bubble], errors: Path | None = None) -> Tally:
    truth = read_truth(folder)
    return _count(truth, list(judge(folder, truth, bubbles)), errors)


def _count(truth: list[TrueVariant], verdicts: list[Verdict], errors: Path | None) -> Tally:
    found = {verdict.variant for verdict in verdicts if verdict.variant}
    wrong = [verdict for verdict in verdicts if verdict.outcome in ("false", "repeated")]
    missed = [variant for variant in truth if _is_demanded(variant) and variant not in found]
    if errors:
        lines = [f"{v.outcome}\t{v.bubble.header}\n" for v in wrong]
        lines += [f"missed\t{v.position}\t{v.ref}\t{v.alt}\t{list(v.dosages or v.frequencies)}\n" for v in missed]
        errors.write_text("".join(lines))
    snps, indels = (
        Counts(
            true=sum(bool(variant.size) == is_indel for variant in found),
            false=sum(bool(verdict.call.size) == is_indel for verdict in wrong),
            missed=sum(bool(variant.size) == is_indel for variant in missed),
            rare=sum(bool(variant.size) == is_indel for variant in found if not _is_demanded(variant)),
        )
        for is_indel in (False, True)
    )
    right = Counter(each for verdict in verdicts for each in _genotypes_right(verdict))
    genotypes = Counts(right[True], right[False], right[None])
    return Tally(snps, indels, unjudged=len(verdicts) - len(found) - len(wrong), genotypes=genotypes)


def _is_demanded(variant: TrueVariant) -> bool:
    return not variant.optional and max(variant.frequencies, default=1) >= _COMMON


def _isolated(truth: list[TrueVariant]) -> set[TrueVariant]:
    return {
        variant
        for i, variant in enumerate(truth)
        if all(
            abs(other.position - variant.position) > _ISOLATION + len(other.ref)
            for other in truth[max(i - 1, 0) : i] + truth[i + 1 : i + 2]
        )
    }


def _genotypes_right(verdict: Verdict) -> Iterator[bool | None]:
    """None for one that was not called."""
    dosages, alt = verdict.variant.dosages if verdict.variant else (), "1" if verdict.higher_is_ref else "0"
    for genotype, dosage in zip(re.findall(r"\|G\d+_([^:|]+)", verdict.bubble.header), dosages, strict=False):
        yield None if "." in genotype else genotype.count(alt) * (1 if "/" in genotype else 2) == dosage
