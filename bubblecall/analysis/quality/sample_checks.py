"""Figures for each sample, and warnings about one that looks shallow, mixed or duplicated."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from bubblecall.analysis.browsing.query import Selection
from bubblecall.analysis.relatedness.distances import MAX_SAMPLES, relatedness
from bubblecall.analysis.results.blocks import Block, blocks, counted_from_reads
from bubblecall.analysis.results.folder import Results
from bubblecall.engine.lowlevel.arrays import Array, Bools
from bubblecall.engine.model.parameters import PLOIDY_NAMES, Ploidy
from bubblecall.engine.model.report import Notice, SampleFigures, some_names

MIN_SITES = 20  # fewer say nothing about a sample
SHALLOW_READS_PER_COPY = 5
SHALLOW_MISSING_RATE = 0.25
# A second allele is real, and not an error, from this many reads and this share of them.
SECOND_ALLELE_READS = 3
SECOND_ALLELE_SHARE = 0.05
UNBALANCED_SIGMAS = 3  # from a dosage's share of the reads, which chance gives at 0.3 % of heterozygous sites
MIXED_RATE = 0.25
MIN_MIXED_CALLS = 10
DUPLICATE_SHARE_OF_TYPICAL = 0.05
MIN_EXPECTED_DIFFERENCES = 10  # between RAD samples, at the SNPs that both have; with fewer, none may show by chance


class SampleSummary(SampleFigures):
    name: str
    ploidy: Ploidy
    assembly: bool
    reads: int
    bases: int
    trimmed_share: float | None = Field(description="Of its reads, those that lost an adapter or a poly-G tail.")
    min_count: int = Field(description="The k-mer threshold that was used.")
    kmer_depth: float | None = Field(description="The main peak of the k-mer spectrum.")
    depth: float | None = Field(
        description="Mean reads at the calls that pass; in a RAD library, at those where it has reads. "
        "The rates are over all the calls that pass."
    )
    missing_rate: float | None
    heterozygous_rate: float | None = Field(
        description="Of its genotypes, those with several alleles; null for a haploid or a pool."
    )
    mixed_calls: int | None = Field(description="Calls with reads of two alleles that its ploidy cannot explain.")
    mixed_rate: float | None = Field(description="Their share of the calls at which a mixture could show.")


def summarise_samples(results: Results, rows: Array) -> list[SampleSummary]:
    tallies = sum(_tallies(block) for block in blocks(results.table, rows))
    genotyped = ~counted_from_reads(results.table)
    return [
        SampleSummary(
            name=sample.name,
            ploidy=sample.ploidy,
            assembly=sample.assembly,
            reads=sum(file.reads for file in sample.files),
            bases=sum(file.bases for file in sample.files),
            trimmed_share=sample.trimmed_share,
            **sample.model_dump(include=set(SampleFigures.model_fields)),
            min_count=sample.min_count,
            kmer_depth=sample.kmer_depth,
            depth=_ratio(reads, covered if results.table.has_loci else len(rows)),
            missing_rate=_ratio(len(rows) - called, len(rows)),
            heterozygous_rate=_ratio(heterozygous, called) if has_genotypes and sample.ploidy != 1 else None,
            mixed_calls=int(mixed) if has_genotypes else None,
            mixed_rate=_ratio(mixed, telling) if has_genotypes else None,
        )
        for sample, has_genotypes, (reads, covered, called, heterozygous, telling, mixed) in zip(
            results.report.samples, genotyped, np.transpose(tallies).tolist(), strict=True
        )
    ]


def sample_warnings(results: Results, samples: list[SampleSummary]) -> Iterator[Notice]:
    sites = int(np.count_nonzero(results.table.filters == 0))
    mixtures = [each.message for each in results.report.warnings if each.code == "mixed_sample"]
    has_loci = results.table.has_loci
    if has_loci:
        yield from _shallow_at_loci(samples)
    for sample in samples:
        if not sample.assembly:
            if not has_loci:
                yield from _shallow(sample, sites)
            # The run may have said so already, from sites that it did not call, or have found another ploidy.
            if not _names(sample, mixtures) and sample.likeliest_ploidy in (None, 1, sample.ploidy):
                yield from _mixed(sample, _usual_mixed_rate(sample, samples) if has_loci else 0)
    for names in _duplicates(results):
        yield Notice(
            code="duplicate_samples",
            message=f"{', '.join(names[:-1])} and {names[-1]} are identical, or nearly so. "
            "They may be clones, or one sample sequenced or uploaded twice.",
        )


def _names(sample: SampleSummary, messages: list[str]) -> bool:
    return any(message.startswith(f"{sample.name} may be") for message in messages)


def _ratio(part: float, whole: float) -> float | None:
    return round(part / whole, 4) if whole else None


def _tallies(block: Block) -> Array:
    """Per sample: reads, sites with any, calls, heterozygous ones, those that could show a mixture, those that do."""
    reads, samples = block.site_depth, len(block.table.header.samples)
    others = reads - block.per_site(np.maximum, block.depth)
    two_alleles = block.called & (others >= SECOND_ALLELE_READS) & (others >= SECOND_ALLELE_SHARE * reads)
    # Copies of a repeat look like a mixture too, but in the other samples as well.
    in_most_others = (two_alleles @ np.ones(samples))[:, None] - two_alleles > (samples - 1) / 2
    ploidies = np.array(block.table.header.ploidies)
    # A sample that has the commonest allele alone says nothing, and in a large cohort that is most of its calls.
    cohort = block.frequency @ np.ones(samples)
    commonest = (cohort == block.per_allele(block.per_site(np.maximum, cohort)))[:, None]
    unusual = block.called & (block.per_site(np.maximum, block.frequency * commonest) == 0)
    telling = (two_alleles | unusual & (ploidies == 1)) & ~in_most_others
    columns = (
        reads,
        reads > 0,
        block.called,
        block.called & (block.per_site(np.maximum, block.frequency) < 1),
        telling,
        telling & two_alleles & ~_fits_a_heterozygote(reads, others, ploidies),
    )
    return np.array([np.ones(len(reads)) @ column for column in columns])


def _fits_a_heterozygote(reads: Array, others: Array, ploidies: Array) -> Bools:
    """`others` are the reads beside the commonest allele's. They should come from 1 to ploidy - 1 copies."""
    fits = np.zeros(reads.shape, np.bool_)
    for copies in range(1, ploidies.max()):
        # Both are in reads times the ploidy.
        shortfall = copies * reads - ploidies * others
        leeway = UNBALANCED_SIGMAS * np.sqrt(reads * np.maximum(copies * (ploidies - copies), 0))
        # More than the highest dosage gives takes a third allele, which is no sign of unequal shares.
        fits |= (copies < ploidies) & (shortfall <= leeway) & ((shortfall >= -leeway) | (copies == ploidies - 1))
    return fits


def _copies(sample: SampleSummary) -> int:
    return 2 if sample.ploidy == "pool" else sample.ploidy


def _shallow_at_loci(samples: list[SampleSummary]) -> Iterator[Notice]:
    """Every RAD sample lacks some loci, which is no fault. Whole plates are shallow alike, so they share a warning."""
    shallow = sorted(
        (sample.depth, sample.name, SHALLOW_READS_PER_COPY * _copies(sample))
        for sample in samples
        if sample.depth and not sample.assembly and sample.depth < SHALLOW_READS_PER_COPY * _copies(sample)
    )
    if shallow:
        least, *others = {needed for *_, needed in shallow}
        under = f"{SHALLOW_READS_PER_COPY} times their ploidy in" if others else least
        yield Notice(
            code="shallow_sample",
            message=f"With under {under} reads per variant, "
            f"{some_names([f'{name} ({depth:.1f} reads)' for depth, name, _ in shallow])} "
            f"{'are' if shallow[1:] else 'is'} shallow. Such a sample's calls are uncertain, "
            "and alleles that only it carries may be missed.",
        )


def _shallow(sample: SampleSummary, sites: int) -> Iterator[Notice]:
    if sample.depth is None or sample.missing_rate is None:
        return
    copies = _copies(sample)
    if sample.depth < SHALLOW_READS_PER_COPY * copies:
        spread, calls = (f" for {copies} copies", "dosages") if copies > 2 else ("", "calls")
        yield Notice(
            code="shallow_sample",
            message=f"{sample.name} is shallow, with {sample.depth:.1f} reads per variant{spread}. "
            f"Its {calls} are uncertain, and alleles that only it carries may be missed.",
        )
    elif sample.missing_rate > SHALLOW_MISSING_RATE and sites >= MIN_SITES:
        yield Notice(
            code="patchy_sample",
            message=f"{sample.name} has no call at {sample.missing_rate:.0%} of the variants. "
            "Its coverage may be uneven, or it may be far from the other samples.",
        )


def _usual_mixed_rate(sample: SampleSummary, samples: list[SampleSummary]) -> float:
    """PCR duplicates cannot be told among RAD reads, and skew the alleles' shares in every sample of a library."""
    rates = [
        other.mixed_rate
        for other in samples
        if other is not sample and other.ploidy == sample.ploidy != 1 and other.mixed_rate is not None
    ]
    return float(np.median(rates)) if rates else 0


def _mixed(sample: SampleSummary, usual_rate: float) -> Iterator[Notice]:
    excess = (sample.mixed_rate or 0) - usual_rate
    if sample.mixed_calls and sample.mixed_calls >= MIN_MIXED_CALLS and excess >= MIXED_RATE:
        seen = "two alleles, though it is haploid" if sample.ploidy == 1 else "two alleles in unequal shares"
        if sample.ploidy != "pool" and sample.ploidy > 2:
            seen = f"alleles in shares that no {PLOIDY_NAMES[sample.ploidy]} genotype gives"
        yield Notice(
            code="mixed_sample",
            message=f"{sample.name} may be a mixture: at {sample.mixed_calls:,} variants its reads show {seen}. "
            "It may be contaminated, pooled, or of another ploidy.",
        )


def _close_pairs(results: Results) -> Bools:
    """Far closer to each other than samples typically are."""
    if len(results.samples) > MAX_SAMPLES:
        return np.zeros((len(results.samples),) * 2, np.bool_)
    found = relatedness(results, Selection())
    known = found.compared >= MIN_SITES
    np.fill_diagonal(known, False)
    # A site at which one sample of n differs, by one copy of p, puts the mean distance at 2/(np) or more.
    least = 2 / (len(known) * results.table.header.width)
    typical = max(np.median(found.distances[known]) if known.any() else 0, least)
    if results.table.has_loci:
        known &= found.compared * typical >= MIN_EXPECTED_DIFFERENCES
    return known & (found.distances <= DUPLICATE_SHARE_OF_TYPICAL * typical)


def _duplicates(results: Results) -> list[list[str]]:
    """Sets of samples with the same reads, or nearly the same calls."""
    close = _close_pairs(results)
    reads = [frozenset(file.content_digest for file in sample.files if file.reads) for sample in results.report.samples]
    sets: list[list[int]] = []
    for column, own in enumerate(reads):
        twins = next((s for s in sets if close[s[0], column] or (own and own == reads[s[0]])), None)
        if twins is None:
            sets.append([column])
        else:
            twins.append(column)
    return [[results.samples[column] for column in twins] for twins in sets if len(twins) > 1]
