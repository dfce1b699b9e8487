"""Warnings about a run whose calls may mislead. Each names the likely cause and the remedy."""

from collections.abc import Iterator

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U16
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.calling.second_alleles import ALL_READS, FEWER_READS, POSITION, SAMPLE
from bubblecall.engine.methods.haplotypes.calling.stage import Called
from bubblecall.engine.methods.haplotypes.judging import is_plain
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
_MOST_MIXED_DEPTH = 1.5  # of the sample's typical; a deeper site is likelier a repeat's
_UNBALANCED_SIGMAS = 3  # from one half, which chance gives at 0.3 % of a diploid's heterozygous sites
_UNBALANCED_SHARE = 0.25

_FILTER_ADVICE = {
    Filter.PARALOG: (
        "They look like differences between the copies of a repeat. That is to be expected of closely related samples. "
        "If the organism is polyploid, set the ploidy to pool; if it is haploid, to 1."
    ),
    Filter.LOW_QUAL: "They rest on too few reads, or on poor ones. Deeper reads would settle them.",
    Filter.STRAND_BIAS: (
        "Their rarer allele is on one strand or in poor bases, as sequencing artefacts are. "
        "That is to be expected of closely related samples; otherwise check the quality of the run."
    ),
}


def diagnose(run: Run, backbone: Backbone, called: Called, filters: U16, mapping: list[MappingFigures]) -> list[Notice]:
    samples = [each.sample for each in run.read_sets[: run.columns]]
    return [
        *_few_mapped(samples, mapping),
        *_foreign_sequence(samples, called.coverage),
        *_mixed_samples(run, samples, backbone, called),
        *_mostly_filtered(filters),
    ]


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


def _mixed_samples(run: Run, samples: list[Sample], backbone: Backbone, called: Called) -> Iterator[Notice]:
    rows, typical = called.second_alleles, called.coverage.typical
    rows = rows[
        is_plain(backbone, rows[:, POSITION]) & (rows[:, ALL_READS] < _MOST_MIXED_DEPTH * typical[rows[:, SAMPLE]])
    ]
    rows = rows[np.argsort(rows[:, SAMPLE], kind="stable")]
    least = max(
        _LEAST_MIXED_LOCI, _MIXED_LOCI_PER_BASE * backbone.own_length, _MIXED_LOCI_PER_SITE * len(called.calls.position)
    )
    by_sample = np.split(rows, np.searchsorted(rows[:, SAMPLE], np.arange(1, len(samples) + 1)))
    for sample, own in zip(samples, by_sample, strict=False):
        odd = own if run.ploidy(sample) == 1 else _unbalanced(own)
        if len(np.unique(odd[:, POSITION] >> _LOCUS_BITS)) >= least and len(odd) >= _UNBALANCED_SHARE * len(own):
            share = float(np.median(odd[:, FEWER_READS] / odd[:, ALL_READS]))
            cause = (
                "though it is haploid. Its genotypes are those of the commoner strain"
                if run.ploidy(sample) == 1
                else "where a diploid has half. It may also be polyploid, or RNA"
            )
            message = (
                f"{sample.name} may be a mixture: at {len(odd):,} sites a second allele has about {share:.0%} of its "
                f"reads, {cause}. To call the rarer alleles, set its ploidy to pool."
            )
            yield Notice(code="mixed_sample", message=message)


def _unbalanced(rows: I64) -> I64:
    """With one half expected, the difference between the two counts has a variance of their sum."""
    return rows[rows[:, ALL_READS] - 2 * rows[:, FEWER_READS] > _UNBALANCED_SIGMAS * np.sqrt(rows[:, ALL_READS])]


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
