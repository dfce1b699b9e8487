import random

from bubblecall.analysis.comparison.shared_calls import ComparisonQuery, compare, comparison_chunks
from tests.results import save_results
from tests.simulate import genome, reverse_complement, with_variants
from tests.tables import Site, build_table, random_sites


def compared(first, second, **query):
    return compare(first, second, ComparisonQuery(**query), 0, 1000)


def as_bubble(number, own, other):
    """The left-aligned site at which two sequences differ."""
    while own[-1] == other[-1] and min(len(own), len(other)) > 1:
        own, other = own[:-1], other[:-1]
    at = min(len(own), len(other)) - 1
    return Site(number, at, (own[at:], other[at:]), ["0/1", "0/1"])


def test_calls_match_whatever_their_sequence_strand_and_first_allele(tmp_path):
    rng = random.Random(7)
    contig = genome(rng, 12_000)
    contig = contig[:5470] + "G" + "CA" * 12 + "T" + contig[5496:]
    sites = random_sites(rng, [contig], (2, 2), multiallelic=0)
    sites[36] = Site(0, 5470, ("GCACA", "G"), ["0/1", "0/1"])  # slides through a repeat longer than an anchor
    first = save_results(build_table([contig], sites[:60], method="haplotypes"), tmp_path / "first")

    sequences, bubbles = [], []
    for site in sites[20:]:
        own = contig[site.position - 60 : site.position + 80]
        paths = rng.sample([own, with_variants(own, [(60, *site.alleles)])], 2)
        paths = list(map(reverse_complement, paths)) if rng.random() < 0.5 else paths
        bubbles.append(as_bubble(len(sequences), *paths))
        sequences.append(paths[0])
    second = save_results(build_table(sequences, bubbles), tmp_path / "second")

    found = compared(first, second)
    assert {int(item.variant.id): int(item.other_id) for item in found.items} == {n: n - 20 for n in range(21, 61)}
    assert found.same_reads and found.indels.shared > 5
    assert found.snps.only_first + found.indels.only_first == 20
    private = compared(first, second, subset="only_second")
    assert sorted(int(item.variant.id) for item in private.items) == list(range(41, len(bubbles) + 1))
    tsv = b"".join(comparison_chunks(first, second, ComparisonQuery(subset="only_first")))
    assert sorted(int(line.split()[0]) for line in tsv.splitlines()[1:]) == list(range(1, 21))


def test_alleles_decide_and_a_close_snp_on_one_side_does_not(tmp_path):
    left, right = (genome(random.Random(seed), 60) for seed in (1, 2))
    changed = left[:55] + ("A" if left[55] != "A" else "C") + left[56:]

    def run(name, before, alleles, **options):
        site = Site(0, 60, alleles, ["0/1", "0/1"], **options)
        return save_results(build_table([before + alleles[0] + right], [site]), tmp_path / name, digests=[name, name])

    three = run("three", left, ("A", "C", "G"))
    assert compared(three, run("later two", changed, ("G", "C"))).snps.shared == 1
    assert compared(three, run("another", left, ("A", "T"))).snps.shared == 0
    assert compared(three, run("indel", left, ("A", "AT"))).total == 0
    doubted = run("doubted", left, ("A", "C"), filters=1)
    assert (compared(three, doubted).total, compared(three, doubted, status="pass").total) == (1, 0)
    assert not compared(three, doubted).same_reads
