"""What is asked of the results of a RAD library."""

import random
import re
from statistics import mean, median
from typing import get_args
from xml.etree import ElementTree

import pytest

from bubblecall.analysis.browsing.detail import detail_at
from bubblecall.analysis.browsing.query import Query
from bubblecall.analysis.comparison.shared_calls import ComparisonQuery, compare
from bubblecall.analysis.exports import files, sample_sequences
from bubblecall.analysis.markers.criteria import MarkerCriteria
from bubblecall.analysis.markers.selection import choose_markers
from bubblecall.analysis.plots.loci import LOCI_PLOTS
from bubblecall.analysis.plots.run import spectrum_of
from bubblecall.analysis.quality.methods_paragraph import methods_paragraph
from bubblecall.analysis.quality.summary import summarise
from bubblecall.engine import InputError, Parameters
from tests.locus_tables import GAP, known_copies, locus_table, random_loci
from tests.results import random_results, save_results
from tests.simulate import genome, other_base, reverse_complement
from tests.tables import Site


def exported(results, name, **query):
    return b"".join(files.export(results, name, Query(**query), {})).decode()


def fasta(results, name="haplotypes.fa", **query):
    return dict(re.findall(r">(.*)\n(.*)\n", exported(results, name, **query)))


def snp(sequences, locus, position, genotypes=("0/0", "0/1"), **details):
    base = sequences[locus][position]
    return Site(locus, position, (base, other_base(random.Random(1), base)), list(genotypes), **details)


def plain_haplotype(sequence, sites, alleles):
    for site, allele in reversed(list(zip(sites, alleles, strict=True))):
        padded = [each.ljust(max(map(len, site.alleles)), "-") for each in site.alleles]
        unknown = "".join(column[0] if len(set(column)) == 1 else "N" for column in zip(*padded, strict=True))
        spelled = padded[site.alleles.index(allele)] if allele else unknown
        sequence = sequence[: site.position] + spelled + sequence[site.position + len(site.alleles[0]) :]
    return sequence


@pytest.mark.parametrize("ploidies", [[2, 2, 2], [4, 0, 1, 3]])
def test_full_haplotypes_are_those_of_plain_python(tmp_path, ploidies, monkeypatch):
    monkeypatch.setattr(sample_sequences, "_BATCH_CELLS", 20)
    table, sequences, sites = random_loci(random.Random(1), ploidies)
    expected = {}
    for locus, sequence in enumerate(sequences):
        passing = [site for site in sites if site.sequence == locus and not site.filters]
        own = [site for site in sites if site.sequence == locus]
        for sample, ploidy in enumerate(ploidies):
            known = iter(known_copies(passing, sample))
            copies = [
                [site.alleles[0] if set(site.genotypes[sample]) <= set("0/") else None] * ploidy
                if site.filters
                else next(known)
                for site in own
            ]
            depth = table.locus_depth[locus, sample]
            for copy in range(ploidy if depth and locus % 7 != 3 else 0):
                name = f"locus_{locus + 1}|S{sample + 1}|{copy + 1} depth={depth}"
                expected[name] = plain_haplotype(sequence, own, [alleles[copy] for alleles in copies])
    assert list(fasta(save_results(table, tmp_path)).items()) == list(expected.items())


def test_a_deletion_takes_the_snp_under_it(tmp_path):
    sites = [
        Site(0, 1, ("CGTA", "C"), ["0|1", "1/1", "./."], phase_set=[2, 0, 0]),
        Site(0, 3, "TC", ["1/1", "./.", "1/1"]),
        Site(0, 7, ("G", "GAA"), ["1|0", "0/0", "./."], phase_set=[2, 0, 0]),
        Site(0, 7, "GT", ["0/0", "1/1", "0/0"]),
    ]
    results = save_results(locus_table(["ACGTACCG"], sites, samples=["a|b", "a b", ">c\n"]), tmp_path)
    assert [(name.split()[0], bases) for name, bases in fasta(results).items()] == [
        *[("locus_1|a_b|1", "ACGCACCGAA"), ("locus_1|a_b|2", "AC---CCG--")],
        *[("locus_1|a_b_|1", "AC---CCT--"), ("locus_1|a_b_|2", "AC---CCT--")],
        *[("locus_1|_c_|1", "ACNNNCCGNN"), ("locus_1|_c_|2", "ACNNNCCGNN")],
    ]


@pytest.mark.parametrize(
    ("query", "consensus", "haplotypes"),
    [
        ({}, "12345", "1234"),
        ({"status": "pass"}, "1234", "1234"),
        ({"status": "paralog"}, "5", ""),
        ({"type": "snp"}, "125", "12"),
        ({"min_call_rate": 1}, "135", "13"),
        ({"min_depth": 25}, "4", "4"),
        ({"max_depth": 15}, "23", "23"),
        ({"region": "locus_4"}, "4", "4"),
        ({"search": "2"}, "2", "2"),
    ],
)
def test_the_filter_chooses_loci(tmp_path, query, consensus, haplotypes):
    sequences = [genome(random.Random(locus), 80) for locus in range(5)]
    sites = [snp(sequences, 0, 9), snp(sequences, 1, 9, ["0/1", "./."]), snp(sequences, 4, 9, filters=1)]
    depths = [[20, 20], [20, 0], [5, 5], [0, 60], [20, 20]]
    results = save_results(locus_table(sequences, sites, depths=depths, paralogs=[4]), tmp_path)
    for name, expected in (("loci.fa", consensus), ("haplotypes.fa", haplotypes)):
        assert {record[len("locus_")] for record in fasta(results, name, **query)} == set(expected)
    rows = exported(results, "haplotypes.tsv", **query).splitlines()[1:]
    assert {row[len("locus_")] for row in rows} == set(haplotypes) & set("12")


def test_what_a_run_lacks_is_refused_before_a_byte_is_sent(tmp_path):
    shotgun = random_results(tmp_path / "shotgun")
    for name in get_args(files.LociExportName):
        with pytest.raises(InputError, match="no loci"):
            files.export(shotgun, name, Query(), {})
    pools = save_results(random_loci(random.Random(1), [0, 0])[0], tmp_path / "pools")
    with pytest.raises(InputError, match="need genotypes"):
        files.export(pools, "haplotypes.fa", Query(), {})
    with pytest.raises(InputError, match="no spectrum"):
        spectrum_of(pools.report, 0)


@pytest.mark.parametrize("samples", [1, 5, 9])
def test_the_figures_are_those_of_plain_python(tmp_path, samples):
    table, _, sites = random_loci(random.Random(samples), [2] * samples, count=80)
    found = summarise(results := save_results(table, tmp_path)).loci
    kept = [row for locus, row in enumerate(table.locus_depth.tolist()) if locus % 7 != 3]
    sharing = [sum(depth > 0 for depth in row) for row in kept]
    assert (found.total, found.paralogous, found.kept) == (80, 11, 69)
    assert found.polymorphic == len({site.sequence for site in sites if not site.filters})
    half, most = {1: (1, 1), 5: (3, 4), 9: (5, 8)}[samples]
    assert found.shared_by_50_percent == sum(count >= half for count in sharing)
    assert found.shared_by_80_percent == sum(count >= most for count in sharing)
    assert found.by_samples == [sharing.count(count) for count in range(samples + 1)]
    columns = [[depth for depth in column if depth] for column in zip(*kept, strict=True)]
    assert [(each.loci, each.depth) for each in found.samples] == [(len(c), round(mean(c), 1)) for c in columns]
    depths = [sum(row) / max(count, 1) for row, count in zip(kept, sharing, strict=True)]
    assert found.median_depth == round(median(depths), 1)
    step = found.depth.edges[1]
    assert found.depth.passed == [sum(min(depth // step, 19) == bar for depth in depths) for bar in range(20)]
    assert sum(found.depth.doubted) == 11
    for name in LOCI_PLOTS:
        assert ElementTree.fromstring(exported(results, name)).get("aria-label")


def test_passing_snps_are_counted_by_mate_and_position(tmp_path):
    sequences = [genome(random.Random(1), 100)]
    sites = [snp(sequences, 0, 10 * n) for n in range(5)] + [snp(sequences, 0, 60, filters=4)]
    sites.append(Site(0, 70, (sequences[0][70], sequences[0][70] + "A"), ["0/0", "0/1"]))
    table = locus_table(sequences, sites, read_positions=[1, 3, 3, 0, -2, 2, 2])
    found = summarise(save_results(table, tmp_path)).loci.snp_positions
    assert (found.first_mates, found.second_mates, found.elsewhere) == ([1, 0, 2], [0, 1], 1)


def cohort(folder, has_locus, reads_of, samples=6):
    """200 loci with a SNP each. `reads_of` gives a heterozygote's reads of each allele."""
    rng = random.Random(1)
    sequences, sites = [genome(rng, 60) for _ in range(200)], []
    depths = [[sum(reads_of(s)) * has_locus(locus, s) for s in range(samples)] for locus in range(200)]
    for locus, row in enumerate(depths):
        calls = [rng.choice(["0/0", "0/0", "0/1", "1/1"]) if depth else "./." for depth in row]
        reads = [
            {"0/0": (depth, 0), "0/1": reads_of(s)}.get(call, (0, depth))
            for s, (call, depth) in enumerate(zip(calls, row, strict=True))
        ]
        sites.append(snp(sequences, locus, 30, calls, depth=reads))
    return summarise(save_results(locus_table(sequences, sites, depths=depths), folder))


def test_missing_loci_are_no_fault_unless_one_sample_lacks_far_more(tmp_path):
    def has_locus(locus, sample):
        return (locus + sample) % 5 < 3

    assert cohort(tmp_path / "even", has_locus, lambda _: (6, 6)).warnings == []
    found = cohort(tmp_path / "one", lambda locus, s: has_locus(locus, s) and (s != 2 or locus < 95), lambda _: (6, 6))
    assert [sample.few for sample in found.loci.samples] == [False, False, True, False, False, False]
    [warning] = found.warnings
    assert warning.code == "few_loci" and "samples' 120 were found in S3 (57)." in warning.message
    assert [sample.depth for sample in found.samples] == [12] * 6


def test_shallow_samples_share_a_warning(tmp_path):
    [warning] = cohort(tmp_path, lambda *_: True, lambda sample: (2 + sample,) * 2).warnings
    assert warning.code == "shallow_sample"
    assert "under 10 reads per variant, S1 (4.0 reads), S2 (6.0 reads), S3 (8.0 reads) are shallow" in warning.message


def test_a_skew_that_the_whole_library_has_is_no_mixture(tmp_path):
    assert cohort(tmp_path / "all", lambda *_: True, lambda _: (70, 30)).warnings == []
    [warning] = cohort(tmp_path / "one", lambda *_: True, lambda sample: (70, 30) if sample == 1 else (50, 50)).warnings
    assert warning.message.startswith("S2 may be a mixture")


def test_the_methods_name_the_library_and_no_kmers(tmp_path):
    methods = summarise(save_results(random_loci(random.Random(1), [2, 2])[0], tmp_path)).methods
    assert "a RAD library, cut at TGCAG (PstI)." in methods and "40 loci, with 6 set aside" in methods
    assert not re.search("k-mer|assembl|Bruijn|contig|coverage", methods)


def test_the_methods_give_a_minimum_coverage_that_was_set(tmp_path):
    results = save_results(random_loci(random.Random(1), [2, 2])[0], tmp_path)
    results.report.parameters = Parameters(min_count=3, library="rad")
    assert "We used a minimum coverage of 3 and the options --library rad;" in methods_paragraph(results)


def test_no_marker_or_primer_reaches_across_a_gap(tmp_path):
    rng = random.Random(4)
    sequences = [genome(rng, 150) + GAP + genome(rng, 150) for _ in range(40)]
    positions = [[0, 140, 165, 309][locus % 4] if locus < 8 else [85, 225][locus % 2] for locus in range(40)]
    sites = [snp(sequences, locus, position) for locus, position in enumerate(positions)]
    sites = sorted([*sites, snp(sequences, 9, 145, filters=4)], key=lambda site: (site.sequence, site.position))
    results = save_results(locus_table(sequences, sites), tmp_path)
    chosen = choose_markers(results, MarkerCriteria(max_alike=8, primers="optional"))
    assert chosen.remaining["Flanks of 60 bases or more"] == len(chosen.markers) == 32
    assert sum(marker.primers is not None for marker in chosen.markers) > 10
    for marker in chosen.markers:
        site = sites[int(marker.id) - 1]
        mate = sequences[site.sequence].split(GAP)[site.position > 150]
        assert re.sub(r"\[(.)/.\]", r"\1", marker.sequence) == mate
        if marker.primers:
            assert marker.primers.forward in mate and reverse_complement(marker.primers.reverse) in mate


def test_a_variant_at_an_end_has_no_flank_there_and_no_distance_across_the_gap(tmp_path):
    rng = random.Random(1)
    sequences = [genome(rng, 50) + GAP + genome(rng, 50)]
    results = save_results(locus_table(sequences, [snp(sequences, 0, at) for at in (0, 49, 60, 109)]), tmp_path)
    first, last = detail_at(results, 0), detail_at(results, 3)
    assert (first.left_flank, first.right_flank) == ("", sequences[0][1:50])
    assert (last.left_flank, last.right_flank) == (sequences[0][60:109], "")
    assert [other.across_gap for other in first.neighbours] == [False, True, True]
    assert [other.across_gap for other in last.neighbours] == [True, True, False]


def test_a_gap_does_not_make_two_calls_alike(tmp_path):
    def run(seed):
        rng = random.Random(seed)
        sequences = [genome(rng, 40) + "ACGTACGTAC" + GAP + "A" + genome(rng, 40)]
        return save_results(locus_table(sequences, [snp(sequences, 0, 60)]), tmp_path / str(seed))

    one, other = run(1), run(2)
    assert [compare(one, each, ComparisonQuery(), 0, 9).snps.shared for each in (one, other)] == [1, 0]
