"""The haplotype on which a site's rarer allele lies in its carrier, as told by a *marker*: another site of the locus.

The carrier is heterozygous at a marker, and other samples have both its alleles, so those are no errors themselves.
"""

import numpy as np

from bubblecall.engine.lowlevel.arrays import I8, I32, I64, Bools
from bubblecall.engine.lowlevel.jit import kernel
from bubblecall.engine.methods.haplotypes.calling.read_alleles import MOLECULE_END
from bubblecall.engine.statistics.genotype_layout import MAX_ALLELES

_NONE = -1


def count_kin(
    links: list[I32], site_of: I64, number_of: I64, loci: I64, genotypes: I8, carriers: I64, rarer: I64, steady: Bools
) -> I32:
    """(sites, 3), as in statistics/copied_errors.py; zeros without a marker. Only `steady` sites can be one.

    `site_of` and `number_of` take a linked allele to its site (or -1) and its number there, which `rarer` gives too.
    """
    markers, tables = np.full(len(loci), _NONE), np.zeros((len(loci), 2, MAX_ALLELES), np.int32)
    _choose_markers(_marking(genotypes) & steady[:, None], loci, carriers, markers)
    for sample in np.unique(carriers[markers != _NONE]).tolist():
        _tabulate(links[sample], site_of, number_of, np.where(carriers == sample, markers, _NONE), rarer, tables)
    sites, allele = np.arange(len(loci)), tables[:, 1].argmax(axis=1)
    copies = (genotypes[markers, carriers] == allele[:, None]).sum(axis=1)
    kin = np.column_stack([tables[sites, 1, allele], tables[sites, :, allele].sum(axis=1), copies]).astype(np.int32)
    kin[~kin.all(axis=1)] = 0
    return kin


def _marking(genotypes: I8) -> Bools:
    """(sites, samples). In a study of one sample nothing is."""
    held = np.stack([(genotypes == allele).any(axis=2) for allele in range(genotypes.max(initial=0) + 1)])
    shared = held & (held.sum(axis=2, keepdims=True) > 1)
    marking: Bools = shared.sum(axis=0) > 1
    return marking


@kernel
def _choose_markers(marking: Bools, loci: I64, carriers: I64, markers: I64) -> None:
    """The nearest among the sites."""
    for site, sample in enumerate(carriers):
        apart, inside = 0, True
        while inside and markers[site] == _NONE:
            apart, inside = apart + 1, False
            for other in (site - apart, site + apart):
                if 0 <= other < len(loci) and loci[other] == loci[site]:
                    inside, markers[site] = True, other if marking[other, sample] else markers[site]


@kernel
def _tabulate(links: I32, site_of: I64, number_of: I64, markers: I64, rarer: I64, tables: I32) -> None:
    """Count a sample's molecules by whether they have a site's rarer allele, and by their allele at its marker."""
    first = 0
    for stop, linked in enumerate(links):
        if linked == MOLECULE_END:
            for allele in links[first:stop]:
                site = site_of[allele]
                for other in links[first : stop if site >= 0 and markers[site] != _NONE else first]:
                    if site_of[other] == markers[site]:
                        tables[site, 1 if number_of[allele] == rarer[site] else 0, number_of[other]] += 1
            first = stop + 1
