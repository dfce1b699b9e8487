"""Seeded RAD studies, and the haplotypes that their calls spell."""

import random
from collections import Counter
from dataclasses import dataclass

from tests import simulate
from tests.engine.methods.haplotypes.calling import call_files, passing, with_snps
from tests.engine.reads.libraries import sequenced, write_mates
from tests.simulate import canonical, reverse_complement, with_errors

PSTI, MSPI = "TGCAG", "CGG"


def fragment(rng, length, far_site=""):
    return PSTI + simulate.genome(rng, length - len(PSTI) - len(far_site)) + reverse_complement(far_site)


def snp_alleles(rng, sequence, places, count=2):
    """The sequence, and others that each have a SNP at two of these places."""
    return [sequence, *(with_snps(sequence, rng.sample(places, 2)) for _ in range(count))]


@dataclass
class Study:
    rng: random.Random
    genotypes: list[list[list[str]]]  # by sample and locus: its haplotypes

    @classmethod
    def of(cls, rng, loci, samples=6, ploidy=2):
        """Each locus is a list of alleles, which the samples draw."""
        return cls(rng, [[rng.choices(alleles, k=ploidy) for alleles in loci] for _ in range(samples)])

    def molecules(self, depth=(8, 14)):
        """For each sample, so many of each haplotype."""
        found = [
            [each for locus in own for each in locus for _ in range(self.rng.randint(*depth))] for own in self.genotypes
        ]
        for own in found:
            self.rng.shuffle(own)
        return found

    def variable_bases(self):
        loci = ([each for own in locus for each in own] for locus in zip(*self.genotypes, strict=True))
        return sum(len(set(bases)) > 1 for locus in loci for bases in zip(*locus, strict=True))

    def missed(self, folder, sites, shown=str):
        """The planted genotypes that the calls do not spell. `shown` is what the reads show of a haplotype."""
        contigs = [
            each.split("\n", 1)[1].replace("\n", "") for each in (folder / "out/loci.fa").read_text().split(">")[1:]
        ]
        missed = Counter()
        for sample, own in enumerate(self.genotypes):
            called = Counter(_spelled(contig, sites, sample, len(own[0])) for contig in contigs)
            missed += Counter(tuple(sorted(canonical(shown(each)) for each in locus)) for locus in own) - called
        return list(missed.elements())


def _spelled(contig, sites, sample, ploidy):
    own = [site for site in passing(sites) if site.contig == contig and "." not in site.samples[sample]["GT"]]
    copies = ([(site.position, site.alleles[0], site.spelled(sample)[copy]) for site in own] for copy in range(ploidy))
    changed = ([each for each in copy if each[1] != each[2]] for copy in copies)
    return tuple(sorted(canonical(simulate.with_variants(contig, copy)) for copy in changed))


def call_reads(folder, read_sets, error_rate=0.002, threads=None, **parameters):
    rng = random.Random(0)
    folder.mkdir(exist_ok=True)
    paths = [
        [simulate.write_fastq(folder / f"s{i}.fq", [with_errors(rng, read, error_rate) for read in reads])]
        for i, reads in enumerate(read_sets)
    ]
    return call_files(folder, paths, threads, **parameters)


def call_inserts(folder, libraries, length=100, threads=None, **parameters):
    """As pairs, whose reads run on into the adapters if an insert is short."""
    rng = random.Random(0)
    folder.mkdir(exist_ok=True)

    def pair(insert):
        return [with_errors(rng, read, 0.002) for read in sequenced(insert, length=length)]

    paths = [write_mates(folder, list(map(pair, inserts)), f"s{i}") for i, inserts in enumerate(libraries)]
    return call_files(folder, paths, threads, **parameters)
