"""Polyploids under the methods that genotype from read counts."""

import random

import pysam
import pytest

from bubblecall import engine
from tests import simulate
from tests.engine.running import samples_in

GENOME = simulate.genome(random.Random(1), 2400)
PLOIDIES = [4, 3, 8, 2, 1, 6, "pool"]
# By position: the copies of the other base in each sample. The pool is of ten.
COPIES = {
    300: [1, 0, 0, 0, 0, 0, 0],
    600: [0, 0, 1, 0, 0, 0, 0],
    900: [2, 1, 5, 1, 0, 2, 3],
    1200: [3, 2, 7, 2, 1, 5, 10],
    1500: [4, 3, 2, 0, 1, 3, 5],
    1800: [0, 0, 0, 0, 0, 1, 0],
}
SNPS = [(at, GENOME[at], simulate.other_base(random.Random(at), GENOME[at])) for at in COPIES]


def reads_of(sample, copies):
    """Without errors, and equally deep on each copy."""
    carried = [[snp for snp in SNPS if copy < COPIES[snp[0]][sample]] for copy in range(copies)]
    haplotypes = [simulate.with_variants(GENOME, snps) for snps in carried]
    reads = [each[at : at + 100] for copy, each in enumerate(haplotypes) for at in range(copy, len(each) - 99, 7)]
    return [simulate.reverse_complement(read) if number % 2 else read for number, read in enumerate(reads)]


def call(folder, method, **parameters):
    read_sets = [reads_of(sample, 10 if ploidy == "pool" else ploidy) for sample, ploidy in enumerate(PLOIDIES)]
    first, *others = samples_in(folder, read_sets)
    others = [each.model_copy(update={"ploidy": ploidy}) for each, ploidy in zip(others, PLOIDIES[1:], strict=True)]
    parameters = engine.Parameters(method=method, ploidy=4, cluster_tails=0, **parameters)
    report = engine.call(engine.CallRequest(samples=[first, *others], parameters=parameters, out_dir=folder / "out"))
    assert [sample.ploidy for sample in report.samples] == PLOIDIES
    with pysam.VariantFile(folder / "out" / "variants.vcf") as vcf:
        return list(vcf)


@pytest.mark.parametrize("method", ["bubbles", "ebwt"])
def test_mixed_ploidies_get_their_planted_dosages(tmp_path, method):
    records, found = call(tmp_path, method), {}
    with pysam.FastaFile(tmp_path / "out" / "contigs.fa") as contigs:
        for record in records:
            left = contigs.fetch(record.chrom, record.start - 20, record.start)
            forward = left in GENOME
            at = GENOME.index(left) + 20 if forward else GENOME.index(simulate.reverse_complement(left)) - 1
            original = record.alleles.index(GENOME[at] if forward else simulate.reverse_complement(GENOME[at]))
            calls = record.samples.values()[:-1]
            found[at] = [call["GT"].count(1 - original) for call in calls]
            assert [(len(call["GT"]), len(call["PL"])) for call in calls] == [(p, p + 1) for p in PLOIDIES[:-1]]
            assert (list(record.filter), "DS" in record.format) == (["PASS"], False)
    assert found == {at: copies[:-1] for at, copies in COPIES.items()}


def test_polyploids_can_go_without_genotypes(tmp_path):
    records = call(tmp_path, "bubbles", no_genotypes=True)
    assert [list(record.format) for record in records] == [["DP", "AD", "HQ", "AF"]] * len(COPIES)
