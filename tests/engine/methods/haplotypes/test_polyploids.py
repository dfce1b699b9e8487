"""Dosage genotypes, and what a run says of its samples' genomes."""

import random

import numpy as np
import pytest

from bubblecall import engine
from bubblecall.engine.statistics.ploidy import LEAST_READS, LEAST_SHARE, likeliest_ploidy
from tests import simulate
from tests.engine.methods.haplotypes.calling import call, passing, read_sites, sequenced, snp, warnings_of, with_snps
from tests.engine.running import samples_in
from tests.simulate import reverse_complement, with_variants

GENOME = simulate.genome(random.Random(1), 30_000)
SNPS = range(300, 29_800, 150)


def individual(rng, ploidy, genome=GENOME):
    """Heterozygous at every SNP, with neutral dosages. Returns its haplotypes and those dosages."""
    snps = [at for at in SNPS if at < len(genome) - 200]
    dosages = rng.choices(range(1, ploidy), [1 / copies for copies in range(1, ploidy)], k=len(snps))
    carriers = [rng.sample(range(ploidy), dosage) for dosage in dosages]
    haplotypes = [
        with_snps(genome, [at for at, own in zip(snps, carriers, strict=True) if copy in own]) for copy in range(ploidy)
    ]
    return haplotypes, dosages


def dosages_called(sites, sample):
    """Of the allele that the genome lacks, from its start to its end."""
    flipped = sites[0].contig[1000:1020] not in GENOME and sites[0].contig[1075:1095] not in GENOME
    turned, ordered = (reverse_complement, sites[::-1]) if flipped else (str, sites)
    return [
        [turned(each) for each in site.spelled(sample)].count(snp(GENOME, at)[2])
        for site, at in zip(ordered, SNPS, strict=True)
    ]


@pytest.mark.parametrize("ploidy", [3, 4, 6, 8])
def test_dosages_and_the_ploidy_are_found(tmp_path, ploidy):
    haplotypes, dosages = individual(random.Random(ploidy), ploidy)
    report, sites = call(tmp_path, sequenced([haplotypes], depth=25 * ploidy), ploidy=ploidy)
    sites = [site for site in sites if int(site.info["AC"]) > 0]
    assert len(SNPS) == len(sites) >= len(passing(sites)) >= len(SNPS) - 2
    errors = [abs(ours - true) for ours, true in zip(dosages_called(sites, 0), dosages, strict=True)]
    assert (max(errors) <= 1, errors.count(0) > (1 - 0.03 * ploidy) * len(errors)) == (True, True)
    # Two hundred sites cannot tell 8 copies from 7, so nothing is claimed.
    assert (report.samples[0].likeliest_ploidy, report.warnings) == (ploidy if ploidy < 8 else None, [])
    for site in sites:
        values = site.samples[0]
        assert len(values["PL"].split(",")) == ploidy + 1
        assert float(values["DS"]) == pytest.approx(values["GT"].count("1"), abs=0.7)


@pytest.mark.parametrize("ploidy", range(2, 9))
def test_many_sites_tell_every_ploidy(ploidy):
    rng, copies = np.random.default_rng(ploidy), np.arange(1, ploidy)
    reads = rng.poisson(20 * ploidy, 3000)
    carrying = rng.binomial(reads, rng.choice(copies, len(reads), p=1 / copies / (1 / copies).sum()) / ploidy)
    fewer = np.minimum(carrying, reads - carrying)
    seen = (fewer >= LEAST_READS) & (fewer >= LEAST_SHARE * reads)
    assert likeliest_ploidy(fewer[seen], reads[seen]) == ploidy


def test_samples_of_several_ploidies_share_a_site_of_three_alleles(tmp_path):
    genome = GENOME[:2000]
    a, b, c = (with_variants(genome, [snp(genome, 1000, shift)]) for shift in range(3))
    individuals = {1: [b], 2: [a, c], 4: [a, b, c, c], "pool": [a, a, a, b]}
    samples = samples_in(tmp_path, sequenced(individuals.values(), depth=160))
    samples = [each.model_copy(update={"ploidy": ploidy}) for each, ploidy in zip(samples, individuals, strict=True)]
    engine.call(engine.CallRequest(samples=samples, out_dir=tmp_path / "out"))
    [site] = read_sites(tmp_path / "out")
    turned = str if site.contig[500:540] in genome else reverse_complement
    for sample, haplotypes in enumerate(list(individuals.values())[:3]):
        assert sorted(map(turned, site.spelled(sample))) == sorted(each[1000] for each in haplotypes)
    assert [len(values["PL"].split(",")) for values in site.samples[:3]] == [3, 6, 15]
    assert (site.filter, site.samples[3]["GT"]) == ("PASS", ".")


@pytest.mark.parametrize(("true", "given"), [(4, 2), (3, 2), (2, 4), (6, 1)])
def test_a_wrong_ploidy_is_told_which_to_set(tmp_path, true, given):
    report, _ = call(tmp_path, sequenced([individual(random.Random(1), true)[0]], depth=20 * true), ploidy=given)
    assert f"Set the ploidy to {true} " in warnings_of(report)["ploidy_mismatch"]
    assert "mixed_sample" not in warnings_of(report)


def test_a_diploid_called_as_a_haploid_is_told_so(tmp_path):
    report, _ = call(tmp_path, sequenced([individual(random.Random(1), 2)[0]]), ploidy=1)
    assert warnings_of(report)["mixed_sample"].endswith("or to 2 if it is diploid.")


@pytest.mark.parametrize(("copies", "repeats"), [(1, 0), (2, 0), (2, 6)])
def test_genome_size_and_heterozygosity(tmp_path, copies, repeats):
    haplotypes = [each + GENOME[:1500] * repeats for each in individual(random.Random(1), 2)[0][:copies]]
    (sample,) = call(tmp_path, sequenced([haplotypes], depth=30))[0].samples
    assert sample.genome_size == pytest.approx(len(haplotypes[0]), rel=0.05)
    assert sample.heterozygosity == pytest.approx((copies - 1) / 150, rel=0.1)
    assert sample.likeliest_ploidy == copies


def test_reads_too_few_or_too_uneven_give_no_estimate(tmp_path):
    haplotypes = individual(random.Random(1), 2)[0]
    uneven = [r for i in range(10) for r in sequenced([[GENOME[3000 * i :][:3000]]], 8 * 1.5**i)[0]]
    shallow, transcripts = call(tmp_path, [sequenced([haplotypes], depth=3)[0], uneven])[0].samples
    assert (shallow.genome_size, shallow.heterozygosity, shallow.likeliest_ploidy) == (None, None, None)
    assert transcripts.genome_size is None


def test_an_automatic_threshold_keeps_single_dose_alleles(tmp_path):
    genome = GENOME[:15_000]
    reads = sequenced([[genome] * 7 + [with_snps(genome, SNPS[:90])]], depth=160)
    found = {}
    for ploidy in (2, 8):
        request = engine.CallRequest(
            samples=samples_in(tmp_path, reads),
            parameters=engine.Parameters(method="bubbles", min_count="auto", ploidy=ploidy),
            out_dir=tmp_path / str(ploidy),
        )
        found[ploidy] = engine.call(request)
    assert found[8].samples[0].min_count <= min(found[2].samples[0].min_count, 6)
    assert found[8].counts["snps"] >= 85
