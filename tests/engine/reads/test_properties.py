"""The parser against a plain one, on text that is well formed, cut short or garbled."""

import bz2
import contextlib
import gzip
import lzma
import random
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bubblecall.engine import InputError
from bubblecall.engine.reads.compression import zstd
from tests.engine.reads.reading import as_text, bgzf, coded, random_records, read, without_qualities
from tests.engine.reads.test_forms import write_bam

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)


def plain_parse(data):
    """The (sequence, qualities) pairs of a whole text. Raises ValueError if it is malformed."""
    text = data.decode("latin-1")
    lines = [line for line in re.sub("[ \t]", "", text).replace("\r", "\n").split("\n") if line]
    records = []
    while lines:
        name, sequence, qualities = lines.pop(0), "", None
        if name[0] not in "@>" or "\0" in name or not (lines or text.rstrip(" \t").endswith(("\r", "\n"))):
            raise ValueError("name")
        while lines and lines[0][0] not in ("+" if name[0] == "@" else "@>"):
            sequence += lines.pop(0)
        if name[0] == "@":
            if not lines or "\0" in lines.pop(0):
                raise ValueError("plus line")
            qualities = ""
            while lines and len(qualities) < len(sequence):
                qualities += lines.pop(0)
            if len(qualities) != len(sequence) or not re.fullmatch("[!-~]*", qualities):
                raise ValueError("qualities")
        if not re.fullmatch("[-.ACGTUNRYSWKMBDHVX]*", sequence, re.IGNORECASE | re.ASCII):
            raise ValueError("bases")
        records.append((sequence, qualities))
    return records


@st.composite
def texts(draw):
    rng = random.Random(draw(st.integers(0, 2**32)))
    alphabet = draw(st.sampled_from(["ACGT", "ACGTacgtNnUu", "ACGTRY.-"]))
    qualities = draw(st.sampled_from([None, "@+>", "".join(map(chr, range(33, 127)))]))
    records = [
        ("".join(rng.choices(alphabet, k=length)), qualities and "".join(rng.choices(qualities, k=length)))
        for length in draw(st.lists(st.sampled_from([0, 1, 31, 32, 33, 64]) | st.integers(0, 140), max_size=6))
    ]
    width, newline = draw(st.none() | st.integers(1, 70)), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    plus, gap = draw(st.sampled_from(["", "r{}"])), draw(st.sampled_from(["", "\n"]))
    return as_text(records, width, newline, plus, gap)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "reads"


@seeded
@given(text=texts(), block_bytes=st.integers(1, 300), threads=st.integers(1, 3), compress=st.booleans())
def test_any_buffer_size_agrees_with_the_plain_parser(path, text, block_bytes, threads, compress):
    path.write_bytes(gzip.compress(text) if compress else text)
    records = plain_parse(text)
    result = read(path, block_bytes, threads, quality_offset="33")
    assert result.codes == coded(records)
    assert (result.report.reads, result.report.bases) == (len(records), sum(len(bases) for bases, _ in records))


def outcome(path, block_bytes):
    try:
        return read(path, block_bytes, quality_offset="33").codes
    except InputError as error:
        return str(error)


@settings(seeded, max_examples=300)
@given(text=texts(), at=st.integers(0, 2000), cut=st.integers(0, 40), junk=st.text("@>+\n\rA!\0é", max_size=3))
def test_garbled_text_is_refused_or_read_as_the_plain_parser_reads_it(path, text, at, cut, junk):
    at %= len(text) + 1
    path.write_bytes(garbled := text[:at] + junk.encode() + text[at + cut :])
    result = outcome(path, 1 << 12)
    assert outcome(path, 7) == result
    if isinstance(result, bytes):
        assert result == coded(plain_parse(garbled))


RECORDS = random_records(4, lengths=(9, 33))


@pytest.mark.parametrize("records", [RECORDS, without_qualities(RECORDS)], ids=["fastq", "fasta"])
@pytest.mark.parametrize("layout", [{}, {"width": 8, "newline": "\r\n"}], ids=["plain", "wrapped"])
def test_text_cut_at_any_byte_is_refused_unless_it_is_whole(path, records, layout):
    text = as_text(records, **layout)
    for size in range(len(text)):
        path.write_bytes(text[:size])
        try:
            expected = coded(plain_parse(text[:size]))
        except ValueError:
            with pytest.raises(InputError, match="truncated"):
                read(path, 16, threads=2)
        else:
            assert read(path, 16, threads=2, quality_offset="33").codes == expected


@pytest.mark.parametrize("compress", [gzip.compress, bgzf, bz2.compress, lzma.compress, zstd.compress, "bam"])
def test_compressed_data_cut_at_any_byte_is_refused(path, compress):
    if compress == "bam":
        data = write_bam(path, [(0, *record) for record in RECORDS], aligned=True).read_bytes()
    else:
        data = compress(as_text(RECORDS))
    for size in range(1, len(data)):
        path.write_bytes(data[:size])
        with pytest.raises(InputError, match="truncated" if size > 6 else None):
            read(path, 64, threads=2)


def test_bam_with_any_byte_changed_never_crashes(path):
    inflated = gzip.decompress(write_bam(path, [(16, *record) for record in RECORDS], aligned=True).read_bytes())
    refused = len(inflated)
    for at in range(len(inflated)):
        path.write_bytes(bgzf(inflated[:at] + b"\xf7" + inflated[at + 1 :]))
        with contextlib.suppress(InputError):
            assert read(path).report.reads <= len(RECORDS)
            refused -= 1
    assert 0 < refused < len(inflated)
