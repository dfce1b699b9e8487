"""From a region's weighed candidates to its calls."""

import numpy as np

from bubblecall.engine.arrays import I8, I32, I64, U8, Array, Bools, ranges, starts_of
from bubblecall.engine.haplotypes.backbone import Backbone
from bubblecall.engine.haplotypes.calling.calls import Calls
from bubblecall.engine.haplotypes.calling.candidates import Sites
from bubblecall.engine.haplotypes.calling.genotyping import genotype_sites, mark_carried
from bubblecall.engine.haplotypes.calling.observe import COSTS, FORWARD_READS, QUALITIES, READS
from bubblecall.engine.haplotypes.calling.phasing import REACH, phase_sample
from bubblecall.engine.haplotypes.calling.weighing import SampleAlignments, Weighed
from bubblecall.engine.haplotypes.segments import ASSEMBLY_DEPTH
from bubblecall.engine.statistics.explanations import TwoAlleles, explain_reads
from bubblecall.engine.statistics.phi import phi

_DEPTH_SPACING = 128


def call_region(
    weighed: Weighed, own: range, backbone: Backbone, samples: list[SampleAlignments], columns: int, max_indel: int
) -> Calls:
    """A site is called if the samples carry two alleles or more between them. Only `columns` samples are reported."""
    sites, ploidies = weighed.sites, np.array([sample.ploidy for sample in samples], np.int64)
    site_of = np.repeat(np.arange(len(sites.position)), np.diff(sites.first_allele))
    carried = np.zeros(len(site_of), bool)
    mark_carried(weighed.tallies, sites.first_allele, ploidies, carried)
    carried &= np.abs(sites.size) <= max_indel
    called = (np.bincount(site_of[carried], minlength=len(sites.position)) > 1) & _is_own(sites.position, own, backbone)
    kept = carried.copy()
    kept[sites.first_allele[:-1]] = True
    kept &= called[site_of]
    position, counts = sites.position[called], np.bincount(site_of[kept], minlength=len(called))[called]
    first_allele, tallies = starts_of(counts), np.ascontiguousarray(weighed.tallies[:, kept])

    genotypes, genotype_quality, likelihoods = _genotypes(tallies, first_allele, ploidies)
    new_site = np.where(kept, np.cumsum(called)[site_of] - 1, -1)
    blocks, disputed = _phase(weighed.links, new_site, np.cumsum(kept) - 1 - first_allele[new_site], genotypes)
    major, minor = _commonest_two(tallies, carried[kept], first_allele)
    two = TwoAlleles(
        *(np.stack([tallies[:, major, c].T, tallies[:, minor, c].T]) for c in (READS, FORWARD_READS, COSTS))
    )
    depth = _reads(tallies, samples)[:, :columns]
    allele_bases, allele_sizes = _spell(sites, np.flatnonzero(kept), position, counts, backbone.bases)
    spaced = np.arange(own.start, own.stop, _DEPTH_SPACING)
    return Calls(
        position=position,
        alleles=counts,
        pooled_depth=weighed.depth[position - weighed.origin],
        rarer_share=(two.reads[1].sum(axis=1) / two.reads.sum(axis=(0, 2))).astype(np.float32),
        explanations=explain_reads(two, ploidies, disputed),
        phi=phi(depth[major], depth[minor]),
        genotypes=genotypes[:, :columns],
        genotype_quality=genotype_quality[:, :columns],
        phase_position=np.concatenate([[0], position])[blocks[:, :columns]],
        allele_sizes=allele_sizes,
        repeat=sites.repeat[kept].astype(np.int32),
        depth=depth,
        quality=(tallies[:columns, :, QUALITIES] // np.maximum(tallies[:columns, :, READS], 1)).T.astype(np.uint8),
        allele_bases=allele_bases,
        likelihoods=likelihoods[:, :columns],
        sampled_depths=weighed.depth[spaced[_is_own(spaced, own, backbone)] - weighed.origin],
    )


def _is_own(positions: I64, region: range, backbone: Backbone) -> Bools:
    """In this region, and not in a part that its contig borrows."""
    in_contig = np.searchsorted(backbone.own_starts, positions, "right") > np.searchsorted(
        backbone.own_stops, positions, "right"
    )
    return in_contig & (positions >= region.start) & (positions < region.stop)


def _genotypes(tallies: I64, first_allele: I64, ploidies: I64) -> tuple[I8, U8, I32]:
    counts, shape = np.diff(first_allele), (len(first_allele) - 1, len(ploidies))
    genotypes, quality = np.empty((*shape, 2), np.int8), np.empty(shape, np.uint8)
    likelihoods = np.empty(((counts * (counts + 1) // 2).sum(), len(ploidies)), np.int32)
    genotype_sites(tallies, first_allele, ploidies, genotypes, quality, likelihoods)
    return genotypes, quality, likelihoods


def _phase(links: list[I32], site_of: I64, number_of: I64, genotypes: I8) -> tuple[I32, I32]:
    sites = len(genotypes)
    blocks, disputed = np.zeros(genotypes.shape[:2], np.int32), np.zeros(sites, np.int32)
    work = np.empty((3, sites + 1), np.int64)
    for sample, its_links in enumerate(links):
        votes = np.zeros((sites, REACH, 2), np.int32)
        phase_sample(its_links, site_of, number_of, sample, work, votes, genotypes, blocks, disputed)
    return blocks, disputed


def _commonest_two(tallies: I64, carried: Bools, first_allele: I64) -> tuple[I64, I64]:
    """Of each site's carried alleles."""
    site_of = np.repeat(np.arange(len(first_allele) - 1), np.diff(first_allele))
    order = np.lexsort((-tallies[:, :, READS].sum(axis=0), ~carried, site_of))
    return order[first_allele[:-1]], order[first_allele[:-1] + 1]


def _reads(tallies: I64, samples: list[SampleAlignments]) -> I32:
    """(alleles, samples). An assembly's overlapping segments count as the one sequence that they are."""
    overlap = np.array([ASSEMBLY_DEPTH if sample.assembly else 1 for sample in samples])
    reads: I32 = np.minimum(-(-tallies[:, :, READS].T // overlap), 2**31 - 1).astype(np.int32)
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
