import gzip
import os
import random
import threading

import pysam
import pytest

from bubblecall.engine import InputError, ReadFile, Sample
from bubblecall.engine.pipeline.mate_files import mate_files
from bubblecall.engine.reads import preparation
from bubblecall.engine.reads.mates import pipes
from bubblecall.engine.reads.spans import cutting
from tests.engine.reads.libraries import fastq, long_inserts, prepared, sequenced, write_mates
from tests.engine.reads.reading import bgzf, read
from tests.simulate import genome, reverse_complement

PAIRS = long_inserts(random.Random(1), 300)
FIRSTS, SECONDS = zip(*PAIRS, strict=True)
READS = [read for pair in PAIRS for read in pair]
NAMINGS = {
    "Illumina": "A00123:8:H7:1:1101:{n}:1000 {mate}:N:0:ACGT",
    "old Illumina": "HWI:6:73:941:{n}#0/{mate}",
    "SRA": "SRR001.{n} {n} length=100",
    "SRA with --readids": "SRR001.{n}.{mate} {n} length=100",
    "MGI": "V300012345L1C001R001{n:07}/{mate}",
    "ART": "chr1-{n}/{mate}",
    "wgsim": "chr1_100_500_0:0:0_0:0:0_{n:x}/{mate}",
    "R1 and a tab": "read{n}_R{mate}\tBC:Z:{mate}",
    "longer than a vector": "x" * 150 + "{n}/{mate}",
}


@pytest.fixture(autouse=True)
def short_head(monkeypatch):
    """So that threads share most of even a small library."""
    monkeypatch.setattr(preparation, "HEAD_CODES", 9000)


def names(naming, mates=(1, 2), count=300):
    return [naming.format(n=n, mate=mate) for n in range(1, count + 1) for mate in mates]


def singly(reads):
    return [(read,) for read in reads]


@pytest.mark.parametrize("naming", NAMINGS.values(), ids=NAMINGS)
def test_two_files_and_one_interleaved_give_the_same_pairs(saved, naming):
    first, second = saved(fastq(names(naming, [1]), FIRSTS), "1"), saved(fastq(names(naming, [2]), SECONDS), "2")
    apart, together = prepared(first, second), prepared(saved(fastq(names(naming), READS)), block_bytes=97)
    assert apart.molecules == together.molecules == PAIRS
    assert [report.paired_reads for report in apart.reports + together.reports] == [300, 300, 600]
    assert apart.notices == together.notices == {}
    assert mate_files(Sample(name="s", files=[ReadFile(path=first), ReadFile(path=second)])) == [(0, 1)]


@pytest.mark.parametrize("naming", [*NAMINGS.values(), "r", "", "r/1", "read_{n}"])
def test_single_reads_stay_single(saved, naming):
    assert prepared(saved(fastq(names(naming, [1]), FIRSTS)), block_bytes=300).molecules == singly(FIRSTS)


@pytest.mark.parametrize("seed", range(12))
def test_neighbours_are_paired_as_plain_python_would(saved, seed):
    """Among orphans, empty and long reads, and names that three reads share."""
    rng, text, expected = random.Random(seed), "", []
    for number in range(120):
        reads = [genome(rng, rng.choice([0, 1, 60, 60, 60, 60, 1001]), [1, 1, 0, 0]) for _ in range(rng.randint(1, 3))]
        marks = rng.choice([["", "", ""], ["/1", "/2", "/3"], ["/2", "/1", "/3"]])
        reads = reads if len(reads) < 3 else [read[:60] for read in reads]
        text += "".join(f">n{number}x{mark}\n{read}\n" for mark, read in zip(marks, reads, strict=False))
        paired = len(reads) == 2 and max(map(len, reads)) <= 1000
        expected += [tuple(reads[:: -1 if marks[0] == "/2" else 1])] if paired else singly(reads)
    found = prepared(saved(text.encode()), block_bytes=rng.choice([1, 50, 5000]), threads=rng.randint(1, 3))
    assert found.molecules == expected


def test_the_pieces_of_a_long_sequence_are_no_mates(saved):
    long = genome(random.Random(1), 65_600)
    found = prepared(saved(f">a\n{long}\n>a\nACCA\n>b\nCA\n>b\nAC\n".encode()), block_bytes=7000)
    assert found.molecules == [(long[:65_536],), (long[65_506:],), ("ACCA",), ("CA", "AC")]


def test_a_bam_file_gives_its_mates_in_order_and_as_sequenced(tmp_path):
    with pysam.AlignmentFile(tmp_path / "a.bam", "wb", header={"SQ": [{"SN": "c", "LN": 999}]}) as bam:
        for number, (first, second) in enumerate(PAIRS):
            mates = [(0x41, first), (0x841, first[:30]), (0x91, reverse_complement(second))]
            for flag, bases in mates[:: -1 if number % 2 else 1]:
                record = pysam.AlignedSegment(bam.header)
                record.query_name, record.flag, record.query_sequence = f"q.{number}", flag, bases
                record.query_qualities = [40] * len(bases)
                bam.write(record)
    assert prepared(tmp_path / "a.bam").codes == prepared(*write_mates(tmp_path, PAIRS)).codes


@pytest.mark.parametrize(("block_bytes", "threads"), [(1 << 20, 1), (1000, 2), (333, 5)])
def test_blocks_and_threads_change_nothing(tmp_path, saved, block_bytes, threads):
    rng = random.Random(2)
    pairs = [sequenced(genome(rng, rng.randrange(250)), (genome(random.Random(3), 40),) * 2) for _ in range(400)]
    pairs = [(first, second[: rng.choice([0, 70, 100, 100])]) for first, second in pairs]
    paths, reads = write_mates(tmp_path, pairs), [read for pair in pairs for read in pair]
    found = prepared(*paths, block_bytes=block_bytes, threads=threads)
    assert found == prepared(*paths) and found.reports[0].adapters
    interleaved = saved(fastq(names("m{n}", count=400), reads))
    assert found.codes == prepared(interleaved, block_bytes=block_bytes, threads=threads).codes
    assert [report.content_digest for report in found.reports] == [read(path).report.content_digest for path in paths]


@pytest.mark.parametrize("compress", [gzip.compress, bgzf])
@pytest.mark.parametrize("threads", [2, 4, 8])
def test_mates_inflated_in_spans(tmp_path, monkeypatch, compress, threads):
    monkeypatch.setattr(cutting, "SPAN_BYTES", 16 << 10)
    pairs = long_inserts(random.Random(4), 4000)
    for path in (paths := write_mates(tmp_path, pairs)):
        path.write_bytes(compress(path.read_bytes()))
    assert prepared(*paths, threads=threads, in_spans=True).molecules == pairs


@pytest.mark.parametrize(
    ("kept", "paired"),
    [([*range(100), *range(101, 300)], 100), (range(120), 120), ([*range(1, 300), 0], 0)],
    ids=["filtered", "cut short", "shifted"],
)
def test_mates_out_of_step_are_used_singly(saved, kept, paired):
    first = saved(fastq([f"m{n}" for n in range(300)], FIRSTS), "a_R1.fq")
    second = saved(fastq([f"m{n}" for n in kept], [SECONDS[n] for n in kept]), "a_R2.fq")
    found = prepared(first, second, block_bytes=2000, threads=3)
    assert found.molecules[:paired] == PAIRS[:paired]
    assert sorted(found.molecules[paired:]) == sorted(singly([*FIRSTS[paired:], *(SECONDS[n] for n in kept[paired:])]))
    assert list(found.notices) == ["mates_out_of_step"]
    single = 300 + len(kept) - 2 * paired
    assert f"a_R1.fq and a_R2.fq are out of step: {single} of" in found.notices["mates_out_of_step"]
    assert found == prepared(first, second)


def test_a_fault_names_its_own_file(tmp_path):
    first, second = write_mates(tmp_path, PAIRS)
    second.write_bytes(second.read_bytes()[:-150])
    with pytest.raises(InputError, match=r"a_R2.fq, record 300: the file ends inside"):
        prepared(first, second, block_bytes=1000, threads=3)


def test_which_files_are_mates(saved):
    def mates(*contents, labels="abcd"):
        files = [ReadFile(path=saved(text, f"id{n}"), name=labels[n]) for n, text in enumerate(contents)]
        return mate_files(Sample(name="s", files=files))

    first, second, other = fastq(names("m{n}", [1]), FIRSTS), fastq(names("m{n}", [2]), SECONDS), b">x\nA\n>y\nA\n"
    assert mates(other, first, second) == [(1, 2)]
    assert mates(second, other, first, labels=["s_R2.fq", "s.fq", "s_R1.fq"]) == [(2, 0)]
    assert mates(first, other, second) == mates(first, first) == mates(b"", b"") == mates(first, b"<html>") == []
    assert mates(fastq(["r"] * 300, FIRSTS), fastq(["r"] * 300, SECONDS)) == []
    assert mates(fastq(names("m{n}/{mate}"), READS), fastq(names("m{n}/{mate}"), READS[::-1])) == []


@pytest.mark.parametrize("order", ["in turns", "first, then second", "second, then first"])
def test_two_pipes_from_one_writer(tmp_path, monkeypatch, order):
    monkeypatch.setattr(pipes, "HELD_BYTES", 1000)
    pairs = long_inserts(random.Random(5), 2000)
    texts = {path: path.read_bytes() for path in write_mates(tmp_path, pairs)}

    def feed():
        if order == "in turns":
            with first.open("wb") as one, second.open("wb") as other:
                for at in range(0, len(texts[first]), 100):
                    one.write(texts[first][at : at + 100])
                    other.write(texts[second][at : at + 100])
        else:
            for path in (first, second) if order.startswith("first") else (second, first):
                path.write_bytes(texts[path])

    for path in texts:
        path.unlink()
        os.mkfifo(path)
    first, second = texts
    threading.Thread(target=feed, daemon=True).start()
    assert prepared(first, second).molecules == pairs
