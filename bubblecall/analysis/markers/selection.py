"""Choosing SNPs for genotyping assays."""

from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import BaseModel, Field

from bubblecall.analysis.browsing.spelling import bracketed
from bubblecall.analysis.browsing.variants import alleles_of, bases, known_stretch, rows_near, scores_at, variant_id
from bubblecall.analysis.markers.criteria import WINDOW, MarkerCriteria
from bubblecall.analysis.markers.primers import UNAVAILABLE, PrimerPair, can_design, design_primers
from bubblecall.analysis.results.anchors import Anchors, anchors_of
from bubblecall.analysis.results.blocks import Block, blocks
from bubblecall.analysis.results.folder import Results, remembered
from bubblecall.analysis.results.words import packed, reverse_complement
from bubblecall.engine.lowlevel.arrays import I64, U8, Array, Bools
from bubblecall.engine.model.table import VariantTable

HOMOPOLYMER_REACH = 30
ORDER_FLANK = 100  # bases on each side in the order sheet, where that many are known
REACH = 1000  # bases on each side that are looked at
LOCUS_WORD = 31
LOCUS_WORD_STRIDE = 16
# The search gives up after this many per marker wanted, which bounds its time when hardly any SNP fits.
CANDIDATES_PER_MARKER = 30
MIN_CANDIDATES = 5000
PRIMER_FAILURES_PER_MARKER = 2
MIN_PRIMER_FAILURES = 200

_NEIGHBOUR, _HOMOPOLYMER, _SAME_LOCUS, _NO_PRIMERS = (
    "Close to another variant",
    "Close to a homopolymer",
    "Same locus as a better marker",
    "No primer pair",
)


class Marker(BaseModel):
    id: str
    alleles: list[str]
    sequence: str = Field(description="flank[A/G]flank. Other known variants are written N.")
    minor_frequency: float
    phi: float
    qual: float | None
    depth: float
    call_rate: float
    base_quality: float | None
    primers: PrimerPair | None


class MarkerSet(BaseModel):
    criteria: MarkerCriteria = Field(description="With the depth range that was used.")
    remaining: dict[str, int] = Field(description="The SNPs left after each criterion in turn.")
    passed_over: dict[str, int] = Field(description="Of those, the ones looked at and refused, by reason.")
    gave_up: bool = Field(description="So few SNPs fitted that the search stopped before trying them all.")
    markers: list[Marker]
    warning: str | None = Field(None, description="What was asked for and could not be done.")


@dataclass(frozen=True)
class _Context:
    """A SNP in the bases around it."""

    letters: U8
    snp: int  # an index into them

    def around(self, reach: int) -> slice:
        return slice(max(0, self.snp - reach), self.snp + reach + 1)


class _Loci:
    """The loci that have a marker. Neighbouring bubbles stand on different sequences, but share a flank."""

    def __init__(self, table: VariantTable, length: int) -> None:
        self.table, self.length = table, length
        self.positions: dict[int, list[int]] = defaultdict(list)
        self.words: set[int] = set()

    def holds(self, row: int, context: _Context) -> bool:
        position, taken = int(self.table.position[row]), self.positions[int(self.table.sequence[row])]
        return any(abs(position - other) < self.length for other in taken) or not self.words.isdisjoint(
            self._words(context.letters[context.around(self.length // 2)], 1)
        )

    def add(self, row: int, context: _Context) -> None:
        self.positions[int(self.table.sequence[row])].append(int(self.table.position[row]))
        locus = context.letters[context.around(self.length // 2)]
        for strand in (locus, reverse_complement(locus)):
            self.words.update(self._words(strand, LOCUS_WORD_STRIDE))

    @staticmethod
    def _words(letters: U8, stride: int) -> list[int]:
        if len(letters) < LOCUS_WORD:
            return []
        return list(packed(sliding_window_view(letters, LOCUS_WORD)[::stride]).tolist())


@remembered(8)
def choose_markers(results: Results, criteria: MarkerCriteria) -> MarkerSet:
    if criteria.primers != "none" and not can_design():
        unprimed = choose_markers(results, criteria.model_copy(update={"primers": "none"}))
        return unprimed.model_copy(update={"warning": UNAVAILABLE})
    criteria, remaining, candidates = _candidates(results, criteria)
    anchors, loci = anchors_of(results.table), _Loci(results.table, criteria.locus_length)
    markers: list[Marker] = []
    refused: Counter[str] = Counter()
    for row in candidates[: max(MIN_CANDIDATES, CANDIDATES_PER_MARKER * criteria.count)].tolist():
        outcome = _consider(results, row, criteria, anchors, loci)
        if isinstance(outcome, Marker):
            markers.append(outcome)
        else:
            refused[outcome] += 1
        failures_allowed = max(MIN_PRIMER_FAILURES, PRIMER_FAILURES_PER_MARKER * criteria.count)
        if len(markers) == criteria.count or refused[_NO_PRIMERS] == failures_allowed:
            break
    gave_up = len(markers) < criteria.count and len(markers) + refused.total() < len(candidates)
    return MarkerSet(criteria=criteria, remaining=remaining, passed_over=refused, gave_up=gave_up, markers=markers)


def _candidates(results: Results, criteria: MarkerCriteria) -> tuple[MarkerCriteria, dict[str, int], I64]:
    """What the table's columns can decide, best first."""
    table, measures = results.table, results.measures
    kept = measures.snp & ~measures.multiallelic & (table.filters == 0)
    if not results.report.parameters.call_with_reference:  # there, the other allele may be the reference's alone
        kept &= measures.minor_frequency > 0
    median = float(np.median(measures.depth[kept])) if kept.any() else 0
    least, greatest = _depth_range(criteria, median)
    to_the_right = np.diff(table.sequence_starts)[table.sequence] - table.position - 1
    # The flanks of a locus' site stop at a gap between mates.
    flank = measures.flank if table.has_loci else np.minimum(table.position, to_the_right)
    remaining = {"SNPs that pass, with two alleles among the samples": int(np.count_nonzero(kept))}
    conditions = {
        f"Depth from {least:g} to {greatest:g}": (measures.depth >= least) & (measures.depth <= greatest),
        f"Base quality of {criteria.min_base_quality:g} or more": ~(measures.base_quality < criteria.min_base_quality),
        f"Flanks of {criteria.min_flank} bases or more": flank >= criteria.min_flank,
    }
    if criteria.min_call_rate:
        conditions[f"Call rate of {criteria.min_call_rate:.0%} or more"] = measures.call_rate >= criteria.min_call_rate
    for label, meets in conditions.items():
        kept &= meets
        remaining[label] = int(np.count_nonzero(kept))
    rows = np.flatnonzero(kept)
    merit: dict[str, Array] = {"frequency": measures.minor_frequency, "phi": table.phi, "qual": table.qual}
    # Among equals, an ordinary depth is the best sign of a single-copy locus.
    keys = [np.abs(measures.depth[rows] - median), -measures.call_rate[rows], -merit[criteria.prefer][rows].round(3)]
    if table.header.width > 2:
        # The subgenomes of an allopolyploid differ alike in every sample. That looks like a common allele, but
        # does not segregate.
        keys.append(np.concatenate([_same_dosage_in_all(block) for block in blocks(table, rows)]))
    return criteria.model_copy(update={"min_depth": least, "max_depth": greatest}), remaining, rows[np.lexsort(keys)]


def _same_dosage_in_all(block: Block) -> Bools:
    """Per site of two alleles, among the samples with a call."""
    shares = block.frequency[block.first]
    return np.asarray(
        shares.max(axis=1, where=block.called, initial=0) <= shares.min(axis=1, where=block.called, initial=1)
    )


def _depth_range(criteria: MarkerCriteria, median: float) -> tuple[float, float]:
    """An end that was left open follows the median, or the other end if that lies beyond it."""
    least = round(median / 2, 1) if criteria.min_depth is None else criteria.min_depth
    greatest = round(median * 1.5, 1) if criteria.max_depth is None else criteria.max_depth
    if least <= greatest:
        return least, greatest
    return (round(greatest / 3, 1), greatest) if criteria.min_depth is None else (least, 3 * least)


def _consider(results: Results, row: int, criteria: MarkerCriteria, anchors: Anchors, loci: _Loci) -> Marker | str:
    """A marker, or the reason why this SNP is not one."""
    table = results.table
    position, alleles = int(table.position[row]), alleles_of(table, row)
    start, stop = known_stretch(table, row, REACH)  # a product across a gap would be of unknown length
    letters = np.frombuffer(bases(table, row, start, stop).encode(), np.uint8)
    context = _Context(letters, position - start)
    if _most_alike(context, alleles) > criteria.max_alike:
        return _HOMOPOLYMER
    if loci.holds(row, context):
        return _SAME_LOCUS
    variable = _other_variants(table, row, context, anchors)
    if variable[context.around(criteria.clearance)].any():
        return _NEIGHBOUR
    masked = np.where(variable, ord("N"), letters).astype(np.uint8).tobytes().decode()
    primers = None
    if criteria.primers != "none":
        template, products = context.around(criteria.max_product), (criteria.min_product, criteria.max_product)
        primers = design_primers(masked[template], context.snp - template.start, products, criteria.primer_tm)
        if primers is None and criteria.primers == "required":
            return _NO_PRIMERS
    loci.add(row, context)
    shown = context.around(max(ORDER_FLANK, criteria.min_flank))
    return Marker(
        id=variant_id(table, row),
        alleles=alleles,
        sequence=bracketed(masked[shown.start : context.snp], alleles, masked[context.snp + 1 : shown.stop]),
        **scores_at(results, row),
        primers=primers,
    )


def _most_alike(context: _Context, alleles: list[str]) -> int:
    """The most copies of one base in a window near the SNP, with either allele."""
    near = context.around(HOMOPOLYMER_REACH)
    paths = np.tile(context.letters[near], (len(alleles), 1))
    paths[:, context.snp - near.start] = [ord(allele) for allele in alleles]
    is_base = paths == np.frombuffer(b"ACGT", np.uint8)[:, None, None]
    return int(sliding_window_view(is_base, WINDOW, axis=2).sum(axis=3).max())


def _other_variants(table: VariantTable, row: int, context: _Context, anchors: Anchors) -> Bools:
    """Per base: another site lies there, on this sequence or on one that overlaps it."""
    variable = anchors.variable_bases(context.letters, row)
    for other in rows_near(table, row, REACH):
        start = context.snp + int(table.position[other] - table.position[row])
        if other != row and start >= 0:
            variable[start : start + len(alleles_of(table, other)[0])] = True
    return variable
