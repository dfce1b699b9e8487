"""What separates one group of samples from another."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel, Field

from bubblecall.analysis.browsing.query import Selection
from bubblecall.analysis.browsing.selecting import selected_rows
from bubblecall.analysis.browsing.variants import Variant, alleles_of, variant_at, variant_id
from bubblecall.analysis.results.blocks import Block, blocks, copies_of, counted_from_reads
from bubblecall.analysis.results.folder import Results, remembered
from bubblecall.analysis.spreadsheets import Row
from bubblecall.engine.lowlevel.arrays import F32, Array
from bubblecall.engine.model.errors import InputError

Labels = Mapping[str, str]  # a sample's name to its group's
Members = tuple[int, ...]  # columns of the table

FIXED_IN_READS = 0.95  # a few wrong reads do not undo a fixed difference between pools


class Contrast(Selection):
    group: str | None = Field(None, description="The group to look at. By default, the first.")
    against: str | None = Field(
        None, description="The group to compare it with. By default, all other labelled samples."
    )
    fixed: bool = Field(False, description="Only fixed differences: the two sides share no allele.")


class Separation(BaseModel):
    allele: int = Field(description="The allele that best marks the group; an index into the variant's alleles.")
    frequency: float = Field(description="Of that allele in the group.")
    frequency_against: float
    called: int = Field(description="Samples of the group with a call.")
    called_against: int
    fixed: bool
    score: float = Field(description="Cochran-Armitage trend statistic. At most the number of samples.")
    p_value: float = Field(description="Approximate; not corrected for the number of variants or for relatedness.")


class Difference(Separation):
    variant: Variant


class Differences(BaseModel):
    group: str
    against: str | None = Field(description="Null stands for several other groups together.")
    samples: list[str]
    samples_against: list[str]
    fixed_count: int
    total: int
    items: list[Difference]


@dataclass(frozen=True)
class Sides:
    group: str
    against: str | None
    members: Members
    members_against: Members


def labels_of_run(results: Results) -> dict[str, str]:
    return {sample.name: sample.group for sample in results.report.samples if sample.group}


def check_labels(results: Results, labels: Labels) -> None:
    for sample in labels.keys() - results.samples:
        raise InputError(f"there is no sample named {sample!r}")


def group_names(results: Results, labels: Labels) -> list[str]:
    """In the order of the samples."""
    return list(dict.fromkeys(labels[sample] for sample in results.samples if sample in labels))


def sides_of(results: Results, labels: Labels, contrast: Contrast) -> Sides:
    names = group_names(results, labels)
    if len(names) < 2:
        raise InputError("label the samples with at least two groups first")
    for name in filter(None, (contrast.group, contrast.against)):
        if name not in names:
            raise InputError(f"no sample is labelled {name!r}")
    if contrast.group and contrast.group == contrast.against:
        raise InputError("choose two different groups")
    group = contrast.group or next(name for name in names if name != contrast.against)
    others = [contrast.against] if contrast.against else [name for name in names if name != group]

    def members(wanted: list[str]) -> Members:
        return tuple(column for column, sample in enumerate(results.samples) if labels.get(sample) in wanted)

    return Sides(group, others[0] if len(others) == 1 else None, members([group]), members(others))


def ranked_rows(results: Results, sides: Sides, contrast: Contrast) -> tuple[Array, int]:
    """The variants that differ, the clearest first, and how many of them are fixed."""
    rows, fixed = _ranking(results, sides, contrast.conditions())
    return rows[fixed] if contrast.fixed else rows, int(np.count_nonzero(fixed))


def difference_rows(results: Results, labels: Labels, contrast: Contrast) -> Iterator[Row]:
    """The whole ranking, under a header."""
    sides = sides_of(results, labels, contrast)
    rows, _ = ranked_rows(results, sides, contrast)
    columns = ["frequency", "frequency_against", "called", "called_against", "fixed", "score", "p_value"]

    def lines() -> Iterator[Row]:
        yield ["id", "allele", *columns]
        for block in blocks(results.table, rows):
            for row, found in zip(block.rows.tolist(), _separations(block, sides), strict=True):
                allele = alleles_of(results.table, row)[found.allele]
                yield [variant_id(results.table, row), allele, *(getattr(found, name) for name in columns)]

    return lines()


def differences(results: Results, labels: Labels, contrast: Contrast, offset: int, limit: int) -> Differences:
    sides = sides_of(results, labels, contrast)
    rows, fixed_count = ranked_rows(results, sides, contrast)
    page = rows[offset : offset + limit]
    return Differences(
        group=sides.group,
        against=sides.against,
        samples=[results.samples[column] for column in sides.members],
        samples_against=[results.samples[column] for column in sides.members_against],
        fixed_count=fixed_count,
        total=len(rows),
        items=[
            Difference(**vars(found), variant=variant_at(results, row))
            for row, found in zip(page.tolist(), _separations(Block(results.table, page), sides), strict=True)
        ],
    )


class _SideBySide:
    """The two sides at a block of sites. Arrays have a row per allele and a column per side, unless noted."""

    def __init__(self, block: Block, sides: Sides) -> None:
        member = np.zeros((len(block.table.header.samples), 2), np.float32)
        member[sides.members, 0] = member[sides.members_against, 1] = 1
        copies = member * copies_of(block.table)[:, None]
        called = block.called.astype(np.float32)
        self.called: F32 = called @ member  # per site
        self.frequency: Array = block.frequency @ copies / block.per_allele(np.maximum(called @ copies, 1))
        compared = block.per_allele((self.called[:, 0] > 0) & (self.called[:, 1] > 0))
        self.excess: Array = (self.frequency[:, 0] - self.frequency[:, 1]) * compared  # one column
        self.score = _trend(block.per_allele(self.called), block.frequency @ member, block.frequency**2 @ member)
        # Per site: 0 for equal frequencies, 1 for no allele in common.
        self.distance: Array = block.per_site(np.add, np.abs(self.excess)) / 2
        from_reads = counted_from_reads(block.table)[[*sides.members, *sides.members_against]].any()
        self.fixed = self.distance >= (FIXED_IN_READS if from_reads else 1 - 1e-5)


def _trend(counts: F32, sums: F32, squares: F32) -> F32:
    """Samples times the squared correlation of side and allele frequency.

    Unlike a plain difference, it favours sites where many samples are called and where each side is uniform,
    as at a sex-linked site that is heterozygous in every male.
    """
    (size, size_against), (total, total_against) = counts.T.astype(np.float64), sums.T.astype(np.float64)
    samples = size + size_against
    spread = samples * (squares[:, 0] + squares[:, 1]) - (total + total_against) ** 2
    scale = size * size_against * spread
    statistic = samples * (total * size_against - total_against * size) ** 2 / np.where(scale > 1e-4, scale, np.inf)
    # Rounded, so that equal scores tie whatever the order of the sums.
    return np.asarray(np.minimum(statistic, samples).round(3), np.float32)


@remembered(4)
def _ranking(results: Results, sides: Sides, selection: Selection) -> tuple[Array, Array]:
    parts = []
    for block in blocks(results.table, selected_rows(results, selection)):
        found = _SideBySide(block, sides)
        columns = (block.rows.astype(np.int32), block.per_site(np.maximum, found.score), found.distance, found.fixed)
        parts.append([column[found.distance > 1e-5] for column in columns])
    rows, score, distance, fixed = map(np.concatenate, zip(*parts, strict=True))
    # A doubted call follows those that pass, however well it seems to separate.
    order = np.lexsort((results.measures.rank[rows], -distance.round(4), -score, results.table.filters[rows] != 0))
    return rows[order], fixed[order]


def _separations(block: Block, sides: Sides) -> Iterator[Separation]:
    found = _SideBySide(block, sides)
    for site, (first, count) in enumerate(zip(block.first.tolist(), block.allele_counts.tolist(), strict=True)):
        best = max(range(first, first + count), key=lambda allele: (found.score[allele], found.excess[allele]))
        score = round(float(found.score[best]), 3)
        yield (
            Separation(
                allele=best - first,
                frequency=round(float(found.frequency[best, 0]), 4),
                frequency_against=round(float(found.frequency[best, 1]), 4),
                called=int(found.called[site, 0]),
                called_against=int(found.called[site, 1]),
                fixed=bool(found.fixed[site]),
                score=score,
                p_value=math.erfc(math.sqrt(score / 2)),
            )
        )
