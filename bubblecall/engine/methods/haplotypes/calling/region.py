"""From a region's allele counts to its calls."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import I8, I32, I64, U8, Array, Bools, ranges, starts_of
from bubblecall.engine.methods.haplotypes.backbone import Backbone
from bubblecall.engine.methods.haplotypes.calling.allele_counter import AlleleCounts, SampleAlignments
from bubblecall.engine.methods.haplotypes.calling.calls import Calls
from bubblecall.engine.methods.haplotypes.calling.candidates import Sites
from bubblecall.engine.methods.haplotypes.calling.genotyping import carried_alleles, genotype_sites
from bubblecall.engine.methods.haplotypes.calling.phasing import REACH, phase_sample
from bubblecall.engine.methods.haplotypes.calling.read_alleles import COSTS, FORWARD_READS, QUALITIES, READS
from bubblecall.engine.methods.haplotypes.segments import ASSEMBLY_DEPTH
from bubblecall.engine.statistics.explanations import TwoAlleles, explain_reads
from bubblecall.engine.statistics.phi import phi

_DEPTH_SPACING = 128


def call_region(
    counted: AlleleCounts, own: range, backbone: Backbone, samples: list[SampleAlignments], columns: int, max_indel: int
) -> Calls:
    """A site is called if the samples carry two alleles or more between them. Only `columns` samples are reported."""
    sites, ploidies = counted.sites, np.array([sample.ploidy for sample in samples], np.int64)
    site_of = np.repeat(np.arange(len(sites.position)), np.diff(sites.first_allele))
    carried = carried_alleles(counted.allele_counts, sites.first_allele, ploidies)
    carried &= np.abs(sites.size) <= max_indel
    called = (np.bincount(site_of[carried], minlength=len(sites.position)) > 1) & _is_own(sites.position, own, backbone)
    kept = carried.copy()
    kept[sites.first_allele[:-1]] = True
    kept &= called[site_of]
    position, counts = sites.position[called], np.bincount(site_of[kept], minlength=len(called))[called]
    first_allele, allele_counts = starts_of(counts), np.ascontiguousarray(counted.allele_counts[:, kept])

    genotypes, genotype_quality, likelihoods = genotype_sites(allele_counts, first_allele, ploidies)
    new_site = np.where(kept, np.cumsum(called)[site_of] - 1, -1)
    blocks, third_haplotypes = _phase(counted.links, new_site, np.cumsum(kept) - 1 - first_allele[new_site], genotypes)
    major, minor = _commonest_two(allele_counts, carried[kept], first_allele)
    two = TwoAlleles(
        *(np.stack([allele_counts[:, major, c].T, allele_counts[:, minor, c].T]) for c in (READS, FORWARD_READS, COSTS))
    )
    depth = _reads(allele_counts, samples)[:, :columns]
    allele_bases, allele_sizes = _spell(sites, np.flatnonzero(kept), position, counts, backbone.bases)
    spaced = np.arange(own.start, own.stop, _DEPTH_SPACING)
    return Calls(
        position=position,
        alleles=counts,
        pooled_depth=counted.depth[position - counted.origin],
        rarer_share=(two.reads[1].sum(axis=1) / two.reads.sum(axis=(0, 2))).astype(np.float32),
        explanations=explain_reads(two, ploidies, third_haplotypes),
        phi=phi(depth[major], depth[minor]),
        genotypes=genotypes[:, :columns],
        genotype_quality=genotype_quality[:, :columns],
        phase_position=np.concatenate([[0], position])[blocks[:, :columns]],
        allele_sizes=allele_sizes,
        repeat=sites.repeat[kept].astype(np.int32),
        depth=depth,
        quality=(allele_counts[:columns, :, QUALITIES] // np.maximum(allele_counts[:columns, :, READS], 1)).T.astype(
            np.uint8
        ),
        allele_bases=allele_bases,
        likelihoods=likelihoods[:, :columns],
        sampled_depths=counted.depth[spaced[_is_own(spaced, own, backbone)] - counted.origin],
    )


def _is_own(positions: I64, region: range, backbone: Backbone) -> Bools:
    """In this region, and not in a part that its contig borrows."""
    in_contig = np.searchsorted(backbone.own_starts, positions, "right") > np.searchsorted(
        backbone.own_stops, positions, "right"
    )
    return in_contig & (positions >= region.start) & (positions < region.stop)


def _phase(links: list[I32], site_of: I64, number_of: I64, genotypes: I8) -> tuple[I32, I32]:
    sites = len(genotypes)
    blocks, third_haplotypes = np.zeros(genotypes.shape[:2], np.int32), np.zeros(sites, np.int32)
    work = np.empty((3, sites + 1), np.int64)
    for sample, its_links in enumerate(links):
        votes = np.zeros((sites, REACH, 2), np.int32)
        phase_sample(its_links, site_of, number_of, sample, work, votes, genotypes, blocks, third_haplotypes)
    return blocks, third_haplotypes


def _commonest_two(allele_counts: I64, carried: Bools, first_allele: I64) -> tuple[I64, I64]:
    """Of each site's carried alleles."""
    site_of = np.repeat(np.arange(len(first_allele) - 1), np.diff(first_allele))
    order = np.lexsort((-allele_counts[:, :, READS].sum(axis=0), ~carried, site_of))
    return order[first_allele[:-1]], order[first_allele[:-1] + 1]


def _reads(allele_counts: I64, samples: list[SampleAlignments]) -> I32:
    """(alleles, samples). An assembly's overlapping segments count as the one sequence that they are."""
    overlap = np.array([ASSEMBLY_DEPTH if sample.assembly else 1 for sample in samples])
    reads: I32 = np.minimum(-(-allele_counts[:, :, READS].T // overlap), 2**31 - 1).astype(np.int32)
    return reads


def _spell(sites: Sites, alleles: I64, position: I64, counts: I64, bases: U8) -> tuple[U8, I64]:
    """Alleles as VCF writes them: a first base, what is inserted, and the rest of the site's longest deletion."""
    size, at = sites.size[alleles], np.repeat(position, counts)
    longest = np.repeat(np.maximum.reduceat(size, starts_of(counts)[:-1]), counts) if len(size) else size
    inserted, deleted = np.maximum(-size, 0), np.maximum(size, 0)
    lengths = 1 + inserted + longest - deleted
    starts = starts_of(lengths)[:-1]
    text = np.empty(lengths.sum(), np.uint8)
    text[starts] = np.where(size == 0, sites.base[alleles], bases[at])
    text[ranges(starts + 1, inserted)] = _unpack(
        sites.inserted, np.repeat(alleles, inserted), ranges(0 * inserted, inserted)
    )
    text[ranges(starts + 1 + inserted, longest - deleted)] = bases[ranges(at + 1 + deleted, longest - deleted)]
    return text, lengths


def _unpack(words: Array, rows: I64, at: I64) -> Array:
    bases: Array = words[rows, at >> 5] >> (62 - 2 * (at & 31)).astype(np.uint64) & np.uint64(3)
    return bases
