"""Input past each limit is refused, by a process that is capped in memory and CPU time."""

import bz2
import gzip
import io
import json
import lzma
import struct
import subprocess
import sys
import zipfile
import zlib

import openpyxl
import pytest

from bubblecall.engine.reads import limits
from bubblecall.engine.reads.compression import zstd
from tests.engine.reads.reading import read

MIB = 1 << 20

CAPPED = """
import json, resource, sys, time
from pathlib import Path
import openpyxl, psutil
from bubblecall.engine import InputError, Parameters, ReadFile
from bubblecall.engine.samples.checks import check_early
from bubblecall.engine.reads.stream import BlockBuffers, ReadStream
from bubblecall.engine.samples.fof import read_fof
from bubblecall.engine.samples.sheet import read_sheet

def take(path):
    if path.suffix in (".csv", ".xlsx", ".fof"):
        return check_early(read_fof(path) if path.suffix == ".fof" else read_sheet(path).samples, Parameters())
    with ReadStream(ReadFile(path=path), kmer_size=31) as stream:
        buffers = BlockBuffers()
        while stream.next_block(buffers):
            pass

folder, messages = Path(sys.argv[1]), {}
take(folder / "a.fq")  # loads the kernels, which the caps are not about
resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + (200 << 20),) * 2)
for name in sys.argv[2:]:
    resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 10, resource.RLIM_INFINITY))
    try:
        messages[name] = str(take(folder / name))[:99]
    except InputError as error:
        messages[name] = str(error)
print(json.dumps(messages))
"""


def endless(start, byte):
    """Ten gigabytes in small members."""
    return gzip.compress(start) + gzip.compress(byte * MIB) * 10_000


def xz_with_a_gigabyte_window():
    data = bytearray(lzma.compress(b">r\nA\n"))
    data[16] = 36  # the dictionary size in the block header
    data[20:24] = struct.pack("<I", zlib.crc32(data[12:20]))
    return bytes(data)


def workbook_with(rows_xml):
    openpyxl.Workbook().save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"<sheetData>", b"<sheetData>" + rows_xml))
    return out.getvalue()


def rows(count, row):
    return b"sample,files\n" + b"".join(row.replace(b"#", b"%d" % number) + b"\n" for number in range(count))


CASES = {
    "name.gz": (lambda: endless(b"@", b"x"), "name line is longer than the limit of 1,000,000 bytes"),
    "read.gz": (lambda: endless(b"@r\n", b"A"), "longer than the limit of 20,000,000 bases"),
    "bomb.gz": (lambda: endless(b">r\n", b"A"), "more than 250 times its size"),
    "bomb.zst": (lambda: zstd.compress(b">r\n") + zstd.compress(b"N" * MIB) * 10**4, "more than 250 times its size"),
    "bomb.bz2": (lambda: bz2.compress(b">r\n") + bz2.compress(b"A" * MIB) * 10**4, "more than 250 times its size"),
    "header.bam": (lambda: endless(b"BAM\1\xff\xff\xff\xff", b"@"), "more than 250 times its size"),
    "header.gz": (lambda: endless(b"\x1f\x8b\x08\x08", b"x"), "gzip data is damaged"),
    "nested.gz": (lambda: gzip.compress(gzip.compress(gzip.compress(gzip.compress(b">r\nA\n")))), "more than 3 times"),
    "window.xz": (xz_with_a_gigabyte_window, "window above the limit of 256 MiB"),
    "window.zst": (lambda: b"\x28\xb5\x2f\xfd\x00\xa8" + bytes(20), "window above the limit of 256 MiB"),
    "samples.csv": (lambda: rows(limits.MAX_SAMPLES + 1, b"s#,a.fq"), "samples than the limit of 5,000"),
    "files.csv": (lambda: rows(1000, b"s#," + b"a.fq " * 1500), "files than the limit of 20,000"),
    "name.csv": (lambda: rows(1, b"s" * 256 + b",a.fq"), "limit of 255 characters"),
    "large.csv": (lambda: bytes(limits.MAX_SHEET_BYTES + 1), "limited to 8 MiB"),
    "blank.csv": (lambda: rows(0, b"") + b"\n" * (7 * MIB) + b"s,a.fq", "more rows than the limit of 50,000"),
    "bomb.xlsx": (lambda: workbook_with(b" " * (33 * MIB)), "unpacks to more than the limit of 16 MiB"),
    "far.xlsx": (lambda: workbook_with(b'<row r="1000000"><c><v>1</v></c></row>'), "rows than the limit of 50,000"),
    "wide.xlsx": (lambda: workbook_with(b"<row>" + b"<c/>" * (3 * MIB) + b"</row>"), "more cells than the limit"),
    "fan.fof": (lambda: b"fan1\n" * 30, "files than the limit of 20,000"),
    "deep.fof": (lambda: b"deep1\n", "nested deeper than the limit of 16"),
}


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    (folder / "a.fq").write_text("@r\nA\n+\n!\n")
    for level in range(1, 20):
        (folder / f"deep{level}").write_text(f"deep{level + 1}\n")
        (folder / f"fan{level}").write_text((f"fan{level + 1}\n" if level < 8 else "a.fq\n") * 30)
    for name, (make, _) in CASES.items():
        (folder / name).write_bytes(make())
    run = subprocess.run([sys.executable, "-c", CAPPED, folder, *CASES], capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


@pytest.mark.parametrize("name", CASES)
def test_past_a_limit(messages, name):
    assert CASES[name][1] in messages[name]


def test_a_read_at_the_limit_is_taken(saved):
    length = limits.MAX_FASTQ_BASES
    assert read(saved(b"@r\n" + b"A" * length + b"\n+\n" + b"#" * length), 1 << 20).report.longest_read == length
