"""What is counted is molecules: not their copies, their overlapping mates or their parts."""

import random

import pytest

from bubblecall.engine.methods.haplotypes.calling import alignments
from tests import simulate
from tests.engine.methods.haplotypes.calling import (
    call,
    call_files,
    call_pairs,
    fragments,
    mates_of,
    passing,
    with_snps,
)
from tests.engine.reads.libraries import fastq
from tests.simulate import reverse_complement

GENOME = simulate.genome(random.Random(1), 12_000)
SNPS = range(600, 11_500, 900)
OTHER = with_snps(GENOME, SNPS)


def depths(sites):
    return sorted(int(site.samples[0]["DP"]) for site in sites)


def molecules_over_each_snp(distinct):
    """By plain search, for fragments that their mates cover whole."""
    starts = [
        max(each.find(turned) for each in (GENOME, OTHER) for turned in (f, reverse_complement(f))) for f in distinct
    ]
    return sorted(sum(start <= at < start + len(f) for start, f in zip(starts, distinct, strict=True)) for at in SNPS)


def distinct_fragments(count, sizes):
    """No two have the same ends."""
    rng = random.Random(2)
    ends = {(rng.randrange(len(GENOME) - sizes[1]), rng.randint(*sizes)) for _ in range(count)}
    return [rng.choice([str, reverse_complement])(rng.choice([GENOME, OTHER])[at : at + n]) for at, n in sorted(ends)]


def test_overlapping_mates_and_duplicates_count_once(tmp_path):
    rng, distinct = random.Random(1), distinct_fragments(3000, (110, 190))
    library = distinct + rng.choices(distinct, k=len(distinct))
    report, sites = call_pairs(tmp_path, [rng.sample(library, len(library))])
    assert depths(passing(sites)) == molecules_over_each_snp(distinct)
    sample = report.samples[0]
    assert (sample.duplicate_share, sample.insert_size) == (pytest.approx(0.5, abs=0.02), pytest.approx(150, abs=4))
    assert (sample.mapped_share, sample.trimmed_share) == (pytest.approx(1, abs=0.01), pytest.approx(0, abs=0.01))


def test_an_error_in_a_much_copied_molecule_is_no_variant(tmp_path):
    library = fragments(random.Random(1), [GENOME], 1500)
    spoilt = [with_snps(fragment, [50]) for fragment in fragments(random.Random(2), [GENOME], 20)]
    _, sites = call_pairs(tmp_path, [library + spoilt * 12])
    assert sites == []


def test_amplicons_all_start_alike_and_all_count(tmp_path):
    library = [each[at - 70 : at + 250] for at in SNPS for each in (GENOME, OTHER) for _ in range(25)]
    report, sites = call_pairs(tmp_path, [library])
    assert depths(passing(sites)) == [50] * len(SNPS)
    assert report.samples[0].duplicate_share is None


def test_single_reads_too_deep_to_start_apart_all_count(tmp_path):
    rng = random.Random(1)
    reads = simulate.reads(rng, [GENOME[:1200], OTHER[:1200]], 600)
    _, [site] = call(tmp_path, [reads * 3])
    assert int(site.samples[0]["DP"]) == pytest.approx(1800 * 1200 / 1100, rel=0.1)


def test_calls_do_not_depend_on_the_files_the_order_or_the_batches(tmp_path, monkeypatch):
    rng = random.Random(3)
    library = fragments(rng, [GENOME, OTHER], 1500, (120, 400))
    pairs = [[simulate.with_errors(rng, read, 0.01) for read in mates_of(each)] for each in library * 2]

    def vcf(name, pairs, interleaved, threads):
        names, files = [f"m{number}" for number in range(len(pairs))], {}
        for mate in range(2):
            files[tmp_path / f"{name}_R{mate + 1}.fq"] = fastq(names, [pair[mate] for pair in pairs])
        if interleaved:
            files = {tmp_path / f"{name}.fq": fastq([n for n in names for _ in "12"], [r for p in pairs for r in p])}
        for path, text in files.items():
            path.write_bytes(text)
        assert len(passing(call_files(tmp_path / name, [list(files)], threads)[1])) == len(SNPS)
        return (tmp_path / name / "out" / "variants.vcf").read_text()

    apart = vcf("apart", pairs, False, 1)
    monkeypatch.setattr(alignments, "BUFFER_BYTES", 11 * 128)  # so that batches end between mates
    assert vcf("together", rng.sample(pairs, len(pairs)), True, 3) == apart


def test_mates_that_were_fused_into_one_read_both_count(tmp_path):
    distinct = distinct_fragments(2000, (200, 200))
    report, sites = call(tmp_path, [["".join(mates_of(fragment)) for fragment in distinct]])
    assert depths(passing(sites)) == pytest.approx(molecules_over_each_snp(distinct), abs=1)
    assert report.samples[0].insert_size == pytest.approx(200, abs=2)


def test_both_parts_of_a_chimera_count(tmp_path):
    rng = random.Random(1)
    parts = simulate.reads(rng, [GENOME, OTHER], 40)
    _, whole = call(tmp_path / "whole", [parts])
    rng.shuffle(parts)
    _, joined = call(tmp_path / "joined", [list(map("".join, zip(parts[::2], parts[1::2], strict=True)))])
    assert len(passing(joined)) == len(SNPS)
    assert sum(depths(passing(joined))) == pytest.approx(sum(depths(whole)), rel=0.05)


def test_mates_phase_sites_further_apart_than_a_read(tmp_path):
    one, other = with_snps(GENOME[:3000], [1400]), with_snps(GENOME[:3000], [1650])
    _, sites = call_pairs(tmp_path, [fragments(random.Random(1), [one, other], 800)])
    assert len({site.samples[0]["PS"] for site in sites}) == 1
    turned = simulate.reverse_complement if sites[0].contig[500:540] not in GENOME else str
    spelled = {turned("".join(site.spelled(0)[copy] for site in sites)) for copy in range(2)}
    assert spelled == {each[1400] + each[1650] for each in (one, other)}
