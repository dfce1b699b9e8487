"""Calling simulated samples, and comparing sites with planted ones whatever the strand or the REF allele."""

import random
from dataclasses import dataclass

from bubblecall import engine
from tests import simulate
from tests.engine.reads.libraries import write_mates
from tests.engine.running import request_for


@dataclass
class Site:
    contig: str
    position: int  # from 0
    alleles: list[str]
    qual: float
    filter: str
    info: dict
    samples: list[dict]

    def spelled(self, sample):
        """The sample's alleles in the VCF's order."""
        return [self.alleles[int(number)] for number in self.samples[sample]["GT"].replace("|", "/").split("/")]


def sequenced(individuals, depth=40, seed=1, error_rate=0.003):
    rng = random.Random(seed)
    return [simulate.reads(rng, haplotypes, depth, error_rate=error_rate) for haplotypes in individuals]


def call(folder, read_sets, **parameters):
    report = engine.call(request_for(folder, read_sets, method="haplotypes", **parameters))
    return report, read_sites(folder / "out")


def read_sites(out_dir):
    lines = (out_dir / "contigs.fa").read_text().split(">")[1:]
    contigs = {name.split()[0]: "".join(rest) for name, *rest in map(str.splitlines, lines)}
    sites = []
    for line in (out_dir / "variants.vcf").read_text().splitlines():
        if not line.startswith("#"):
            chrom, position, _, ref, alt, qual, passed, info, keys, *samples = line.split("\t")
            values = [dict(zip(keys.split(":"), sample.split(":"), strict=False)) for sample in samples]
            fields = dict(field.partition("=")[::2] for field in info.split(";"))
            alleles = [ref, *alt.split(",")]
            sites.append(Site(contigs[chrom], int(position) - 1, alleles, float(qual), passed, fields, values))
    return sites


def haplotypes_of(sites, sample):
    """The two sequences that a sample's genotypes make of the one contig, on the strand that sorts first."""
    (contig,) = {site.contig for site in sites}
    variants = [[(site.position, site.alleles[0], site.spelled(sample)[copy]) for site in sites] for copy in (0, -1)]
    changed = ([each for each in copy if each[1] != each[2]] for copy in variants)
    return [simulate.with_variants(contig, copy) for copy in changed]


def same_middle(called, planted, margin=150):
    """Whether each called sequence holds a planted one, but for the ends that reads cover thinly."""

    def holds(sequence, wanted):
        return wanted[margin:-margin] in sequence + " " + simulate.reverse_complement(sequence)

    return any(all(map(holds, called, order)) for order in (planted, planted[::-1]))


def snp(genome, at, shift=1):
    return at, genome[at], "ACGT"[("ACGT".index(genome[at]) + shift) % 4]


def fragments(rng, haplotypes, count, sizes=(250, 400)):
    """From both strands."""
    found = []
    for _ in range(count):
        haplotype, size = rng.choice(haplotypes), rng.randint(*sizes)
        at = rng.randrange(len(haplotype) - size + 1)
        found.append(rng.choice([str, simulate.reverse_complement])(haplotype[at : at + size]))
    return found


def mates_of(fragment, length=100):
    return fragment[:length], simulate.reverse_complement(fragment)[:length]


def call_pairs(folder, libraries, threads=None, read_length=100, **parameters):
    """Each library is a sample's list of fragments."""
    folder.mkdir(exist_ok=True)
    paths = [
        write_mates(folder, [mates_of(fragment, read_length) for fragment in each], f"s{i + 1}")
        for i, each in enumerate(libraries)
    ]
    return call_files(folder, paths, threads, **parameters)


def call_files(folder, paths, threads=None, assemblies=(), **parameters):
    """`paths` has a list for each sample."""
    samples = [
        engine.Sample(name=f"s{i + 1}", files=[engine.ReadFile(path=path) for path in own], assembly=i in assemblies)
        for i, own in enumerate(paths)
    ]
    request = engine.CallRequest(
        samples=samples, parameters=engine.Parameters(**parameters), out_dir=folder / "out", threads=threads
    )
    return engine.call(request), read_sites(folder / "out")


def passing(sites):
    return [site for site in sites if site.filter == "PASS"]


def warnings_of(report):
    return {notice.code: notice.message for notice in report.warnings}


def with_snps(genome, positions):
    return simulate.with_variants(genome, [snp(genome, at) for at in positions])
