"""Planted variants, from reads to the VCF."""

import random

import numpy as np
import pytest

from bubblecall import engine
from bubblecall.engine.model.table import Filter, VariantTable
from tests import simulate
from tests.engine.running import fasta_pairs, request_for, samples_in

GENOME = simulate.genome(random.Random(1), 3000)


def snp(at, step=1):
    return at, GENOME[at], "ACGT"[("ACGT".index(GENOME[at]) + step) % 4]


def insertion(at, bases):
    return at, GENOME[at], GENOME[at] + bases


def deletion(at, size):
    return at, GENOME[at : at + 1 + size], GENOME[at]


def mutant(*variants):
    return simulate.with_variants(GENOME, variants)


def tiled(*haplotypes, step=4):
    """Error-free reads of 100 bases, on both strands."""
    reads = [each[at : at + 100] for each in haplotypes for at in range(0, len(each) - 99, step)]
    return [simulate.reverse_complement(read) if number % 3 else read for number, read in enumerate(reads)]


def call(folder, read_sets, **parameters):
    """The tails are off unless asked for, as they drop a few variants by design."""
    request = request_for(folder, read_sets, **{"method": "ebwt", "cluster_tails": 0, **parameters})
    engine.call(request)
    return VariantTable.open(request.out_dir / "table")


def alleles_of(table, row):
    """Each allele between the 8 bases on its sides, which for an indel lie beyond its repeat; on a fixed strand."""
    sequence = bytes(table.sequence_text[table.sequence_starts[row] : table.sequence_starts[row + 1]]).decode()
    ref, alt = (bytes(table.allele_text[slice(*table.allele_starts[2 * row + n :][:2])]).decode() for n in range(2))
    at = table.position[row]
    assert sequence[at : at + len(ref)] == ref
    before, after = sequence[at - 8 : at], sequence[at + len(ref) :][: 8 + table.repeat[2 * row + 1]]
    return before + ref + after, before + alt + after


def found_in(haplotype, allele):
    return allele in haplotype or simulate.reverse_complement(allele) in haplotype


def dosages(table, row, haplotype):
    """Per sample, the copies of the allele that only this haplotype holds."""
    [allele] = [number for number, text in enumerate(alleles_of(table, row)) if found_in(haplotype, text)]
    return (table.genotypes[row] == allele).sum(axis=1).tolist()


def assert_calls(table, variants):
    """Each once, unflagged, and nothing else."""
    rows = [
        row
        for variant in variants
        for row in range(len(table))
        for one, other in (alleles_of(table, row), alleles_of(table, row)[::-1])
        if found_in(GENOME, one) and found_in(mutant(variant), other) and not found_in(GENOME, other)
    ]
    assert sorted(rows) == list(range(len(table)))
    assert len(table) == len(variants)
    assert not table.filters.any()
    return rows


@pytest.mark.parametrize("seed", range(4))
def test_snps_and_indels_are_found_once_in_noisy_reads(tmp_path, seed):
    rng = random.Random(seed)
    variants = []
    for at in range(300, 2700, 200):
        size = rng.randint(1, 25)
        variants.append(
            rng.choice([snp(at), snp(at, 2), deletion(at, size), insertion(at, simulate.genome(rng, size))])
        )
    read_sets = [simulate.reads(rng, [each], 30, error_rate=0.003) for each in (GENOME, mutant(*variants))]
    table = call(tmp_path, read_sets, ploidy=1)
    for row, variant in zip(assert_calls(table, variants), variants, strict=True):
        assert dosages(table, row, mutant(variant)) == [0, 1]
    assert table.phi.min() > 0.9


def test_depth_is_the_reads_over_the_site_each_counted_once(tmp_path):
    table = call(tmp_path, [tiled(GENOME), tiled(mutant(snp(1000)), step=5)])
    assert sorted(table.depth.tolist()) == [[0, 20], [25, 0]]
    assert sorted(table.quality.tolist()) == [[0, 40], [40, 0]]


def test_the_fasta_holds_each_allele_in_its_context_and_true_flanks(tmp_path):
    other = mutant(snp(1000), deletion(2000, 7))
    call(tmp_path, [tiled(GENOME), tiled(other)], context_length=25)
    pairs = {header[1:4]: paths for header, *paths in fasta_pairs(tmp_path / "out" / "variants.fa")}
    assert sum(map(str.isupper, pairs["SNP"][0])) == 51
    for higher, _, lower in pairs.values():
        assert len(higher) > 120
        held = [[found_in(each, path.upper()) for each in (GENOME, other)] for path in (higher, lower)]
        assert sorted(held) == [[False, True], [True, False]]


@pytest.mark.parametrize("gaps", [(9,), (20,), (10, 10), (25, 25, 25), (40, 40)])
def test_close_snps_are_sites_of_their_own(tmp_path, gaps):
    variants = [snp(1000 + sum(gaps[:count])) for count in range(len(gaps) + 1)]
    assert_calls(call(tmp_path, [tiled(GENOME), tiled(mutant(*variants))]), variants)


def test_a_snp_beside_an_indel(tmp_path):
    variants = [snp(1000), insertion(1012, "GATTC"), deletion(2000, 3), snp(2016)]
    assert_calls(call(tmp_path, [tiled(GENOME), tiled(mutant(*variants))]), variants)


def test_close_snps_keep_their_own_genotypes(tmp_path):
    first, second = snp(1000), snp(1012)
    table = call(tmp_path, [tiled(GENOME, mutant(first)), tiled(mutant(first, second), mutant(first))])
    rows = assert_calls(table, [first, second])
    assert [dosages(table, row, mutant(each)) for row, each in zip(rows, [first, second], strict=True)] == [
        [1, 2],
        [0, 1],
    ]


def test_an_indel_in_a_run_is_left_aligned_and_limited_by_its_ambiguity(tmp_path):
    short, long = (GENOME[:1000] + "C" + "A" * run + "G" + GENOME[1000:2000] for run in (9, 10))
    table = call(tmp_path / "kept", [tiled(short), tiled(long)])
    assert table.repeat.tolist() == [0, 9]
    assert bytes(table.allele_text) in (b"CCA", b"CCT")
    assert not len(call(tmp_path / "dropped", [tiled(short), tiled(long)], max_ambiguity=8))


def test_an_indel_that_touches_a_snp_is_still_left_aligned(tmp_path):
    short, long = (GENOME[:1000] + middle + GENOME[1000:2000] for middle in ("TTGCC", "TTACGACC"))
    table = call(tmp_path, [tiled(short), tiled(long)])
    alleles = [bytes(each) for each in np.split(table.allele_text, table.allele_starts[1:-1])]
    insertions = [allele for allele in alleles if len(allele) > 1]
    assert insertions
    assert all(allele[0] != allele[-1] for allele in insertions)


def test_one_diploid_sample_is_enough(tmp_path):
    variants = [snp(700), deletion(1400, 2), snp(2100)]
    table = call(tmp_path, [tiled(GENOME, mutant(*variants))])
    assert_calls(table, variants)
    assert table.genotypes.tolist() == [[[0, 1]]] * 3


def test_a_variant_of_one_sample_among_many_deep_ones(tmp_path):
    """Together they are so deep that every error recurs."""
    rng, variants = random.Random(2), [snp(200 + 60 * number) for number in range(10)]
    haplotypes = [mutant(variant)[:950] for variant in variants] + [GENOME[:950]] * 20
    table = call(tmp_path, [simulate.reads(rng, [each], 30, error_rate=0.01) for each in haplotypes], ploidy=1)
    for number, row in enumerate(assert_calls(table, variants)):
        assert dosages(table, row, haplotypes[number]) == [sample == number for sample in range(30)]


def test_a_pool_shows_an_allele_too_rare_for_a_diploid(tmp_path):
    reads = [tiled(*[GENOME[:1500]] * 11, mutant(snp(700))[:1500], step=10)]
    assert sorted(call(tmp_path / "pool", reads, ploidy="pool").depth.tolist()) == [[10], [110]]
    assert not len(call(tmp_path / "diploid", reads))


def test_assemblies_need_no_depth(tmp_path):
    variants = [snp(700), snp(710), snp(720), insertion(1400, "TTGCA")]
    files = [simulate.write_fasta(tmp_path / f"{n}.fa", [each]) for n, each in enumerate([GENOME, mutant(*variants)])]
    samples = [engine.Sample(name=path.stem, files=[engine.ReadFile(path=path)], assembly=True) for path in files]
    engine.call(
        engine.CallRequest(samples=samples, parameters=engine.Parameters(method="ebwt"), out_dir=tmp_path / "o")
    )
    table = VariantTable.open(tmp_path / "o" / "table")
    assert_calls(table, variants)
    assert not table.quality.any()


def test_the_copies_of_a_repeat_are_cut_by_size_or_flagged(tmp_path):
    repeated = GENOME + simulate.genome(random.Random(3), 12_000) + mutant(snp(1000))[850:1150] + GENOME[:400][::-1]
    rng = random.Random(4)
    read_sets = [simulate.reads(rng, [repeated], 30) for _ in range(2)]
    assert not len(call(tmp_path / "cut", read_sets, cluster_tails=20))
    assert call(tmp_path / "deep", read_sets, cluster_tails=0.001).filters.tolist() == [Filter.PARALOG]
    assert call(tmp_path / "uneven", read_sets).filters.tolist() == [0]


@pytest.mark.parametrize(
    ("parameters", "kept"),
    [
        ({"max_snps": 0}, [0]),
        ({"max_snps": 1}, [0, 1]),
        ({"max_indel": 5}, [1, 2, 3]),
        ({"min_shared_context": 30, "consensus_reads": 4, "consensus_mismatches": 0}, [0, 1, 2, 3]),
        ({"min_count": 20}, [0, 1, 2, 3]),
        ({"min_count": [2, 26]}, []),
        ({"min_cluster_reads": 26}, []),
        ({"min_base_quality": 41}, []),
    ],
)
def test_parameters_choose_the_calls(tmp_path, parameters, kept):
    variants = [deletion(500, 6), snp(1000), snp(2000), snp(2012)]
    table = call(tmp_path, [tiled(GENOME), tiled(mutant(*variants))], **parameters)
    assert_calls(table, [variants[number] for number in kept])


def test_a_read_counts_only_if_it_agrees_with_the_consensus(tmp_path):
    strays = [mutant(snp(1000), snp(985 - n), snp(990 - n), snp(995 - n))[950:1050] for n in range(3)]
    read_sets = [tiled(GENOME), tiled(mutant(snp(1000))) + strays]
    depths = [call(tmp_path / str(n), read_sets, consensus_mismatches=n).depth[:, 1].max() for n in (2, 3)]
    assert depths == [25, 28]


def test_low_complexity_can_be_dropped(tmp_path):
    one, other = (GENOME[:1000] + "A" * 18 + base + "A" * 12 + GENOME[1000:2000] for base in "CG")
    assert call(tmp_path / "kept", [tiled(one), tiled(other)]).low_complexity.tolist() == [True]
    assert not len(call(tmp_path / "dropped", [tiled(one), tiled(other)], drop_low_complexity=True))


def test_a_sample_without_reads_gets_no_genotypes(tmp_path):
    table = call(tmp_path, [tiled(GENOME), [], tiled(mutant(snp(1000)))])
    assert table.genotypes[0, 1].tolist() == [-1, -1]


def test_reads_of_unknown_bases_give_no_variants(tmp_path):
    report = engine.call(request_for(tmp_path, [["N" * 100] * 3], method="ebwt"))
    assert "no_variants" in [notice.code for notice in report.warnings]


def test_reads_too_short_for_the_contexts_are_refused(tmp_path):
    samples, parameters = samples_in(tmp_path, [[GENOME[:46]]]), engine.Parameters(method="ebwt")
    with pytest.raises(engine.InputError, match="at least 47 bases, and the longest has 46"):
        engine.call(engine.CallRequest(samples=samples, parameters=parameters, out_dir=tmp_path / "out"))
