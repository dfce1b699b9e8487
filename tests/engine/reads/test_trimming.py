import random

import pytest

from bubblecall.engine.reads.trimming.kits import LISTED
from tests.engine.reads.libraries import TRUSEQ, fastq, long_inserts, prepared, sequenced, write_mates
from tests.simulate import genome, other_base, reverse_complement, with_errors

UNLISTED = ("CTTGACCGTTACGATTCCAGTACGCATTAGCCTACT", "TCCATGAACTTCGCATACGTTCAATCCGTCATTACC")


@pytest.fixture
def rng():
    return random.Random(1)


def insert_of(rng, length):
    """With ends that no trimming could take for its own."""
    return ("TTC" + genome(rng, length))[: max(length - 3, 0)] + "TAT"[:length]


def short_inserts(rng, adapters=TRUSEQ):
    return [sequenced(insert_of(rng, length), adapters) for length in range(30, 80)]


def lengths(folder, pairs):
    return [tuple(map(len, molecule)) for molecule in prepared(*write_mates(folder, pairs)).molecules]


def trimmed_singly(saved, reads, **options):
    return [read for (read,) in prepared(saved(fastq(range(len(reads)), reads)), **options).molecules]


def changed(rng, read, places, poor=False):
    bases = list(read)
    for at in places:
        bases[at] = other_base(rng, bases[at]).lower() if poor else other_base(rng, bases[at])
    return "".join(bases)


@pytest.mark.parametrize(("adapters", "shown"), [(TRUSEQ, ["Illumina TruSeq"]), (UNLISTED, [a[:32] for a in UNLISTED])])
@pytest.mark.parametrize("length", [50, 100, 301])
def test_every_insert_length_from_a_dimer_up(tmp_path, rng, adapters, shown, length):
    inserts = [insert_of(rng, size) for size in range(2 * length + 20)]
    found = prepared(*write_mates(tmp_path, [sequenced(insert, adapters, length) for insert in inserts]))
    assert found.molecules == [(insert[:length], reverse_complement(insert)[:length]) for insert in inserts]
    for report in found.reports:
        assert (report.trimmed_reads, report.trimmed_bases) == (length, length * (length + 1) // 2)
        assert report.bases == length * len(inserts)
        assert len(report.adapters) == len(shown) and all(map(str.startswith, shown, report.adapters))
    assert found.notices == {}


def test_an_overlap_alone_shows_an_adapter_that_no_other_pair_has(tmp_path, rng):
    pairs = [sequenced(insert_of(rng, size), (genome(rng, 99), genome(rng, 99))) for size in range(32, 100)]
    assert lengths(tmp_path, pairs) == [(size, size) for size in range(32, 100)]


def test_mates_with_errors(tmp_path, rng):
    sizes = [rng.randrange(20, 100) for _ in range(1000)]
    pairs = [tuple(with_errors(rng, read, 0.01) for read in sequenced(insert_of(rng, size))) for size in sizes]
    assert sum(found != (size, size) for found, size in zip(lengths(tmp_path, pairs), sizes, strict=True)) <= 5


@pytest.mark.parametrize("adapters", [TRUSEQ, UNLISTED])
@pytest.mark.parametrize("size", [40, 90, 95])
def test_a_read_whose_mate_is_dark_or_poor_is_trimmed_by_sequence(tmp_path, rng, adapters, size):
    read, _ = sequenced(insert_of(rng, size), adapters)
    pairs = [(read, "G" * 100), (read, genome(rng, 96).lower() + "TTTT"), (read, "N" * 100)]
    assert lengths(tmp_path, pairs + short_inserts(rng, adapters))[:3] == [(size, 0), (size, 100), (size, 100)]


def test_a_good_mate_shows_that_an_adapters_first_bases_are_chance(tmp_path, rng):
    pair = (genome(rng, 92) + TRUSEQ[0][:8], long_inserts(rng, 1)[0][1])
    assert lengths(tmp_path, [pair, *short_inserts(rng)])[0] == (100, 100)


def test_dimers_that_lack_their_first_base_or_have_one_unknown_adapter(tmp_path, rng):
    pairs = [sequenced("", (TRUSEQ[0][1:], TRUSEQ[1][1:])), sequenced("", (TRUSEQ[0], UNLISTED[1]))]
    assert lengths(tmp_path, pairs) == [(0, 0), (0, 0)]


@pytest.mark.parametrize("unit", ["CA", "TTAGGC", "ACCTGATTCAGCTTACCATTCAT"])
def test_tandem_repeats(tmp_path, rng, unit):
    """Mates inside one overlap in many ways, none of them true unless an adapter follows."""
    repeat = unit * 200
    inside = [sequenced(repeat[start : start + size]) for start in range(3) for size in range(101, 300, 7)]
    assert set(lengths(tmp_path, inside)) == {(100, 100)}
    assert lengths(tmp_path, [sequenced(repeat[:60]), sequenced(repeat[:94]), *short_inserts(rng)])[:2] == [
        (60, 60),
        (94, 94),
    ]


def test_mates_that_start_in_two_copies_of_a_repeat(tmp_path, rng):
    copy = genome(rng, 60)
    assert lengths(tmp_path, [sequenced(copy + genome(rng, 200) + changed(rng, copy, [20, 30, 40]))]) == [(100, 100)]


def test_a_primer_site_that_was_clipped_from_the_mates_is_not_learnt(tmp_path, rng):
    site = genome(rng, 30)
    clipped = [((insert + site)[:100], reverse_complement(insert)) for insert in (genome(rng, n) for n in (50, 60, 70))]
    across = [sequenced(genome(rng, 30) + site + genome(rng, 200)), sequenced(genome(rng, 200) + site + "T" * 30)]
    found = prepared(*write_mates(tmp_path, across + clipped))
    assert found.molecules[:2] == across and found.reports[0].adapters == []


@pytest.mark.parametrize("adapter", LISTED)
def test_a_listed_adapter_is_cut_even_from_one_single_read(saved, rng, adapter):
    insert = insert_of(rng, 50)
    assert trimmed_singly(saved, [insert + adapter + genome(rng, 20)]) == [insert]


def test_an_adapters_start_is_cut_only_where_the_library_shows_that_adapter(saved, rng):
    reads = [insert_of(rng, 94) + TRUSEQ[0][:6], insert_of(rng, 94) + "CTGTCT"]
    assert trimmed_singly(saved, reads) == reads
    assert trimmed_singly(saved, reads + [first for first, _ in short_inserts(rng)])[:2] == [reads[0][:94], reads[1]]


def test_poor_bases_may_differ_from_an_adapter_where_good_ones_may_not(saved, rng):
    insert, places = insert_of(rng, 60), [1, 2, 14, 15, 20]
    poor, good = (insert + changed(rng, TRUSEQ[0][:28], places, poor) for poor in (True, False))
    assert trimmed_singly(saved, [poor, good]) == [insert, good]


def test_dark_tails(saved, rng):
    insert = insert_of(rng, 60)
    tails = ["G" * 40, "g" * 12, "G" * 15 + "T" + "G" * 15 + "a" + "GG", "G" * 30 + "C", "A" * 8 + "G" * 20]
    assert trimmed_singly(saved, [insert + tail for tail in tails]) == [insert] * len(tails)
    kept = [insert + "G" * 4, insert + "A" * 30, insert + "C" * 30, "G" * 30 + insert, insert + "GGGTTA" * 6 + "GGG"]
    assert trimmed_singly(saved, kept) == kept


def test_a_short_dark_tail_is_cut_only_where_clusters_go_dark(saved, rng):
    read, dark = insert_of(rng, 92) + "G" * 8, [insert_of(rng, 50) + "G" * 50 for _ in range(20)]
    assert trimmed_singly(saved, [read, *dark])[0] == read[:92]
    assert trimmed_singly(saved, [read, *dark, *(each.replace("G", "C") for each in dark)])[0] == read


def test_clean_reads_are_untouched(tmp_path, saved, rng):
    pairs = [sequenced(genome(rng, rng.randrange(100, 400))) for _ in range(5000)]
    assert prepared(*write_mates(tmp_path, pairs)).molecules == pairs
    assert trimmed_singly(saved, [first for first, _ in pairs]) == [first for first, _ in pairs]


def test_assemblies_and_long_reads_are_not_trimmed(saved, rng):
    short, long = (genome(rng, size) + TRUSEQ[0] + "G" * 30 for size in (50, 3000))
    assert trimmed_singly(saved, [short], assembly=True) == [short]
    assert trimmed_singly(saved, [long, short]) == [long, short]
    assert trimmed_singly(saved, [long] + [short] * 9) == [long] + [short[:50]] * 9
