import random

import pytest

from bubblecall.engine.reads import preparation
from tests.engine.reads.libraries import fastq, long_inserts, prepared, write_mates
from tests.engine.reads.reading import coded
from tests.engine.reads.test_forms import write_bam
from tests.simulate import genome

PAIRS = long_inserts(random.Random(1), 50)
READS = [first[:50] + "N" + first[50:] for first, _ in PAIRS]


@pytest.mark.parametrize("quality", '!"#+')
def test_a_low_constant_is_read_as_no_quality(saved, quality):
    found = prepared(saved(fastq(range(50), READS, quality)))
    assert found.codes == coded((read, None) for read in READS)
    assert f"reads.dat has quality {ord(quality) - 33}," in found.notices["placeholder_qualities"]


@pytest.mark.parametrize("quality", "5?I")
def test_a_constant_that_may_be_meant_is_kept(saved, quality):
    found = prepared(saved(fastq(range(50), READS, quality)))
    assert (found.codes, found.notices) == (coded((read, quality * len(read)) for read in READS), {})


def test_a_second_read_that_failed_throughout_keeps_its_qualities(tmp_path):
    found = prepared(*write_mates(tmp_path, [(first, second.lower()) for first, second in PAIRS]))
    assert ({code >> 2 for code in found.codes if code < 0xFC}, found.notices) == ({2, 40}, {})


def test_real_qualities_further_on_are_kept(saved, monkeypatch):
    monkeypatch.setattr(preparation, "HEAD_CODES", 1000)
    found = prepared(saved(fastq(range(50), READS, "#") + b"@x\nACCT\n+\n##I#\n"))
    assert found.codes == coded([*((read, None) for read in READS), ("ACCT", "##I#")])


def test_long_reads_with_placeholders_are_not_called_noisy(saved):
    assert list(prepared(saved(fastq("a", [genome(random.Random(1), 5000)], "!"))).notices) == ["placeholder_qualities"]


def test_a_bam_file_without_qualities(tmp_path):
    found = prepared(write_bam(tmp_path / "a.bam", [(4, read, None) for read in READS], aligned=False))
    assert found.codes == coded((read, None) for read in READS)
    assert "a.bam have no qualities" in found.notices["placeholder_qualities"]
