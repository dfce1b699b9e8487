import random
import re
import subprocess

import pytest

from bubblecall import engine
from tests import simulate, tools
from tests.engine.methods.haplotypes.calling import call, haplotypes_of, read_sites, same_middle, sequenced, snp
from tests.engine.running import fasta_pairs, request_for, results_of, samples_in
from tests.simulate import with_variants

RANDOM = simulate.genome(random.Random(1), 3000)
GENOME = RANDOM[:1500] + "G" + "CA" * 9 + "T" + RANDOM[1500:2000] + "C" + "A" * 8 + "G" + RANDOM[2000:]


def deletion(at, size):
    return at, GENOME[at : at + size + 1], GENOME[at]


def insertion(at, bases):
    return at, GENOME[at], GENOME[at] + bases


CASES = {
    "adjacent SNPs": [snp(GENOME, at) for at in (700, 701, 702)],
    "a run of close SNPs": [snp(GENOME, at) for at in range(700, 790, 11)],
    "a deletion beside a SNP": [deletion(700, 6), snp(GENOME, 711)],
    "an insertion beside a SNP": [snp(GENOME, 696), insertion(700, "GATTCAG")],
    "two indels in one read": [deletion(700, 3), insertion(740, "TTGAC")],
    "two indels too close for a word between them": [deletion(700, 3), insertion(710, "TC")],
    "a long deletion": [deletion(700, 90)],
    "a long insertion": [insertion(700, simulate.genome(random.Random(2), 95))],
    "an indel in a microsatellite": [deletion(1500, 4)],
    "an indel in a homopolymer": [insertion(2020, "A")],
}


@pytest.mark.parametrize("case", CASES)
def test_each_variant_is_called_once_in_each_sample(tmp_path, case):
    other = with_variants(GENOME, CASES[case])
    individuals = [[GENOME, GENOME], [GENOME, other], [other, other]]
    _, sites = call(tmp_path, sequenced(individuals))
    assert [site.filter for site in sites] == ["PASS"] * len(CASES[case])
    for sample, planted in enumerate(individuals):
        assert same_middle(haplotypes_of(sites, sample), planted)


@pytest.mark.parametrize(
    "alleles", [[snp(GENOME, 700, 1), snp(GENOME, 700, 2)], [deletion(1500, 2), insertion(1500, "CACA")]]
)
def test_three_alleles_make_one_site(tmp_path, alleles):
    second, third = (with_variants(GENOME, [allele]) for allele in alleles)
    individuals = [[GENOME, GENOME], [GENOME, second], [second, third], [GENOME, GENOME]]
    _, [site] = call(tmp_path, sequenced(individuals))
    assert (len(site.alleles), len(site.samples[2]["PL"].split(",")), site.info["AN"]) == (3, 6, "8")
    for sample, planted in enumerate(individuals):
        assert same_middle(haplotypes_of([site], sample), planted)
    assert len(fasta_pairs(tmp_path / "out" / "variants.fa")) == 2


def test_close_sites_get_genotypes_of_their_own(tmp_path):
    ac, at, gt = (
        GENOME[:700] + first + GENOME[701:705] + second + GENOME[706:] for first, second in ["AC", "AT", "GT"]
    )
    _, sites = call(tmp_path, sequenced([[ac, at], [gt, gt], [ac, gt]]))
    assert sorted(len(set(site.spelled(0))) for site in sites) == [1, 2]
    assert same_middle(haplotypes_of(sites, 0), [ac, at])
    for header, higher, _, lower in fasta_pairs(tmp_path / "out" / "variants.fa"):
        assert "nb_pol_1" in header
        assert sum(a != b for a, b in zip(higher, lower, strict=True)) == 1


def test_phase_sets_reach_as_far_as_reads_do(tmp_path):
    one = with_variants(GENOME, [snp(GENOME, 700), snp(GENOME, 800), snp(GENOME, 1200)])
    other = with_variants(GENOME, [snp(GENOME, 750), snp(GENOME, 850)])
    _, sites = call(tmp_path, sequenced([[one, other]]))
    (alone,) = [site for site in sites if "/" in site.samples[0]["GT"]]
    linked = [site for site in sites if site is not alone]
    assert {site.samples[0]["PS"] for site in linked} == {str(linked[0].position + 1)}
    assert same_middle(haplotypes_of(linked, 0), [one[:1150], other[:1150]])


def test_haploids_pools_and_samples_without_reads(tmp_path):
    other = with_variants(GENOME, [snp(GENOME, 700)])
    reads = [*sequenced([[GENOME], [other], [GENOME[1500:]]]), *sequenced([[GENOME] * 9 + [other]], depth=400)]
    samples = [
        sample.model_copy(update={"ploidy": ploidy})
        for sample, ploidy in zip(samples_in(tmp_path, reads), [1, 1, 2, "pool"], strict=True)
    ]
    engine.call(engine.CallRequest(samples=samples, out_dir=tmp_path / "out"))
    (site,) = [site for site in read_sites(tmp_path / "out") if site.filter == "PASS"]
    assert sorted(sample["GT"] for sample in site.samples[:2]) == ["0", "1"]
    assert (site.samples[2]["GT"], site.samples[3]["GT"]) == ("./.", ".")
    assert min(float(site.samples[3]["AF"]), 1 - float(site.samples[3]["AF"])) == pytest.approx(0.1, abs=0.04)


def test_an_assembly_is_a_sample(tmp_path):
    other = with_variants(GENOME, [snp(GENOME, 700), deletion(1200, 5)])
    assembly = engine.ReadFile(path=simulate.write_fasta(tmp_path / "assembly.fa", [other]))
    samples = [*samples_in(tmp_path, sequenced([[GENOME]])), engine.Sample(name="a", files=[assembly], assembly=True)]
    engine.call(engine.CallRequest(samples=samples, out_dir=tmp_path / "out"))
    sites = read_sites(tmp_path / "out")
    assert [(site.filter, site.samples[1]["DP"]) for site in sites] == [("PASS", "1")] * 2
    assert same_middle(haplotypes_of(sites, 1), [other, other])


def test_indels_past_the_limit_leave_no_false_snps(tmp_path):
    other = with_variants(GENOME, [deletion(700, 8), snp(GENOME, 1000)])
    report, _ = call(tmp_path, sequenced([[GENOME], [other]]), max_indel=7)
    assert (report.counts["snps"], report.counts["indels"]) == (1, 0)


@pytest.mark.parametrize("kmer_size", [11, 21, 63])
def test_other_kmer_sizes(tmp_path, kmer_size):
    other = with_variants(GENOME, [snp(GENOME, 700), deletion(1200, 5)])
    _, sites = call(tmp_path, sequenced([[GENOME], [other]]), kmer_size=kmer_size)
    assert same_middle(haplotypes_of(sites, 1), [other, other])


@pytest.mark.parametrize("min_count", ["auto", 1000])
def test_no_variants(tmp_path, min_count):
    report, sites = call(tmp_path, sequenced([[GENOME], [GENOME]]), min_count=min_count)
    assert (sites, report.warnings[-1].code) == ([], "no_variants")


@pytest.fixture(scope="module")
def dense():
    variants = [each for case in list(CASES.values())[-4:-1] for each in case][1:]
    variants += [snp(GENOME, at) for at in range(200, 2800, 53)]
    rng = random.Random(3)
    return sequenced([[with_variants(GENOME, rng.sample(variants, 20)) for _ in range(2)] for _ in range(3)])


def test_results_do_not_depend_on_the_order_of_reads_or_files(tmp_path, dense):
    call(tmp_path / "one", dense)
    request = request_for(tmp_path / "other", [reads[::-1] for reads in dense], method="haplotypes")
    engine.call(request)
    assert results_of(request.out_dir)["variants.vcf"] == results_of(tmp_path / "one" / "out")["variants.vcf"]
    _, reordered = call(tmp_path / "reordered", dense[::-1])
    expected = [(site.position, site.alleles, site.samples[::-1]) for site in read_sites(request.out_dir)]
    assert [(site.position, site.alleles, site.samples) for site in reordered] == expected


def test_bcftools_finds_nothing_to_warn_of_or_realign(tmp_path, dense):
    report, _ = call(tmp_path, dense)
    out = tmp_path / "out"
    command = [tools.program("bcftools"), "norm", "-c", "e", "-f", out / "contigs.fa", out / "variants.vcf"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert report.counts["indels"] > 0
    assert re.fullmatch(rf"Lines\s+\S+\s+{report.counts['variants']}(/0)+\n", done.stderr)


def test_a_very_shallow_sample_gets_no_genotype_from_a_read_or_two(tmp_path):
    other = with_variants(GENOME, [snp(GENOME, 700)])
    report, [site] = call(tmp_path, [*sequenced([[GENOME], [other]]), [GENOME[650:750]]])
    assert "shallow_sample" in [notice.code for notice in report.warnings]
    assert (site.samples[2]["GT"], site.samples[2]["DP"]) == ("./.", "1")


def test_an_amplicon_so_deep_that_every_error_is_solid(tmp_path):
    amplicon = GENOME[:400]
    other = with_variants(amplicon, [snp(amplicon, 150), snp(amplicon, 260)])
    _, sites = call(tmp_path, sequenced([[amplicon, other]], depth=8000, error_rate=0.012))
    assert [(site.filter, len(set(site.spelled(0)))) for site in sites] == [("PASS", 2)] * 2


def test_a_mixture_called_as_an_individual_gets_a_hint(tmp_path):
    reads = sequenced([[GENOME] * 6 + [with_variants(GENOME, [snp(GENOME, at) for at in range(200, 2800, 60)])]], 300)
    assert "looks_like_pool" in [notice.code for notice in call(tmp_path / "diploid", reads)[0].warnings]
    report, _ = call(tmp_path / "pool", reads, ploidy="pool")
    assert report.counts["passed"] == 44
    assert "looks_like_pool" not in [notice.code for notice in report.warnings]


def test_variants_in_simple_sequence_are_left_out_on_request(tmp_path):
    rng = random.Random(5)
    genome = simulate.genome(rng, 1000) + "AT" * 20 + simulate.genome(rng, 1000)
    other = simulate.with_variants(
        genome, [snp(genome, 500), snp(genome, 1020), (1500, genome[1500:1503], genome[1500])]
    )
    reads = sequenced([[genome, other], [genome]])
    _, every = call(tmp_path / "every", reads)
    _, kept = call(tmp_path / "kept", reads, drop_low_complexity=True)
    assert len(every) == 3
    assert [(site.position, site.alleles, site.samples) for site in kept] == [
        (site.position, site.alleles, site.samples) for site in every[::2]
    ]
