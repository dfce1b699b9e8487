import random

import pytest

from benchmarks.scoring.comparison import compare
from benchmarks.scoring.lifting import lift
from benchmarks.scoring.sites import Site, affected_span, passing_sites
from benchmarks.scoring.tally import Counts, Tally
from tests.simulate import genome, reverse_complement
from tests.tools import program

FLANKS = genome(random.Random(1), 1000)
# GACT starts at 301, and the repeat at 501, counting from 1.
BASES = FLANKS[:300] + "GACT" + FLANKS[304:499] + "T" + "CA" * 10 + "G" + FLANKS[521:]
GENOME = {"chr": BASES}
SNP, DELETION = "chr 301 G T PASS 0/1", "chr 500 TCA T PASS 0/1"


@pytest.fixture
def compared(tmp_path):
    program("bcftools")

    def write(name, records):
        rows = [record.split() for record in records]
        lines = [[at, pos, ".", ref, alt, ".", verdict, ".", "GT", *gts] for at, pos, ref, alt, verdict, *gts in rows]
        (tmp_path / name).write_text("#header\n" + "".join("\t".join(line) + "\n" for line in lines))
        return tmp_path / name

    def run(truth, calls, bed=None):
        (tmp_path / "bed").write_text(bed or "")
        sites = [site for site in calls if isinstance(site, Site)] or list(passing_sites(write("calls.vcf", calls)))
        return compare(sites, GENOME, truth and write("truth.vcf", truth), bed and tmp_path / "bed")

    return run


def test_other_spellings_match(compared):
    truth = [SNP, "chr 303 C G PASS 0/1", DELETION]
    assert compared(truth, ["chr 301 GAC TAG . 1|0", "chr 516 ACACA ACA PASS 0/1"]) == Tally(Counts(2), Counts(1))


def test_a_wrong_allele_is_both_false_and_missed(compared):
    calls = ["chr 301 G C PASS 0/1", "chr 500 T TCA PASS 0/1"]
    assert compared([SNP, DELETION], calls) == Tally(Counts(0, 1, 1), Counts(0, 1, 1))


@pytest.mark.parametrize("call", ["G T PARALOG 0/1", "G T PASS 1/1", "G T PASS 0/0 ./."])
def test_a_filtered_fixed_or_uncarried_allele_is_no_call(compared, call):
    assert compared([SNP], [f"chr 301 {call}"]).snps == Counts(missed=1)


def test_only_what_varies_is_demanded(compared):
    truth = ["chr 301 G T PASS 1 1", "chr 302 A C PASS 0 1", "chr 303 C A,G,T PASS 1 2"]
    assert compared(truth, ["chr 301 G T PASS 0 1"]).snps == Counts(false=1, missed=3)


def test_calls_outside_the_confident_regions_or_off_the_genome_are_counted_apart(compared):
    calls = [SNP, "chr 302 A C PASS 0/1", "chr 303 C G PASS 0/1", "contig_1 5 A C PASS 0/1", "contig_1 9 A C BAD 0/1"]
    assert compared([DELETION], calls, "chr\t301\t302\n") == Tally(Counts(false=1), unjudged=2, off_genome=1)
    assert compared(None, calls) == Tally(unjudged=3, off_genome=1)


def test_a_truth_for_another_reference_is_refused(compared):
    with pytest.raises(ValueError, match="does not have A at chr:301"):
        compared(["chr 301 A T PASS 0/1"], [SNP])


def test_an_indel_affects_all_of_its_repeat():
    assert affected_span(BASES, 300, "G", "T") == (300, 301)
    assert affected_span(BASES, 499, "TCA", "T") == affected_span(BASES, 509, "A", "ACA") == (500, 520)


@pytest.mark.parametrize("reverse", [False, True])
@pytest.mark.parametrize("copies", [9, 10])
def test_calls_are_lifted_whichever_allele_and_strand_the_contig_has(compared, reverse, copies):
    program("bwa")
    contig = BASES[100:500] + "CA" * copies + BASES[520:900]
    snp, alleles = 200, ("G", "T")
    if reverse:
        contig, snp, alleles = reverse_complement(contig), len(contig) - 201, ("C", "A")
    anchor = contig.index(("TG" if reverse else "CA") * copies) - 1
    short, long = contig[anchor], contig[anchor : anchor + 3]
    sites = [
        Site("c", snp, alleles[0], alleles),
        Site("c", anchor, long if copies == 10 else short, (short, long)),
        Site("c", 50, contig[50], ("N",)),
        Site("chr", 40, "A", ("A", "C")),
    ]
    lifted = lift(sites, {"c": contig, "chr": genome(random.Random(2), 200)}, GENOME)
    assert compared([SNP, DELETION], lifted) == Tally(Counts(1), Counts(1), off_genome=1)
