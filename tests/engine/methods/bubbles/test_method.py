import random
import re
import subprocess

import pytest

from bubblecall import engine
from tests import simulate, tools
from tests.engine.running import fasta_pairs, request_for, tangled_haplotypes

GENOME = simulate.genome(random.Random(1), 1500)


def snp(at):
    return at, GENOME[at], simulate.other_base(random.Random(at), GENOME[at])


def tiled(sequence, step=4):
    return [sequence[at : at + 100] for at in range(0, len(sequence) - 99, step)]


def call(folder, read_sets, **parameters):
    report = engine.call(request_for(folder, read_sets, **parameters))
    return report, fasta_pairs(folder / "out" / "variants.fa")


def two_strains(*variants):
    return [tiled(GENOME), tiled(simulate.with_variants(GENOME, variants))]


def test_the_discosnp_package_example(tmp_path):
    folder = tools.installed("/usr/share/doc/discosnp/test")
    files = [engine.ReadFile(path=folder / f"reads_sequence{n}.fasta.gz") for n in (1, 2)]
    samples = [engine.Sample(name=f"s{n}", files=[file]) for n, file in enumerate(files)]
    engine.call(engine.CallRequest(samples=samples, parameters=engine.Parameters(method="bubbles"), out_dir=tmp_path))
    pairs = fasta_pairs(tmp_path / "variants.fa")
    counts = [[int(n) for n in re.findall(r"\|C\d_(\d+)", pair[0] + pair[2])] for pair in pairs]
    assert sorted(counts) == [[0, 114, 110, 0], [74, 0, 0, 86], [124, 0, 0, 134]]


def test_an_isolated_snp_between_its_unitigs(tmp_path):
    _, [(header, higher, _, lower)] = call(tmp_path, two_strains(snp(600)), min_count=1)
    alleles = {GENOME, simulate.with_variants(GENOME, [snp(600)])}
    assert set(map(simulate.canonical, (higher.upper(), lower.upper()))) == set(map(simulate.canonical, alleles))
    assert len(re.sub("[acgt]", "", higher)) == 61
    assert sorted(map(int, re.findall(r"unitig_length_(\d+)", header))) == [570, 869]
    assert re.search(r"\|P_1:30_./.\|high\|nb_pol_1\|.*Q._40.*\|rank_1$", header)


def test_close_snps_need_room_under_the_limit(tmp_path):
    reads = two_strains(snp(600), snp(605), snp(630))
    report, [(header, *_)] = call(tmp_path / "three", reads)
    assert "nb_pol_3" in header
    assert (report.counts["bubbles"], report.counts["snps"]) == (1, 3)
    assert call(tmp_path / "two", reads, max_snps=2)[1] == []


def test_an_indel_in_a_repeat_reports_how_far_it_slides(tmp_path):
    short, long = (GENOME[:600] + "G" + "AC" * copies + "T" + GENOME[600:] for copies in (4, 5))
    _, [(header, higher, _, lower)] = call(tmp_path / "kept", [tiled(long), tiled(short)])
    assert "|P_1:30_2_8|" in header
    assert len(lower) == len(higher) + 2
    assert re.search(r"G1_1/1.*G2_0/0", header)
    assert call(tmp_path / "dropped", [tiled(long), tiled(short)], max_ambiguity=7)[1] == []


def test_contig_flanks_pass_other_variants(tmp_path):
    _, pairs = call(tmp_path, two_strains(snp(400), snp(900)), min_count=1, contigs=True)
    assert [len(pair[1]) for pair in pairs] == [len(GENOME)] * 2
    lengths = [sorted(map(int, re.findall(r"_length_(\d+)", pair[0]))) for pair in pairs]
    assert sorted(lengths) == [[370, 370, 469, 1069], [469, 569, 569, 870]]


def test_low_complexity_is_marked_and_can_be_dropped(tmp_path):
    one, other = (GENOME[:600] + "A" * 20 + base + "A" * 9 + GENOME[600:] for base in "CG")
    assert "|low|" in call(tmp_path / "kept", [tiled(one), tiled(other)])[1][0][0]
    assert call(tmp_path / "dropped", [tiled(one), tiled(other)], drop_low_complexity=True)[1] == []


def test_a_path_that_no_sample_supports_whole_is_incoherent(tmp_path):
    other = simulate.with_variants(GENOME, [snp(600)])
    report, pairs = call(tmp_path, [tiled(GENOME), [other[520:616]] * 3, [other[586:680]] * 3])
    assert pairs == []
    assert len(fasta_pairs(tmp_path / "out" / "incoherent.fa")) == report.counts["incoherent_bubbles"] == 1
    assert "too few reads span them" in report.warnings[-1].message


def test_genotypes_follow_ploidy_and_are_missing_without_coherent_reads(tmp_path):
    one, other = two_strains(snp(600))
    _, [(header, *_)] = call(tmp_path / "diploid", [one + other, one[:50]])
    assert re.search(r"G1_0/1:.*G2_\./\.", header)
    _, [(header, *_)] = call(tmp_path / "haploid", [one, other], ploidy=1)
    assert sorted(re.findall(r"G\d_([^:]+):", header)) == ["0", "1"]
    assert "G1" not in call(tmp_path / "none", [one, other], no_genotypes=True)[1][0][0]


@pytest.mark.parametrize(("min_count", "reason"), [(3, "identical"), (1000, "no k-mer was seen often enough")])
def test_no_variants_is_an_explained_result(tmp_path, min_count, reason):
    report, pairs = call(tmp_path, two_strains(), min_count=min_count)
    assert pairs == []
    assert (report.warnings[-1].code, report.counts["variants"]) == ("no_variants", 0)
    assert reason in report.warnings[-1].message


@pytest.mark.parametrize("options", [{"branching": 2, "kmer_size": 15}, {"branching": 1, "contigs": True}])
def test_bcftools_finds_nothing_to_warn_of_or_realign(tmp_path, options):
    rng = random.Random(4)
    report, _ = call(tmp_path, [tiled(each) for each in tangled_haplotypes(rng, 21, length=4000)], **options)
    out = tmp_path / "out"
    command = [tools.program("bcftools"), "norm", "-c", "e", "-f", out / "contigs.fa", out / "variants.vcf"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert report.counts["indels"] > 5
    assert re.fullmatch(rf"Lines\s+\S+\s+{report.counts['variants']}(/0)+\n", done.stderr)
