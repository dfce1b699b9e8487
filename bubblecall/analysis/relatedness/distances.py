"""How alike the samples are: SNP distances, a tree and principal components."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from pydantic import BaseModel, Field

from bubblecall.analysis.browsing.query import Selection
from bubblecall.analysis.browsing.selecting import selected_rows
from bubblecall.analysis.relatedness.tree import Tree, neighbour_joining
from bubblecall.analysis.results.blocks import Block, blocks, counted_from_reads
from bubblecall.analysis.results.folder import Results, remembered
from bubblecall.engine.lowlevel.arrays import F32, F64, I64
from bubblecall.engine.model.errors import InputError

MAX_SAMPLES = 1000  # the tree takes time as the cube of their number
COMPONENTS = 4
POOL_STEPS = 20  # a pool's allele frequencies are compared to the nearest twentieth

LIMITS = [
    "Distances count only variable sites. They are not divergence per base of the genome, so they cannot date a split "
    "or estimate diversity.",
    "Variants in repeats and in very divergent regions are missed, so distant samples look closer than they are. "
    "Genes that a sample lacks give missing calls, not differences.",
    "Without a reference, no allele is known to be ancestral and no variant has a place on a chromosome. "
    "The tree has no true root, linked SNPs count as if independent, and recombination cannot be masked.",
    "Neighbour joining gives no support values. For a phylogeny, give the SNP alignment to a tree builder, "
    "with its correction for ascertainment bias.",
]


class RelatednessReport(BaseModel):
    """Matrices have a row and a column per sample."""

    samples: list[str]
    snps: int = Field(description="The SNPs that were used.")
    differences: list[list[float]] = Field(
        description="By the shares of the alleles: one copy counts a half in a diploid, and a quarter in a tetraploid."
    )
    compared: list[list[int]] = Field(description="SNPs with a call in both samples.")
    newick: str | None = Field(description="Neighbour joining on differences per compared SNP.")
    components: list[list[float]] = Field(description="Each sample's coordinates on the first principal components.")
    explained: list[float] = Field(description="Each component's share of the variance.")
    limits: list[str] = Field(description="What these figures cannot show.")


@dataclass(frozen=True)
class Relatedness:
    samples: list[str]
    snps: int
    differences: F64
    compared: I64
    covariance: F64

    @cached_property
    def distances(self) -> F64:
        """Differences per compared SNP; NaN for a pair with none."""
        return np.asarray(self.differences / np.where(self.compared > 0, self.compared, np.nan))

    @cached_property
    def placeable(self) -> list[int]:
        """The samples of the tree: those left when the emptiest are dropped until every pair has a distance."""
        kept = np.flatnonzero(self.compared.diagonal())
        while (unknown := (self.compared[np.ix_(kept, kept)] == 0).sum(axis=1)).any():
            kept = np.delete(kept, np.lexsort((self.compared.diagonal()[kept], -unknown))[0])
        return list(kept.tolist())

    @cached_property
    def tree(self) -> Tree | None:
        """Its leaves are numbered along `placeable`."""
        kept = self.placeable
        return neighbour_joining(self.distances[np.ix_(kept, kept)]) if len(kept) > 1 else None

    @property
    def newick(self) -> str | None:
        return self.tree.newick([self.samples[column] for column in self.placeable]) if self.tree else None

    @cached_property
    def principal_components(self) -> tuple[F64, F64]:
        """Coordinates (samples, components), and each component's share of the variance."""
        values, vectors = np.linalg.eigh(self.covariance)
        count = min(COMPONENTS, len(values) - 1) if values[-1] > 1e-9 else 0
        values, vectors = np.maximum(values[::-1], 0), vectors[:, ::-1][:, :count]
        # A component's sign is arbitrary; fix it so that plots do not flip between machines.
        signs = np.sign(vectors[np.abs(vectors).round(6).argmax(axis=0), np.arange(count)])
        return vectors * signs * np.sqrt(values[:count]), values[:count] / max(values.sum(), 1e-9)

    def report(self) -> RelatednessReport:
        coordinates, explained = self.principal_components
        return RelatednessReport(
            samples=self.samples,
            snps=self.snps,
            differences=self.differences.round(2).tolist(),
            compared=self.compared.tolist(),
            newick=self.newick,
            components=coordinates.round(4).tolist(),
            explained=explained.round(4).tolist(),
            limits=LIMITS,
        )


def trusted_snps(selection: Selection) -> Selection:
    """The SNPs of a selection; only those that pass, unless it names a status."""
    return selection.conditions().model_copy(update={"type": "snp", "status": selection.status or "pass"})


def relatedness(results: Results, selection: Selection) -> Relatedness:
    if len(results.samples) > MAX_SAMPLES:
        raise InputError(f"distances are limited to {MAX_SAMPLES:,} samples; export the SNP alignment instead")
    return _relatedness(results, trusted_snps(selection))


@remembered(4)
def _relatedness(results: Results, selection: Selection) -> Relatedness:
    rows, count = selected_rows(results, selection), len(results.samples)
    steps = np.where(counted_from_reads(results.table), POOL_STEPS, results.table.header.ploidies)
    differences, compared, covariance = np.zeros((3, count, count))
    for block in blocks(results.table, rows):
        called = block.called.astype(np.float32)
        compared += called.T @ called
        differences += _differences(block, called, steps)
        covariance += _covariance(block, called)
    return Relatedness(results.samples, len(rows), differences, compared.astype(np.int64), covariance)


def _differences(block: Block, called: F32, steps: I64) -> F64:
    """Half the sum over alleles of |x - y|, as matrix products.

    |x - y| = x + y - 2 min(x, y), and min(x, y) is the height of the steps that both reach. A sample's frequencies
    rise in its own number of `steps`, so heights are counted in a unit that divides them all.
    """
    whole = int(np.lcm.reduce(steps))
    levels = np.rint(block.frequency * steps.astype(np.float32)) * (whole // steps).astype(np.float32)
    totals = block.per_site(np.add, levels).T.astype(np.float64) @ called
    shared = np.zeros_like(totals)
    heights = sorted({height for count in set(steps.tolist()) for height in range(0, whole + 1, whole // count)})
    for below, height in pairwise(heights):
        reached = (levels > below).astype(np.float32)
        shared += (height - below) * (reached.T @ reached).astype(np.float64)
    return np.asarray((totals + totals.T - 2 * shared) / (2 * whole))


def _covariance(block: Block, called: F32) -> F32:
    """Of centred allele frequencies. A missing call takes the site's mean."""
    ones = np.ones(called.shape[1], np.float32)
    mean = block.frequency @ ones / block.per_allele(np.maximum(called @ ones, 1))
    centred = (block.frequency - mean[:, None]) * block.per_allele(called)
    return np.asarray(centred.T @ centred / 2)
