"""Every ordinary form of a file gives the same coded reads, and so the same calls."""

import bz2
import gzip
import lzma
import os
import subprocess
import threading

import pysam
import pytest

from bubblecall.engine.reads.compression import zstd
from tests.engine.reads.reading import PIECE, K, as_text, bgzf, coded, random_records, read, without_qualities
from tests.simulate import reverse_complement
from tests.tools import program

RECORDS = random_records(40, lengths=(35, 64, 100, 151))
FASTA_RECORDS = without_qualities(RECORDS)
FASTQ, FASTA = as_text(RECORDS), as_text(FASTA_RECORDS)


def in_parts(compress, data):
    """Cut inside a record, with an empty part between."""
    return compress(data[:1234]) + compress(b"") + compress(data[1234:])


COMPRESSED = {
    "gzip": ("gzip", gzip.compress(FASTQ)),
    "gzip members": ("gzip", in_parts(gzip.compress, FASTQ)),
    "gzip, first member empty": ("gzip", gzip.compress(b"") + gzip.compress(FASTQ)),
    "gzip padded with zeros": ("gzip", gzip.compress(FASTQ) + bytes(512)),
    "gzip twice": ("gzip+gzip", gzip.compress(gzip.compress(FASTQ))),
    "bgzf": ("bgzf", bgzf(FASTQ)),
    "bgzf joined": ("bgzf", in_parts(bgzf, FASTQ)),
    "bgzf then gzip": ("bgzf", bgzf(FASTQ[:2000]) + gzip.compress(FASTQ[2000:])),
    "bzip2 streams": ("bzip2", in_parts(bz2.compress, FASTQ)),
    "xz streams": ("xz", in_parts(lzma.compress, FASTQ)),
    "xz padded": ("xz", in_parts(lambda part: lzma.compress(part) + bytes(4), FASTQ)),
    "zstd frames": ("zstd", in_parts(zstd.compress, FASTQ)),
    "zstd after a skippable frame": ("zstd", b"\x50\x2a\x4d\x18\x02\0\0\0hi" + zstd.compress(FASTQ)),
}


@pytest.mark.parametrize("form", COMPRESSED)
def test_compression_is_found_by_content(saved, form):
    compression, data = COMPRESSED[form]
    result = read(saved(data, "reads.fastq"), block_bytes=777)
    assert result.codes == coded(RECORDS)
    assert result.report.compression == compression
    assert result.report.content_digest == read(saved(FASTQ, "plain.fastq.gz")).report.content_digest


LAYOUTS = {
    "clean": as_text,
    "crlf": lambda records: as_text(records, newline="\r\n"),
    "cr": lambda records: as_text(records, newline="\r"),
    "byte-order mark": lambda records: b"\xef\xbb\xbf" + as_text(records),
    "no last newline": lambda records: as_text(records)[:-1],
    "blank lines round": lambda records: b"\n\r\n" + as_text(records) + b"\n \n\n",
    "blank lines between": lambda records: as_text(records, gap="\n\n"),
    "trailing spaces": lambda records: as_text(records, newline=" \t\n"),
    "wrapped": lambda records: as_text(records, width=30),
    "wrapped crlf": lambda records: as_text(records, width=7, newline="\r\n"),
    "plus repeats the name": lambda records: as_text(records, plus="r{} x"),
    "plus has another name": lambda records: as_text(records, plus="@other{}"),
    "accented names": lambda records: as_text(records).replace(b" x", " é\t>@+".encode()),
    "lower case": lambda records: as_text([(sequence.lower(), qualities) for sequence, qualities in records]),
    "rna": lambda records: as_text([(sequence.replace("T", "U"), qualities) for sequence, qualities in records]),
    **{
        encoding: lambda records, encoding=encoding: as_text(records, newline="\r\n").decode().encode(encoding)
        for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
}


@pytest.mark.parametrize("records", [RECORDS, FASTA_RECORDS], ids=["fastq", "fasta"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_layout_makes_no_difference(saved, layout, records):
    path = saved(LAYOUTS[layout](records))
    for block_bytes in (13, 1 << 16):  # 13 splits every kind of line end somewhere
        result = read(path, block_bytes)
        assert result.codes == coded(records)
        assert (result.report.reads, result.report.bases) == (40, sum(len(sequence) for sequence, _ in records))
        assert result.notices == {}


def test_the_coding_is_the_documented_one(saved):
    assert list(read(saved(b'@r\nACGTN\n+\n!"I~I\n>s\nT\n')).codes) == [0, 5, 162, 247, 0xFC, 0xFF, 251, 0xFF]


def test_ambiguous_bases_are_unknown(saved):
    sequence = "ANnRYSWKMBDHVryswkmbdhvXx.-C"
    assert read(saved(as_text([(sequence, "5" * 28)]))).codes == b"\x50" + b"\xfc" * 26 + b"\x51\xff"
    assert read(saved(as_text([(sequence, None)]))).codes == b"\xf8" + b"\xfc" * 26 + b"\xf9\xff"


@pytest.mark.parametrize("strip", [list, without_qualities])
def test_empty_and_short_reads_are_kept_and_counted_at_any_edge(saved, strip):
    records = strip([("", ""), ("ACG", "@+>"), ("A" * K, "#" * K), ("", ""), ("C" * (K - 1), "#" * (K - 1)), ("", "")])
    text = as_text(records)
    for block_bytes in range(1, len(text) + 2):
        result = read(saved(text), block_bytes)
        assert result.codes == coded(records)
        assert (result.report.reads, result.report.short_reads, result.report.longest_read) == (6, 5, K)


def test_an_empty_read_may_lack_its_empty_lines(saved):
    assert read(saved(b"@a\n+\n@b\nA\n+\n!\n@c\n+\n")).codes == b"\xff\x00\xff\xff"


@pytest.mark.parametrize("width", [None, 4])
@pytest.mark.parametrize("mark", "@+>")
def test_quality_lines_may_start_like_other_lines(saved, mark, width):
    records = [("ACGTACGTAC", mark * 10), ("TTGCA", mark + "###" + mark)] * 2
    assert read(saved(as_text(records, width))).codes == coded(records)


def test_only_the_qualities_may_be_wrapped(saved):
    assert read(saved(b"@r\nACGTACGT\n+\n##\n@#\nA#\n+#\n" * 2)).codes == coded([("ACGTACGT", "##@#A#+#")] * 2)


def test_a_first_read_that_resembles_something_else(saved):
    dots, one_fasta = [("T" + "." * 20, "#" * 21)], FASTA_RECORDS[:1]
    assert read(saved(as_text(dots))).codes == coded(dots)  # not colour space
    assert read(saved(as_text(one_fasta + [("ACGT" * 9, "F" * 36)] * 9))).report.reads == 10  # not protein
    assert read(saved(b" >contigs.fa\nA\n")).report.reads == 1  # not a list of files


def test_fasta_and_fastq_may_be_joined(saved):
    assert read(saved(FASTA + FASTQ + FASTA)).codes == coded(FASTA_RECORDS + RECORDS + FASTA_RECORDS)


@pytest.mark.parametrize("strip", [list, without_qualities])
@pytest.mark.parametrize(("block_bytes", "width"), [(1000, None), (PIECE, 60), (1 << 20, None)])
def test_long_sequences_are_cut_at_fixed_places(saved, strip, block_bytes, width):
    lengths = [PIECE, PIECE + 1, 50, 2 * PIECE - K + 1, 2 * PIECE - K + 2]
    [(sequence, qualities)] = random_records(1, [max(lengths)])
    records = strip([(sequence[:length], qualities[:length]) for length in lengths])
    result = read(saved(as_text(records, width)), block_bytes, threads=2)
    assert result.codes == coded(records)
    assert result.codes.count(0xFF) == 1 + 2 + 1 + 2 + 3
    assert (result.report.reads, result.report.bases, result.report.longest_read) == (5, sum(lengths), max(lengths))


@pytest.mark.parametrize("data", [b"", b"\n\n", gzip.compress(b""), bgzf(b"")])
def test_an_empty_file_has_no_reads(saved, data):
    result = read(saved(data))
    assert (result.codes, result.report.reads, result.report.format) == (b"", 0, "empty")


def test_the_digest_tells_a_base_or_a_quality_apart(saved):
    texts = [b"@r\nAC\n+\n##\n", b"@r\nAG\n+\n##\n", b"@r\nAC\n+\n#$\n", b"@r\nA\n+\n#\n@r\nC\n+\n#\n"]
    assert len({read(saved(text)).report.content_digest for text in texts}) == 4


@pytest.mark.parametrize("data", [FASTQ, gzip.compress(FASTQ)], ids=["plain", "gzip"])
def test_a_pipe_that_gives_a_few_bytes_at_a_time(tmp_path, data):
    def feed():
        with (tmp_path / "pipe").open("wb", buffering=0) as pipe:
            for at in range(len(data)):
                pipe.write(data[at : at + 1])

    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=feed, daemon=True).start()
    assert read(tmp_path / "pipe", threads=2).codes == coded(RECORDS)


def write_bam(path, alignments, aligned):
    header = {"HD": {"VN": "1.6"}, "SQ": [{"SN": f"chr{n}", "LN": 10**6} for n in range(3 * aligned)]}
    with pysam.AlignmentFile(path, "wb", header=header) as bam:
        for number, (flag, sequence, qualities) in enumerate(alignments):
            record = pysam.AlignedSegment(bam.header)
            record.query_name, record.flag, record.query_sequence = f"r{number}", flag, sequence
            record.query_qualities = pysam.qualitystring_to_array(qualities) if qualities else None
            if aligned:
                record.reference_id, record.reference_start, record.cigarstring = 1, number, f"2S{len(sequence) - 2}M"
            record.set_tag("RG", "lane1")
            bam.write(record)
    return path


def test_unaligned_bam(tmp_path):
    records = [*random_records(3000, (35, 100)), ("", None), ("ACNRT", None), *random_records(1, [300_001])]
    result = read(write_bam(tmp_path / "reads", [(77, *record) for record in records], aligned=False), threads=2)
    assert result.codes == coded(records)
    assert (result.report.format, result.report.quality_offset, result.report.reads) == ("bam", 33, 3003)


def test_aligned_bam_gives_each_read_once_as_it_was_sequenced(tmp_path):
    alignments = []
    for number, (sequence, qualities) in enumerate(RECORDS):
        primary = (16, reverse_complement(sequence), qualities[::-1]) if number % 2 else (1024, sequence, qualities)
        alignments += [(256, sequence, qualities), primary, (2048, sequence[:20], qualities[:20])]
    path = write_bam(tmp_path / "reads", alignments, aligned=True)
    assert read(path, block_bytes=100).codes == coded(RECORDS)
    fastq = subprocess.run([program("samtools"), "fastq", path], capture_output=True, check=True).stdout
    (tmp_path / "fastq").write_bytes(fastq)
    assert read(tmp_path / "fastq").codes == coded(RECORDS)


@pytest.mark.parametrize(
    ("characters", "offset"),
    [
        ("#+5?FI", 33),
        ("I", 33),  # only Q40
        ("IJK", 33),
        ("ISX]", 33),  # Q40 to Q60
        ("IZh~", 33),  # PacBio HiFi
        ("~", 33),
        ("BDTafh", 64),
        ("h", 64),
        (";@Th", 64),  # Solexa
    ],
)
def test_the_quality_offset_is_recognised(saved, characters, offset):
    records = random_records(20, qualities=characters)
    result = read(saved(as_text(records)), block_bytes=50)
    assert (result.report.quality_offset, result.codes) == (offset, coded(records, offset))
    assert ("phred64" in result.notices) == (offset == 64)


@pytest.mark.parametrize(("characters", "offset"), [("BDTafh", 33), ("IJK", 64)])
def test_the_quality_offset_can_be_set(saved, characters, offset):
    records = random_records(20, qualities=characters)
    result = read(saved(as_text(records)), quality_offset=str(offset))
    assert (result.report.quality_offset, result.codes, result.notices) == (offset, coded(records, offset), {})


@pytest.mark.parametrize(
    ("poor_reads", "offset", "notice"), [(500, 64, "phred64"), (6000, 33, "quality_encoding_unsure")]
)
def test_phred64_that_starts_with_poor_reads(saved, poor_reads, offset, notice):
    records = random_records(1, qualities="B") * poor_reads + random_records(5, qualities="Bfh")
    result = read(saved(as_text(records)))
    assert (result.report.quality_offset, list(result.notices)) == (offset, [notice])
    assert result.codes[-505:] == coded(records[-5:], offset)


def test_fasta_reports_no_quality_offset(saved):
    assert read(saved(FASTA), quality_offset="64").report.quality_offset is None


@pytest.mark.parametrize("header", ["-h", "--no-header"])
def test_sam_is_read_as_its_bam_is(tmp_path, header):
    flags = [0, 16, 77, 141, 256, 2048, 1024]
    records = [*RECORDS, ("", None), ("ACNRT", None)]
    alignments = [(flags[number % len(flags)], *record) for number, record in enumerate(records)]
    path = write_bam(tmp_path / "reads", alignments, aligned=False)
    subprocess.run([program("samtools"), "view", header, "-o", tmp_path / "sam", path], check=True)
    result = read(tmp_path / "sam", block_bytes=100)
    assert (result.codes, result.report.format) == (read(path).codes, "sam")
