"""Warnings about a run whose calls may mislead. Each names the likely cause and the remedy."""

from collections.abc import Iterator

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U16
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.calling.second_alleles import ALL_READS, FEWER_READS, POSITION, SHARED
from bubblecall.engine.methods.haplotypes.calling.stage import Called
from bubblecall.engine.methods.haplotypes.genomes import Genome
from bubblecall.engine.model.parameters import PLOIDY_NAMES
from bubblecall.engine.model.report import MappingFigures, Notice, some_names
from bubblecall.engine.model.request import Sample
from bubblecall.engine.model.table import Filter
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.statistics.depth import Coverage

_LEAST_MAPPED_SHARE = 0.7
_MANY_SITES = 30
_FOREIGN_SHARE = 0.25  # of the sequence that the sample shares with others; few species' strains differ by more
_LEAST_FOREIGN_BASES = 5000

_LOCUS_BITS = 10  # second alleles this near count as one, since one duplication gives many
_LEAST_MIXED_LOCI = 5
# Unseen repeats give a few in a long genome, and misaligned reads a few among many variants.
_MIXED_LOCI_PER_BASE, _MIXED_LOCI_PER_SITE = 2e-6, 2e-3
_UNBALANCED_SIGMAS = 3  # which chance gives at 0.3 % of the heterozygous sites
_UNBALANCED_SHARE = 0.25

_FILTER_ADVICE = {
    Filter.PARALOG: (
        "They look like differences between the copies of a repeat. That is to be expected of closely related samples. "
        "If the organism is polyploid or haploid, set its ploidy."
    ),
    Filter.LOW_QUAL: "They rest on too few reads, or on poor ones. Deeper reads would settle them.",
    Filter.STRAND_BIAS: (
        "Their rarer allele is on one strand or in poor bases, as sequencing artefacts are. "
        "That is to be expected of closely related samples; otherwise check the quality of the run."
    ),
}


def diagnose(
    run: Run, backbone: Backbone, called: Called, filters: U16, mapping: list[MappingFigures], genomes: list[Genome]
) -> list[Notice]:
    samples = [each.sample for each in run.read_sets[: run.columns]]
    wrong_ploidies = list(_wrong_ploidies(run, samples, genomes))
    return [
        *wrong_ploidies,
        *_few_mapped(samples, mapping),
        *_foreign_sequence(samples, called.coverage),
        *_mixed_samples(run, samples, genomes, _least_mixed_loci(backbone, called)),
        *(() if wrong_ploidies else _mostly_filtered(filters)),
    ]


def _wrong_ploidies(run: Run, samples: list[Sample], genomes: list[Genome]) -> Iterator[Notice]:
    """A sample that looks haploid may be inbred, and is called well at any ploidy."""
    names: dict[tuple[int, int], list[str]] = {}
    for sample, genome in zip(samples, genomes, strict=True):
        given, likeliest = run.copies(sample), genome.figures.likeliest_ploidy or 1
        if likeliest not in (1, given) and not _may_be_two_strains(given, likeliest):
            names.setdefault((given, likeliest), []).append(sample.name)
    for (given, likeliest), own in names.items():
        message = (
            f"The alleles of {some_names(own)} have {PLOIDY_NAMES[likeliest]} shares, but were called as "
            f"{PLOIDY_NAMES[given]}, which loses variants and gives wrong genotypes. Set the ploidy to {likeliest} "
            f"(--ploidy {likeliest}) and call again. A mixture of individuals can look the same, and needs pool."
        )
        yield Notice(code="ploidy_mismatch", message=message)


def _may_be_two_strains(given: int, likeliest: int) -> bool:
    """Two haploids, mixed evenly or two to one, have a diploid's or a triploid's shares."""
    return given == 1 and likeliest <= 3


def _few_mapped(samples: list[Sample], mapping: list[MappingFigures]) -> Iterator[Notice]:
    low = {
        sample.name: its.mapped_share
        for sample, its in zip(samples, mapping, strict=True)
        if its.mapped_share is not None and its.mapped_share < _LEAST_MAPPED_SHARE
    }
    if low:
        message = (
            f"Few reads of {some_names([f'{name} ({share:.0%})' for name, share in low.items()])} map to the contigs, "
            "so variants may be missed. The rest are of sequence too thinly covered to assemble: a contaminant, or a "
            "genome too large for this many reads. Screen the reads for other species, or add reads or samples."
        )
        yield Notice(code="few_reads_mapped", message=message)


def _foreign_sequence(samples: list[Sample], coverage: Coverage) -> Iterator[Notice]:
    private = coverage.private()
    own, shared = (coverage.spacing * each.sum(axis=0) for each in (private, (coverage.depths > 0) & ~private))
    for number, sample in enumerate(samples):
        if own[number] >= max(_FOREIGN_SHARE * shared[number], _LEAST_FOREIGN_BASES):
            message = (
                f"{sample.name} holds about {own[number] / 1000:,.0f} kb of sequence that the other samples lack, "
                f"beside {shared[number] / 1000:,.0f} kb that they share. It may be contaminated, or of another "
                "species. Calls in the shared sequence stand. Screen its reads before you use any others."
            )
            yield Notice(code="foreign_sequence", message=message)


def _least_mixed_loci(backbone: Backbone, called: Called) -> float:
    sites = len(called.calls.position)
    return max(_LEAST_MIXED_LOCI, _MIXED_LOCI_PER_BASE * backbone.own_length, _MIXED_LOCI_PER_SITE * sites)


def _mixed_samples(run: Run, samples: list[Sample], genomes: list[Genome], least: float) -> Iterator[Notice]:
    for sample, genome in zip(samples, genomes, strict=True):
        ploidy, likeliest, rows = run.copies(sample), genome.figures.likeliest_ploidy or 1, genome.second_alleles
        if likeliest > 1 and not _may_be_two_strains(ploidy, likeliest):
            continue
        own = rows if likeliest > 1 else rows[rows[:, SHARED] == 0]
        odd = _unbalanced(own, ploidy) if ploidy > 1 else own
        if len(np.unique(odd[:, POSITION] >> _LOCUS_BITS)) >= least and len(odd) >= _UNBALANCED_SHARE * len(own):
            share = float(np.median(odd[:, FEWER_READS] / odd[:, ALL_READS]))
            cause = (
                "though it is haploid. Its genotypes are those of the commoner strain"
                if ploidy == 1
                else f"which no {PLOIDY_NAMES[ploidy]} genotype gives. It may also be of another ploidy, or RNA"
            )
            other = f", or to {likeliest} if it is {PLOIDY_NAMES[likeliest]}" if likeliest > 1 else ""
            message = (
                f"{sample.name} may be a mixture: at {len(odd):,} sites a second allele has about {share:.0%} of its "
                f"reads, {cause}. To call the rarer alleles, set its ploidy to pool{other}."
            )
            yield Notice(code="mixed_sample", message=message)


def _unbalanced(rows: I64, ploidy: int) -> I64:
    """Those far from the share of every dosage."""
    shares, reads = np.arange(1, ploidy) / ploidy, rows[:, ALL_READS, None]
    sigmas = np.abs(rows[:, FEWER_READS, None] - shares * reads) / np.sqrt(shares * (1 - shares) * reads)
    return rows.compress(sigmas.min(axis=1) > _UNBALANCED_SIGMAS, axis=0)


def _mostly_filtered(filters: U16) -> Iterator[Notice]:
    passed = int((filters == 0).sum())
    if len(filters) - passed < max(_MANY_SITES, passed):
        return
    commonest = max(Filter, key=lambda reason: int((filters == reason).sum()))
    start = f"Only {passed:,} of {len(filters):,} sites passed, and {commonest.name} is the commonest doubt."
    if commonest == Filter.LOW_SUPPORT:
        advice = (
            "Their rarer allele has too small a share of the reads for an individual. If the samples are mixtures, "
            "such as pools or virus populations, set the ploidy to pool. RNA editing looks the same."
        )
        yield Notice(code="looks_like_pool", message=f"{start} {advice}")
    else:
        yield Notice(code="mostly_filtered", message=f"{start} {_FILTER_ADVICE[commonest]}")
