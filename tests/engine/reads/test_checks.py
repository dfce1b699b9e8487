import os

import pytest

from bubblecall.engine import InputError, Parameters, ReadFile, Sample
from bubblecall.engine.samples.checks import check_early, check_reads
from tests.engine.reads.reading import K, as_text, random_records, read, without_qualities

PARAMETERS = Parameters(kmer_size=K)


def sample_of(*paths, name="s", **fields):
    return Sample(name=name, files=[ReadFile(path=path) for path in paths], **fields)


def warnings(*samples):
    reports = [[read(file.path).report for file in sample.files] for sample in samples]
    return {notice.code: notice.message for notice in check_reads(list(samples), reports, PARAMETERS)}


@pytest.fixture
def reads(saved):
    return lambda name, count=50, length=100: saved(as_text(random_records(count, [length], seed=name)), name)


def test_sound_samples_get_no_warning(reads):
    assert warnings(sample_of(reads("a_R1.fq"), reads("a_R2.fq")), sample_of(reads("b.fq", 30), name="b")) == {}


def test_mates_with_different_counts(reads):
    found = warnings(sample_of(reads("a_R1.fq"), reads("a_R2.fq", 49), reads("single.fq", 7)))
    assert list(found) == ["unequal_mates"]
    assert "a_R1.fq has 50 reads but its mate a_R2.fq has 49" in found["unequal_mates"]


def test_the_same_reads_under_another_name_and_layout(saved):
    records = random_records(9)
    first, second = saved(as_text(records), "a.fq"), saved(as_text(records, newline="\r\n"), "b.fq")
    found = warnings(sample_of(first, name="a"), sample_of(second, name="b"))
    assert "a.fq (sample a), b.fq (sample b)" in found["duplicate_file"]


@pytest.mark.parametrize(
    ("count", "length", "code"), [(0, 100, "empty_sample"), (500, K - 1, "empty_sample"), (4, 100, "shallow_sample")]
)
def test_a_poor_sample_does_not_stop_the_others(reads, count, length, code):
    found = warnings(sample_of(reads("good.fq")), sample_of(reads("poor.fq", count, length), name="poor"))
    assert list(found) == [code]
    assert "Sample poor" in found[code]


def test_an_empty_file_and_one_of_mostly_short_reads(reads, saved):
    short = saved(as_text(random_records(50, [10, 10, 10, 50])), "short.fq")
    assert list(warnings(sample_of(reads("a.fq"), reads("none.fq", 0), short))) == ["empty_file", "short_reads"]


def test_k_longer_than_every_read(reads):
    with pytest.raises(InputError, match=r"21, is longer than every read \(the longest, in b.fq, has 20 bases\)"):
        warnings(sample_of(reads("a.fq", length=12), reads("b.fq", length=20)))


def test_no_reads_at_all(reads):
    with pytest.raises(InputError, match=r"a\.fq: it holds no reads"):
        warnings(sample_of(reads("a.fq", 0)))


def test_an_assembly_gets_a_hint_unless_it_is_marked(reads, saved):
    contigs = saved(as_text(without_qualities(random_records(2, [2000]))), "contigs.fa")
    assert "Mark sample s as an assembly" in warnings(sample_of(contigs))["looks_like_assembly"]
    assert warnings(sample_of(contigs, assembly=True), sample_of(reads("deep.fq", 900), name="deep")) == {}


@pytest.mark.parametrize(("qualities", "codes"), [("+.5", ["noisy_long_reads"]), ("?I~", [])])
def test_long_reads_are_warned_of_only_if_noisy(saved, qualities, codes):
    assert list(read(saved(as_text(random_records(3, [5000], qualities=qualities)))).notices) == codes


@pytest.mark.parametrize(("adapter", "kit"), [("AGATCGGAAGAGCACACGTC", "TruSeq"), ("CTGTCTCTTATACACATCTC", "Nextera")])
def test_adapter_read_through(saved, adapter, kit):
    records = random_records(100)
    spoiled = [(sequence[:80] + adapter, qualities) for sequence, qualities in records]
    message = read(saved(as_text(spoiled[:20] + records[20:])), block_bytes=500).notices["adapter_read_through"]
    assert "20%" in message and kit in message
    assert read(saved(as_text(spoiled[:1] + records[1:]))).notices == {}


def test_early_checks_reach_the_last_file(reads, saved, tmp_path):
    for path, cause in [
        (tmp_path / "gone.fq", "gone.fq: there is no such file"),
        (tmp_path, "this is a folder"),
        (saved(b"<html>", "page.fq"), "page.fq: this is a web page"),
    ]:
        with pytest.raises(InputError, match=cause):
            check_early([sample_of(reads("a.fq")), sample_of(reads("b.fq"), path, name="b")], PARAMETERS)


def test_early_checks_leave_a_pipe_unopened_and_refuse_it_twice(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    check_early([sample_of(pipe)], PARAMETERS)  # with no writer, opening it would block
    with pytest.raises(InputError, match="can be read only once"):
        check_early([sample_of(pipe, pipe)], PARAMETERS)
