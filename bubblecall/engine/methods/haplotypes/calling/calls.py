"""The calls of one region, or of several joined."""

from dataclasses import dataclass, fields

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, I8, I32, I64, U8, Bools


@dataclass(frozen=True)
class Calls:
    # One row per site.
    position: I64  # on the backbone
    alleles: I64  # how many
    kind: I64  # by statistics/confidence.py
    pooled_depth: I64
    misfit_share: F32  # of the reads there
    rarer_share: F32  # of the reads of its two commonest alleles
    explanations: F32  # log-likelihoods of the reads, by statistics/explanations.py
    two_alleles: I64  # (sites, 2): the numbers of those two
    wrong_allele: F32  # the chance that another candidate is carried in place of one of those
    excess_haplotypes: I32  # (sites, 2): by calling/excess_haplotypes.py, at a RAD locus; otherwise 0
    genotypes: I8  # by each sample's own reads
    phase_position: I64  # (sites, samples): on the backbone, of the first site of the phase set; 0 if unphased
    # One row per allele.
    allele_sizes: I64
    repeat: I32
    depth: I32
    quality: U8

    allele_bases: U8  # end to end, one a byte
    likelihoods: I32  # one row per genotype

    @classmethod
    def joined(cls, parts: list["Calls"]) -> "Calls":
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def take(self, chosen: Bools, genotype_rows: I64) -> "Calls":
        """Only these sites. `genotype_rows` is how many each has in `likelihoods`."""
        of_alleles = np.repeat(chosen, self.alleles)
        rows = dict.fromkeys(("allele_sizes", "repeat", "depth", "quality"), of_alleles)
        rows |= {"allele_bases": of_alleles.repeat(self.allele_sizes), "likelihoods": chosen.repeat(genotype_rows)}
        return Calls(*(getattr(self, field.name)[rows.get(field.name, chosen)] for field in fields(self)))

    @property
    def nbytes(self) -> int:
        return sum(getattr(self, field.name).nbytes for field in fields(self))
