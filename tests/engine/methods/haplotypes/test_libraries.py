"""Libraries that break the assumptions of one depth and pure samples, and what the run says of them."""

import random
import re

import pytest

from tests import simulate
from tests.engine.methods.haplotypes.calling import call, call_files, passing, sequenced, warnings_of, with_snps
from tests.simulate import with_variants

GENOME, SECOND = (simulate.genome(random.Random(seed), 20_000) for seed in (1, 2))


@pytest.mark.parametrize("contaminant_depth", [8, 15, 200])
def test_a_contaminant_larger_than_the_genome_costs_no_call(tmp_path, contaminant_depth):
    genome = GENOME[:12_000]
    reads = sequenced([[genome, with_snps(genome, range(300 + 200 * i, 11_700, 1000))] for i in range(3)], depth=30)
    reads[0] += sequenced([[SECOND]], contaminant_depth)[0]
    report, sites = call(tmp_path, reads)
    assert len(passing(sites)) == 35
    assert re.match("s1 holds about (19|20) kb", warnings_of(report)["foreign_sequence"])


@pytest.mark.parametrize("copies", [2, 3, 30])
def test_a_plasmid_has_a_depth_of_its_own(tmp_path, copies):
    plasmid = SECOND[:5000]
    strains = [
        (GENOME, plasmid),
        (with_snps(GENOME, range(500, 19_600, 2000)), with_snps(plasmid, range(300, 4800, 300))),
    ]
    reads = [sequenced([[genome]], 30)[0] + sequenced([[small]], 30 * copies)[0] for genome, small in strains]
    report, sites = call(tmp_path, reads, ploidy=1)
    assert [site.filter for site in sites] == ["PASS"] * 25
    assert {*warnings_of(report)} <= {"no_spectrum_peak"}


def test_transcripts_of_any_depth_and_unequal_alleles(tmp_path):
    rng, reads = random.Random(1), []
    for start in range(0, len(GENOME), 1000):
        transcript, depth, share = GENOME[start : start + 1000], 40 * 1.2 ** (start // 1000), rng.uniform(0.27, 0.73)
        reads += simulate.reads(rng, [transcript], depth * share, error_rate=0.002)
        reads += simulate.reads(rng, [with_snps(transcript, [300, 700])], depth * (1 - share), error_rate=0.002)
    _, sites = call(tmp_path, [reads])
    assert 39 <= len(passing(sites)) <= len(sites) <= 40


def test_clones_are_heterozygous_at_the_same_sites(tmp_path):
    genome = GENOME[:8000]
    _, sites = call(tmp_path, sequenced([[genome, with_snps(genome, range(300, 7800, 250))]] * 10, depth=20))
    assert len(passing(sites)) == 30


@pytest.mark.parametrize("ploidy", [1, 2])
@pytest.mark.parametrize("depth", [30, 500, 4000])
def test_stray_reads_cost_no_call_at_any_depth(tmp_path, depth, ploidy):
    genome = GENOME[:2500]
    other = with_snps(genome, range(300, 2300, 400))
    _, sites = call(tmp_path, sequenced([[genome], [other] * 24 + [genome]], depth), ploidy=ploidy)
    assert [[len({*site.spelled(sample)}) for sample in range(2)] for site in passing(sites)] == [[1, 1]] * 5


@pytest.mark.parametrize("ploidy", [1, 2])
def test_a_mixed_sample_is_named_and_spoils_no_other_samples_calls(tmp_path, ploidy):
    near, far = with_snps(GENOME, range(1000, 19_500, 2000)), with_snps(GENOME, range(500, 19_600, 500))
    individuals = [[GENOME], [near], [GENOME] * 4 + [far]]
    report, sites = call(tmp_path, sequenced(individuals, 60), ploidy=ploidy)
    assert len([site for site in passing(sites) if site.spelled(0) != site.spelled(1)]) == 10
    assert [each.message[:22] for each in report.warnings if each.code == "mixed_sample"] == ["s3 may be a mixture: a"]


def test_a_haploid_has_no_sure_genotype_where_it_is_mixed(tmp_path):
    genome = GENOME[:2000]
    other = with_snps(genome, [1000])
    _, [site] = call(tmp_path, sequenced([[genome], [other], [genome, other]], 60), ploidy=1)
    assert site.filter == "PASS"
    assert int(site.samples[2]["GQ"]) < 30 < int(site.samples[0]["GQ"])


def test_reads_that_do_not_map_are_told_of(tmp_path):
    rng, (reads,) = random.Random(1), sequenced([[GENOME[:5000]]], 30)
    report, _ = call(tmp_path, [reads + [simulate.genome(rng, 100) for _ in reads]])
    assert report.samples[0].mapped_share == pytest.approx(0.5, abs=0.03)
    assert warnings_of(report)["few_reads_mapped"].startswith("Few reads of s1 (5")


def test_a_run_whose_sites_are_mostly_filtered_says_so(tmp_path):
    unit = SECOND[:3000]
    genome = GENOME[:8000] + unit + GENOME[8000:14_000] + unit + GENOME[14_000:] + unit
    # One copy's differences, too shallow to assemble by themselves.
    odd = sequenced([[with_snps(unit, range(200, 2900, 60))]], 25)[0]
    report, sites = call(tmp_path, [sequenced([[genome]], 40)[0] + odd])
    assert passing(sites) == []
    assert {"mostly_filtered", "looks_like_pool"} & {*warnings_of(report)}


@pytest.mark.parametrize(
    ("length", "samples", "advice"), [(36, 2, "(-k) to 17"), (100, 1, "(-R)"), (100, 2, "identical")]
)
def test_no_variants_names_its_cause(tmp_path, length, samples, advice):
    report, _ = call(tmp_path, [simulate.reads(random.Random(1), [GENOME[:2000]], 60, length)] * samples)
    assert advice in warnings_of(report)["no_variants"]


def test_the_ends_of_assemblies_are_called(tmp_path):
    genome = GENOME[:3000]
    sequences = [genome, with_snps(genome, [8, 25, 70, 1500, 2930, 2975, 2991])]
    paths = [[simulate.write_fasta(tmp_path / f"{i}.fa", [each])] for i, each in enumerate(sequences)]
    _, sites = call_files(tmp_path, paths, assemblies=(0, 1))
    assert [(site.filter, site.samples[1]["DP"]) for site in sites] == [("PASS", "1")] * 7


def test_the_ends_of_contigs_are_called(tmp_path):
    amplicon = GENOME[:600]
    other = with_snps(amplicon, [4, 30, 580, 596])
    reads = [[each[at : at + 100] for at in range(0, 501, 50)] * 15 for each in (amplicon, other)]
    assert [site.filter for site in call(tmp_path, reads, ploidy=1)[1]] == ["PASS"] * 4


@pytest.mark.parametrize(("unit", "copies"), [("A", 12), ("A", 25), ("CA", 20), ("GAT", 14)])
def test_an_assembly_has_not_slipped(tmp_path, unit, copies):
    """So one assembly's few segments are enough for an indel in a long repeat, as with -R."""
    left, right = GENOME[:1500] + "C", "C" + GENOME[1500:3000]
    reads = simulate.write_fastq(tmp_path / "reads.fq", sequenced([[left + unit * copies + right]], 30)[0])
    reference = simulate.write_fasta(tmp_path / "reference.fa", [left + unit * (copies - 1) + right])
    _, [site] = call_files(tmp_path, [[reads], [reference]], assemblies=(1,), ploidy=1)
    assert (site.filter, len(site.spelled(0)[0]) - len(site.spelled(1)[0])) == ("PASS", len(unit))


@pytest.mark.parametrize("slipped_share", [0, 0.2])
def test_slippage_is_learnt_from_the_run(tmp_path, slipped_share):
    """A share that is slippage in one library would be a heterozygote's in another."""
    rng, starts = random.Random(1), range(200, 19_900, 200)
    genome = with_variants(GENOME, [(at, GENOME[at : at + 16], "C" + "A" * 14 + "G") for at in starts])
    other = with_variants(genome, [(at, "CA", "C") for at in starts[::10]])
    whole = "C" + "A" * 14 + "G"

    def slip(read):
        """Each repeat that the read spans loses a base, whatever its allele."""
        for repeat in (whole[:1] + whole[2:], whole) if rng.random() < slipped_share else ():
            read = read.replace(repeat, repeat[:1] + repeat[2:])
        return read

    windows = [each[at : at + 100] for each in (genome, other) for at in rng.choices(range(len(other) - 100), k=9000)]
    _, sites = call(tmp_path, [[rng.choice([str, simulate.reverse_complement])(slip(read)) for read in windows]])
    assert [sorted(map(len, site.spelled(0))) for site in passing(sites)] == [[1, 2]] * len(starts[::10])


def test_an_allele_too_rare_for_a_genotype_casts_no_doubt_on_other_sites(tmp_path):
    """Two reads of an allele lie on one strand as often as not, which must not make strand artefacts seem common."""
    genome, snps = GENOME[:12_000], range(500, 11_600, 500)
    other, reads = with_snps(genome, snps), []
    for number, at in enumerate(snps):
        carriers = {0: 2, 1: 2, 2: 2, 3: 5}.get(number, 8)
        own = [(other if i < carriers else genome)[at - 90 + 5 * i :][:100] for i in range(16)]
        reads += [
            simulate.reverse_complement(read) if i % 2 and (i >= carriers or carriers == 8) else read
            for i, read in enumerate(own)
        ]
        reads += [genome[start : start + 100] for start in range(at + 1, at + 400, 6)]
    _, sites = call(tmp_path, [reads], min_count=2)
    assert (len(sites), len(passing(sites))) == (len(snps), len(snps) - 3)
