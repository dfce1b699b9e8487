"""A damaged file, or one that holds no reads, gets a message with its name, the record and the cause."""

import bz2
import gzip
import io
import lzma
import struct
import tarfile
import zipfile
import zlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from bubblecall.engine import InputError, ReadFile
from bubblecall.engine.reads import compression
from bubblecall.engine.reads.compression import zstd
from bubblecall.engine.reads.content import check_first_bytes
from bubblecall.engine.reads.stream import BlockBuffers, ReadStream
from tests.engine.reads.reading import as_text, bgzf, random_records, read

FASTQ = as_text(random_records(200))
GZIP = gzip.compress(FASTQ)
GOOD = b"@good\nACGT\n+\n#III\n"


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        read(path, **options)
    assert caught.value.file == path.name
    return caught.value


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 0x10]) + data[at:][1:]


def bam(*records):
    return bgzf(b"BAM\1" + bytes(8) + b"".join(records))


BAM_RECORD = struct.pack("<IiiBBHHHIiii", 37, -1, -1, 2, 0, 0, 0, 4, 2, -1, -1, 0) + b"r\0\x12\x1e\x1e"

DAMAGED = {
    "cut in a name": (GOOD + b"@ba", 2, "ends inside this record"),
    "cut after a name": (GOOD + b"@bad\n", 2, "ends inside this record"),
    "cut after the bases": (GOOD + b"@bad\nACGT\n", 2, "ends inside this record"),
    "cut after the plus": (GOOD + b"@bad\nACGT\n+\n", 2, "ends inside this record"),
    "cut in the qualities": (GOOD + b"@bad\nACGT\n+\nII", 2, "ends inside this record"),
    "fasta cut in a name": (b">a\nACGT\n>b", 2, "ends inside this record"),
    "cut, then compressed": (gzip.compress(GOOD + b"@bad\nAC"), 2, "ends inside this record"),
    "too few qualities": (GOOD + b"@bad\nACGT\n+\nIII\n" + GOOD, 2, "different lengths (4 bases, 3 qualities)"),
    "too few at the end": (GOOD + b"@bad\nACGT\n+\nIII\n", 2, "different lengths (4 bases, 3 qualities)"),
    "too many qualities": (GOOD + b"@bad\nACGT\n+\nIIIII\n" + GOOD, 2, "different lengths"),
    "no qualities": (GOOD + b"@bad\nACGT\n+\n\n" + GOOD, 2, "different lengths"),
    "too few by a name": (b"@bad\nACGTACG\n+\n##\n" + GOOD, 1, "different lengths (7 bases, 2 qualities)"),
    "too few by a whole record": (b"@bad\n" + b"A" * 15 + b"\n+\n#\n" + GOOD + GOOD, 1, "different lengths"),
    "none, and a whole record fits": (b"@bad\n" + b"A" * 14 + b"\n+\n\n" + GOOD + GOOD, 1, "different lengths"),
    "wrapped, and a whole record fits": (b"@bad\nAAAAAAAA\nAAAAAAA\n+\n#\n" + GOOD + GOOD, 1, "different lengths"),
    "no plus line": (GOOD + b"@bad\nACGT\nIIII\n" + GOOD, 2, "where the + line should be"),
    "no name": (GOOD + b"ACGT\n+\nIIII\n", 2, "must start with @ or >, but this one starts with 'A'"),
    "a log line at the end": (GOOD + b"Read 1 spots\n", 2, "must start with @ or >"),
    "not a base": (GOOD + b"@bad\nAC?T\n+\nIIII\n", 2, "holds '?', which is not a base"),
    "a hole of zeros in a name": (GOOD + b"@b" + bytes(99) + GOOD, 2, "zero bytes"),
    "a hole of zeros in the bases": (b">a\nAC" + bytes(99), 1, "the byte 0x00"),
    "binary qualities": (GOOD + b"@bad\nACGT\n+\nI\xe9II\n", 2, "the qualities hold the byte 0xe9"),
    "joined without a line end": (b">a\nACGT>b\nACGT\n", 1, "joined without a line end"),
    "protein further down": (b">a\nACGT\n>b\nMKVLE\n", 2, "protein"),
    "gzip cut": (gzip.compress(FASTQ, 0)[: 15 + FASTQ.index(b"@r120 ") + 50], 121, "truncated"),
    "gzip without its trailer": (GZIP[:-8], 201, "truncated"),
    "gzip with half a trailer": (GZIP[:-4], 201, "truncated"),
    "gzip with a bad checksum": (flipped(GZIP, -6), 201, "checksum"),
    "gzip with a bad length": (flipped(GZIP, -2), 201, "gzip data is damaged"),
    "gzip with a garbled record": (flipped(gzip.compress(FASTQ, 0), 15 + FASTQ.index(b"@r7 ")), 8, "checksum"),
    "gzip, then plain text": (GZIP + FASTQ, 201, "something that is not gzip follows"),
    "bgzf cut between blocks": (bgzf(FASTQ)[:-28], 201, "truncated"),
    "bzip2 cut": (bz2.compress(FASTQ) + bz2.compress(FASTQ)[:-99], 201, "truncated"),
    "bzip2, a later stream damaged": (bz2.compress(FASTQ) + flipped(bz2.compress(FASTQ), 1), 201, "damaged"),
    "xz cut": (lzma.compress(FASTQ)[:-4], 201, "truncated"),
    "xz, a later stream damaged": (lzma.compress(FASTQ) + flipped(lzma.compress(FASTQ), 1), 201, "damaged"),
    "zstd cut": (zstd.compress(FASTQ) + zstd.compress(FASTQ)[:-9], 201, "truncated"),
    "sam cut in a record": (b"@HD\tVN:1.6\nr\t4\t*\t0\t0\t*\t*\t0\t0\tAC\tII\nr\t4\t*", 2, "no SAM record"),
    "sam cut in the qualities": (b"r\t4\t*\t0\t0\t*\t*\t0\t0\tACG\tII", 1, "3 bases have 2 qualities"),
    "bam cut in a record": (bam(BAM_RECORD, BAM_RECORD[:-1]), 2, "ends inside this record"),
    "bam without its last block": (bam(BAM_RECORD)[:-28], 2, "truncated"),
    "bam record too small for its read": (bam(BAM_RECORD, b"\x21" + BAM_RECORD[1:]), 2, "BAM record is damaged"),
    "bam record of 4 GB": (bam(b"\xff" * 4 + BAM_RECORD[4:]), 1, "limit of 128 MiB"),
}


@pytest.mark.parametrize("case", DAMAGED)
def test_damage_is_placed_and_explained(saved, case):
    data, record, cause = DAMAGED[case]
    for block_bytes in (3 if len(data) < 500 else 999, 1 << 20):
        error = refusal(saved(data), block_bytes=block_bytes)
        assert cause in error.cause
        assert error.record == record


def test_phred33_after_phred64_is_refused(saved):
    error = refusal(saved(as_text(random_records(1, qualities="fh") * 6000) + GOOD))
    assert (error.record, "cannot be Phred+64" in error.cause) == (6001, True)


def test_every_thread_gets_the_first_error(saved):
    def work(stream):
        buffers = BlockBuffers(64)
        with pytest.raises(InputError) as caught:
            while stream.next_block(buffers):
                pass
        return str(caught.value)

    path = saved(gzip.compress(FASTQ + b"?" + FASTQ[:150] + b"!" * 200)[:-8])
    with ReadStream(ReadFile(path=path, name="mine.fq"), kmer_size=21) as stream, ThreadPoolExecutor(4) as pool:
        messages = set(pool.map(work, [stream] * 4, timeout=60))
    assert messages == {"mine.fq, record 201: a record must start with @ or >, but this one starts with '?'"}


def zipped():
    with zipfile.ZipFile(out := io.BytesIO(), "w") as archive:
        archive.writestr("reads.fq", FASTQ)
    return out.getvalue()


def tarred():
    with tarfile.open(fileobj=(out := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("reads.fq"))
    return out.getvalue()


IMPOSTORS = {
    "html": (b"\n<!DOCTYPE html>\n<html><title>404</title>", "web page.*fetch the reads again"),
    "gzipped html": (gzip.compress(b"<html><body>Sign in</body></html>"), "web page"),
    "xml error": (b'<?xml version="1.0"?><Error>AccessDenied</Error>', "web page"),
    "protein": (b">sp|P69905\nMVLSPADKTNVKAAWGKVGAHAGEYGAEALERMFLSFPTTKTYFPHF\n", "protein.*needs DNA"),
    "zip": (zipped(), "zip archive.*unpack it"),
    "tar": (tarred(), "tar archive.*unpack it"),
    "sra": (b"NCBI.sra\x88\x19\x03\x05" + bytes(99), "SRA archive.*fasterq-dump"),
    "vcf": (b"##fileformat=VCFv4.3\n", "variants"),
    "genbank": (b"LOCUS       NC_001422\n", "GenBank.*FASTA"),
    "rich text": (b"{\\rtf1\\ansi >a\\par ACGT}", "document"),
    "pod5": (b"\x8bPOD\r\n\x1a\n", "POD5.*call its bases"),
    "colour space": (b"# Title\n>1_2_F3\nT0120123.0123\n", "colour-space"),
    "git lfs": (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    "list": (b"a_R1.fastq.gz\na_R2.fastq.gz\n", "list of files.*--fof"),
    "bare bases": (b"ACGTACGT\n", "not FASTA, FASTQ or BAM: it starts with 'ACGTACGT'"),
    "binary": (bytes(range(1, 200)), r"not FASTA, FASTQ or BAM: it starts with '\\x01"),
    "only a gzip header": (GZIP[:10], "truncated"),
}


@pytest.mark.parametrize("case", IMPOSTORS)
def test_an_impostor_is_named_from_its_first_bytes(saved, case):
    data, advice = IMPOSTORS[case]
    with pytest.raises(InputError, match=f"^reads.fastq.gz.*{advice}"):
        check_first_bytes(ReadFile(path=saved(data), name="reads.fastq.gz"))


@pytest.mark.parametrize("text", [b"\n", b"ok\n", b"Done 9/9\n", b"nohup: ignoring input\n"])
@pytest.mark.parametrize("packed", [GZIP, GZIP + GZIP, bgzf(FASTQ), bz2.compress(FASTQ), lzma.compress(FASTQ)])
def test_text_after_the_last_stream_is_not_taken_for_truncation(saved, packed, text):
    cause = refusal(saved(packed + text)).cause
    assert "is whole, but something that is not" in cause and "truncated" not in cause


def test_gzip_that_is_cut_anywhere_is_truncated_and_gives_only_its_own_text(saved):
    for size in range(20, len(GZIP), 29):
        error = refusal(saved(GZIP[:size]))
        whole_records = zlib.decompressobj(31).decompress(GZIP[:size]).count(b"\n") // 4
        assert "truncated" in error.cause and (error.record or 1) <= whole_records + 1


def test_a_whole_gzip_file_may_end_in_a_byte_of_text(saved, monkeypatch):
    """As one does whose size is 512 MiB or more."""
    monkeypatch.setattr(compression, "_TEXT_BYTES", GZIP[-1:])
    assert read(saved(GZIP), in_spans=False).report.reads == 200
