"""From a region's allele counts to its calls."""

from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, I32, I64, Bools, ranges, starts_of
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.calling.alignments import SampleAlignments
from bubblecall.engine.methods.haplotypes.calling.allele_counter import AlleleCounts
from bubblecall.engine.methods.haplotypes.calling.alleles import Candidates, carried_alleles, chance_of_wrong_allele
from bubblecall.engine.methods.haplotypes.calling.calls import Calls
from bubblecall.engine.methods.haplotypes.calling.excess_haplotypes import count_excess
from bubblecall.engine.methods.haplotypes.calling.kin import count_kin
from bubblecall.engine.methods.haplotypes.calling.locus_phasing import phase_loci
from bubblecall.engine.methods.haplotypes.calling.phasing import phase
from bubblecall.engine.methods.haplotypes.calling.slippage import Slippage
from bubblecall.engine.methods.haplotypes.calling.spelling import spell_alleles
from bubblecall.engine.methods.haplotypes.calling.tandem_repeats import length_class, repeats_at
from bubblecall.engine.methods.haplotypes.loci.layout import Loci
from bubblecall.engine.methods.haplotypes.segments import ASSEMBLY_DEPTH
from bubblecall.engine.statistics.allele_counts import QUALITIES, READS
from bubblecall.engine.statistics.confidence import Kind
from bubblecall.engine.statistics.copied_errors import carriers_of
from bubblecall.engine.statistics.explanations import Explanation, explain_reads
from bubblecall.engine.statistics.genotype_layout import GenotypeLayout
from bubblecall.engine.statistics.genotypes import likeliest_genotypes
from bubblecall.engine.statistics.read_likelihoods import genotype_likelihoods

_UNCARRIED = 0.5  # the least chance that an allele which no genotype holds is false
_BATCH_GENOTYPES = 1 << 13  # explaining takes about 600 bytes for each sample at each site


@dataclass(frozen=True)
class RegionCaller:
    backbone: Backbone
    samples: list[SampleAlignments]
    slippage: Slippage
    max_indel: int
    loci: Loci | None
    has_copies: bool  # PCR duplicates count as molecules

    def call(self, counted: AlleleCounts, own: Bools) -> Calls:
        """Of the `own` sites, those with two alleles or more between the samples."""
        sites, ploidies = counted.sites, np.array([sample.ploidy for sample in self.samples], np.int64)
        slips = self.slippage.of_sites(sites, self.backbone.bases)
        likelihoods = genotype_likelihoods(counted.counts, sites.first_allele, ploidies, slips)
        candidates = Candidates(
            counted.counts, sites.first_allele, ploidies, slips, likelihoods, GenotypeLayout.of(ploidies)
        )
        listed, varies = _listed_alleles(candidates, np.abs(sites.size) <= self.max_indel, self.has_copies)
        site_of = candidates.site_of
        called = own & (np.bincount(site_of[listed], minlength=len(own)) > 1)
        kept = listed.copy()
        kept[sites.first_allele[:-1]] = True
        kept &= called[site_of]
        position, alleles = sites.position[called], np.bincount(site_of[kept], minlength=len(own))[called]

        likelihoods = candidates.layout.without_alleles(
            likelihoods, np.diff(sites.first_allele), candidates.bits(kept), ploidies
        )
        genotypes, _ = likeliest_genotypes(likelihoods, alleles, ploidies, candidates.site_reads.T[called] > 0)
        new_site = np.where(kept, np.cumsum(called)[site_of] - 1, -1)
        new_allele = np.cumsum(kept) - 1
        two = candidates.by_reads(listed)[sites.first_allele[:-1][called, None] + np.arange(2)]
        repeat_kind = Kind.SHORT_REPEAT + length_class(repeats_at(self.backbone.bases, position + 1)[1])
        kind = np.where(slips.copies[two].all(axis=1), repeat_kind, sites.is_indel[called] * Kind.INDEL)
        numbers = new_allele - starts_of(alleles)[new_site]
        excess, third_haplotypes = np.zeros((len(position), 2), np.int32), np.zeros(len(position), np.int32)
        kin = np.zeros((len(position), 3), np.int32)
        if self.loci:
            locus, snp_of = self.loci.at(position), np.where(sites.is_indel[site_of], -1, new_site)
            blocks = phase_loci(counted.links, new_site, numbers, locus, ploidies, genotypes)
            excess = count_excess(counted.links, snp_of, locus, ploidies)
            if self.has_copies:
                rarer, steady = (carriers_of(counted.counts, two), numbers[two[:, 1]]), kind <= Kind.INDEL
                kin = count_kin(counted.links, new_site, numbers, locus, genotypes, *rarer, steady)
        else:
            blocks, third_haplotypes = phase(counted.links, new_site, numbers, genotypes, kind != Kind.SNP)
        explanations = _explain_in_batches(candidates, np.flatnonzero(called), two, third_haplotypes, self.has_copies)
        # Where no genotype holds the rarer allele, the site cannot pass. But a variant's reads may fall so by chance,
        # and must not make artefacts seem common.
        explanations[np.ix_(~varies[called], np.array([Explanation.IN_REPEAT, Explanation.SKEWED]))] = -np.inf
        wrong_allele = np.where(varies[called], chance_of_wrong_allele(candidates, two), np.float32(_UNCARRIED))

        counts, depth = counted.counts[:, kept], self._depth(counted.counts[:, kept, READS])
        two_reads = counted.counts[:, two, READS].sum(axis=0)
        bases, sizes = spell_alleles(sites, np.flatnonzero(kept), position, alleles, self.backbone.bases)
        return Calls(
            position=position,
            alleles=alleles,
            kind=kind,
            pooled_depth=counted.site_depths[called],
            misfit_share=counted.site_misfits[called],
            rarer_share=(two_reads[:, 1] / np.maximum(two_reads.sum(axis=1), 1)).astype(np.float32),
            explanations=explanations,
            two_alleles=numbers[two],
            wrong_allele=wrong_allele,
            excess_haplotypes=excess,
            kin=kin,
            genotypes=genotypes,
            phase_position=np.concatenate([[0], position])[blocks],
            allele_sizes=sizes,
            repeat=sites.repeat[kept].astype(np.int32),
            depth=depth,
            quality=(counts[:, :, QUALITIES] // np.maximum(counts[:, :, READS], 1)).T.astype(np.uint8),
            allele_bases=bases,
            likelihoods=likelihoods,
        )

    def _depth(self, reads: I64) -> I32:
        """(alleles, samples). An assembly's overlapping segments count as the one sequence that they are."""
        overlap = np.array([ASSEMBLY_DEPTH if sample.assembly else 1 for sample in self.samples])
        depth: I32 = np.clip((reads.T + overlap // 2) // overlap, reads.T > 0, 2**31 - 1).astype(np.int32)
        return depth


def _listed_alleles(candidates: Candidates, allowed: Bools, has_copies: bool) -> tuple[Bools, Bools]:
    """The alleles to report, and the sites at which the samples carry several.

    Elsewhere an allele that errors do not explain, but that is too rare for a copy's, is reported as doubted.
    """
    carried, site_of = carried_alleles(candidates, allowed, has_copies=has_copies), candidates.site_of
    varies = np.bincount(site_of[carried], minlength=len(candidates.first_allele) - 1) > 1
    minor = candidates.standing_out(candidates.ploidies >= 2) & allowed & (candidates.slips.copies == 0)
    return carried | minor & ~varies[site_of], varies


def _explain_in_batches(candidates: Candidates, sites: I64, two: I64, third_haplotypes: I32, has_copies: bool) -> F32:
    size = _BATCH_GENOTYPES // len(candidates.ploidies) + 1
    batches = (slice(first, first + size) for first in range(0, max(len(sites), 1), size))
    return np.concatenate(
        [_explain(candidates, sites[own], two[own], third_haplotypes[own], has_copies) for own in batches]
    )


def _explain(candidates: Candidates, sites: I64, two: I64, third_haplotypes: I32, has_copies: bool) -> F32:
    """By the reads of all the sites' candidate alleles, since slippage to a third tells of the two."""
    firsts, sizes, slips = candidates.first_allele[sites], np.diff(candidates.first_allele)[sites], candidates.slips
    own, first_allele = ranges(firsts, sizes), starts_of(sizes)
    return explain_reads(
        np.ascontiguousarray(candidates.counts[:, own]),
        first_allele,
        slips._replace(copies=slips.copies[own], rates=slips.rates[own]),
        two + (first_allele[:-1] - firsts)[:, None],
        candidates.ploidies,
        third_haplotypes,
        has_copies=has_copies,
    )
