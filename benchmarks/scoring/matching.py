"""Which true variant each call is.

Each bubble is placed on the reference with bwa. A SNP is true if a near-best placement puts it on a true SNP with
the same two alleles; an indel, if it lands next to a true indel of the same size, or in the repeat that it can slide
along. A repeated report is false.
"""

import bisect
import re
import subprocess
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from benchmarks.datasets.truth import TrueVariant, read_regions
from benchmarks.scoring.bubbles import COMPLEMENT, Bubble, Call
from benchmarks.scoring.sites import LONGEST_SLIDE, affected_span, read_sequences

_SCORE_SLACK = 15
_INDEL_SLACK = 25


@dataclass(frozen=True)
class Verdict:
    bubble: Bubble
    call: Call
    outcome: Literal["true", "repeated", "false", "unjudged"]  # unjudged: optional, or where no truth is known
    variant: TrueVariant | None = None
    higher_is_ref: bool = True


def judge(folder: Path, truth: list[TrueVariant], bubbles: list[Bubble]) -> Iterator[Verdict]:
    (genome,), regions = read_sequences(folder / "reference.fa").values(), read_regions(folder)
    placed, found = _placements(folder, bubbles), set[TrueVariant]()
    for number, bubble in enumerate(bubbles):
        for call in bubble.calls:
            matches, judged = [], regions is None
            for start, reverse, cigar in placed.get(number, []):
                at = _project(len(bubble.higher) - 1 - call.position if reverse else call.position, start, cigar)
                judged = judged or any(at in region for region in regions or [])
                alleles = call.alleles.translate(COMPLEMENT) if reverse else call.alleles
                matches += [(variant, alleles) for variant in _candidates(truth, genome, at, alleles, call.size)]
            fresh = [match for match in matches if match[0] not in found]
            if not fresh:
                yield Verdict(bubble, call, "repeated" if matches else "false" if judged else "unjudged")
                continue
            variant, alleles = fresh[0]
            found.add(variant)
            if variant.optional:
                yield Verdict(bubble, call, "unjudged")
                continue
            same_order = (len(bubble.higher) < len(bubble.lower)) == (len(variant.ref) < len(variant.alt))
            yield Verdict(bubble, call, "true", variant, alleles[0] == variant.ref if alleles else same_order)


def _candidates(truth: list[TrueVariant], genome: str, at: int, alleles: str, size: int) -> list[TrueVariant]:
    """The true variants that a call at this position may be, nearest first."""
    slack = _INDEL_SLACK + size if size else 0
    reach = slack + LONGEST_SLIDE if size else 0
    first, last = (bisect.bisect_left(truth, edge, key=lambda v: v.position) for edge in (at - reach, at + reach + 1))
    alike = [variant for variant in truth[first:last] if variant.size == size]
    if not size:
        return [snp for snp in alike if {snp.ref, snp.alt} == {*alleles}]

    def distance(indel: TrueVariant) -> int:
        start, stop = affected_span(genome, indel.position, indel.ref, indel.alt)
        return 0 if start <= at <= stop else abs(at - indel.position)

    return sorted((indel for indel in alike if distance(indel) <= slack), key=distance)


def _placements(folder: Path, bubbles: list[Bubble]) -> dict[int, list[tuple[int, bool, str]]]:
    """Per bubble, the near-best alignments of its higher path: start, reversed, CIGAR."""
    fasta = "".join(f">{number}\n{bubble.higher}\n" for number, bubble in enumerate(bubbles))
    command = ["bwa", "mem", "-a", "-t2", "-k15", "-T20", "-L20", str(folder / "reference.fa"), "-"]
    sam = subprocess.run(command, input=fasta, capture_output=True, text=True, check=True).stdout
    hits = defaultdict(list)
    for line in sam.splitlines():
        if not line.startswith("@"):
            name, flag, _, position, _, cigar, *rest = line.split("\t")
            if not int(flag) & 4:
                score = next(int(tag[5:]) for tag in rest[5:] if tag.startswith("AS:i:"))
                hits[int(name)].append((score, int(position) - 1, bool(int(flag) & 16), cigar))
    return {
        number: [hit[1:] for hit in sorted(found, reverse=True) if hit[0] >= max(found)[0] - _SCORE_SLACK]
        for number, found in hits.items()
    }


def _project(query: int, start: int, cigar: str) -> int:
    """The reference position under a query position. Clipped ends run on without gaps."""
    for i, (count, operation) in enumerate((int(n), op) for n, op in re.findall(r"(\d+)(\D)", cigar)):
        if operation == "D":
            start += count
        elif operation in "SH" and i == 0:
            if query < count:
                return start - (count - query)
            query -= count
        elif query < count:
            return start if operation == "I" else start + query
        else:
            query -= count
            start += 0 if operation == "I" else count
    return start
