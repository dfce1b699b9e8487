import numpy as np
import pytest

from bubblecall.analysis.browsing.query import Query
from bubblecall.analysis.browsing.selecting import page_of
from bubblecall.analysis.quality.summary import summarise
from tests.results import random_results, results_of_calls


def test_figures_agree_with_plain_counts(tmp_path):
    results = random_results(tmp_path, ploidies=(2, 1, 0), spacing=40)
    summary, passed = summarise(results), page_of(results, Query(status="pass"), 0, 1000).items
    pairs = [set(variant.alleles) for variant in passed if variant.type == "snp" and len(variant.alleles) == 2]
    transitions = sum(pair in ({"A", "G"}, {"C", "T"}) for pair in pairs)
    sizes = [abs(len(allele) - len(variant.alleles[0])) for variant in passed for allele in variant.alleles]
    assert (summary.passed, summary.transitions, summary.transversions) == (
        len(passed),
        transitions,
        len(pairs) - transitions,
    )
    assert summary.indel_sizes == {size: sizes.count(size) for size in set(sizes) - {0}}
    assert summary.phi.passed == np.histogram([variant.phi for variant in passed], 20, (0, 1))[0].tolist()
    assert sum(summary.qual.passed + summary.qual.doubted) == summary.variants
    genotypes = [variant.calls[0]["genotype"] for variant in passed]
    called = [genotype for genotype in genotypes if genotype != "./."]
    diploid, haploid, pool = summary.samples
    assert diploid.missing_rate == pytest.approx(1 - len(called) / len(genotypes), abs=1e-4)
    assert diploid.heterozygous_rate == pytest.approx(np.mean([g[0] != g[2] for g in called]), abs=1e-4)
    assert pool.depth == pytest.approx(np.mean([sum(variant.calls[2]["depths"]) for variant in passed]), abs=1e-4)
    assert haploid.heterozygous_rate is pool.heterozygous_rate is None
    assert "1 diploid sample and 1 haploid sample and 1 pooled sample" in summary.methods
    assert "k-mer size of 31" in summary.methods and "doi:10.1093/nar/gku1187" in summary.methods


def warnings_of(folder, ploidy, change=None, reads=40):
    """Six unrelated samples at so many reads, after `change` has altered their allele frequencies or depths."""
    rng = np.random.default_rng(1)
    frequency = rng.binomial(ploidy, rng.uniform(0.1, 0.6, (300, 1)), (300, 6)) / ploidy
    depth = rng.poisson(reads, frequency.shape)
    if change:
        change(frequency, depth)
    second = rng.binomial(depth, np.clip(frequency, 0.005, 0.995))
    names = np.array(["/".join("0" * (ploidy - dosage) + "1" * dosage) for dosage in range(ploidy + 1)])
    calls = [" ".join(site) for site in names[np.rint(frequency * ploidy).astype(int)]]
    depths = np.stack([depth - second, second], axis=2).tolist()
    results = results_of_calls(folder, calls, depths=depths, ploidies=[ploidy] * 6)
    return [(warning.code, warning.message) for warning in summarise(results).warnings]


def shallow(frequency, depth):
    depth[:, 1] //= 12


def contaminated(frequency, depth):
    stranger = np.roll(frequency[:, 0], 1)
    frequency[:, 1] = 0.75 * frequency[:, 1] + 0.25 * stranger


def repeated(frequency, depth):
    frequency[:, 4] = frequency[:, 1]


def with_paralogs(frequency, depth):
    frequency[:150] = 0.25


@pytest.mark.parametrize("ploidy", [1, 2])
@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (None, []),
        (with_paralogs, []),
        (shallow, [("shallow_sample", "S2 is shallow")]),
        (contaminated, [("mixed_sample", "S2 may be a mixture")]),
        (repeated, [("duplicate_samples", "S2 and S5 are identical")]),
    ],
)
def test_warnings_name_the_odd_sample_and_no_other(tmp_path, ploidy, change, expected):
    found = warnings_of(tmp_path, ploidy, change)
    assert [code for code, _ in found] == [code for code, _ in expected]
    assert all(message.startswith(start) for (_, message), (_, start) in zip(found, expected, strict=True))


@pytest.mark.parametrize("ploidy", range(3, 9))
@pytest.mark.parametrize("reads_per_copy", [6, 20, 200])
def test_sound_polyploids_get_no_warning(tmp_path, ploidy, reads_per_copy):
    assert warnings_of(tmp_path, ploidy, reads=ploidy * reads_per_copy) == []


def pentaploid(frequency, depth):
    frequency[:, 1] = np.random.default_rng(2).binomial(5, 0.4, len(frequency)) / 5


@pytest.mark.parametrize(
    ("change", "reads", "message"),
    [
        (shallow, 200, "reads per variant for 4 copies. Its dosages are uncertain"),
        (contaminated, 400, "shares that no tetraploid genotype gives"),
        (pentaploid, 400, "shares that no tetraploid genotype gives"),
        (repeated, 80, "S2 and S5 are identical"),
    ],
)
def test_an_odd_tetraploid_is_named(tmp_path, change, reads, message):
    [(_, found)] = warnings_of(tmp_path, 4, change, reads)
    assert found.startswith("S2 ") and message in found


def test_a_polyploid_is_heterozygous_if_any_copy_differs(tmp_path):
    calls = ["0/0/0/1 0/0/0", "0/0/1/1 1/1/1", "1/1/1/1 0/1/1", "0/1/1/1 0/0/0", "./././. 0/0/0"]
    summary = summarise(results_of_calls(tmp_path, calls, ploidies=[4, 3]))
    assert [(sample.heterozygous_rate, sample.missing_rate) for sample in summary.samples] == [(0.75, 0.2), (0.2, 0)]
    assert "of 1 tetraploid sample and 1 triploid sample" in summary.methods


def test_the_same_reads_twice_are_duplicates_even_without_variants(tmp_path):
    summary = summarise(results_of_calls(tmp_path, [], digests=["same", "same"]))
    assert [warning.code for warning in summary.warnings] == ["duplicate_samples"]
    assert (summary.ts_tv, summary.qual, summary.samples[0].depth) == (None, None, None)


def test_a_large_cohort_with_only_private_variants_has_no_duplicates(tmp_path):
    calls = [" ".join("1" if sample == site % 150 else "0" for sample in range(150)) for site in range(300)]
    assert summarise(results_of_calls(tmp_path, calls, ploidies=[1] * 150)).warnings == []
