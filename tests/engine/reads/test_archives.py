"""Tar and zip archives: whole, cut, damaged and hostile."""

import gzip
import io
import random
import tarfile
import zipfile

import pytest

from bubblecall.engine import InputError, ReadFile
from bubblecall.engine.reads import archives
from bubblecall.engine.reads.sources import read_some
from tests.deliveries import fastq

FILES = {
    "run/a.fq": fastq("sra", "a"),
    f"run/{'é' * 70}/b.fq": b"A" * 1024,
    "empty": b"",
    "run/c.fq": fastq("sra", "c"),
}


def tarred(files, mode="w", **options):
    with tarfile.open(fileobj=(out := io.BytesIO()), mode=mode, **options) as archive:
        for name, data in files.items() if isinstance(files, dict) else files:
            entry = tarfile.TarInfo(name)
            if isinstance(data, str):
                entry.type, entry.linkname, data = tarfile.SYMTYPE, data, b""
            entry.size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return out.getvalue()


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(out := io.BytesIO(), "w", method) as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, method)
    return out.getvalue()


FORMS = {
    "pax": tarred(FILES),
    "gnu": tarred(FILES, format=tarfile.GNU_FORMAT),
    "tar.gz": gzip.compress(tarred(FILES), mtime=0),
    "tar.xz": tarred(FILES, "w:xz"),
    "zip": zipped(FILES),
    "stored zip": zipped(FILES, zipfile.ZIP_STORED),
}


def unpacked(saved, data):
    def content(source):
        return source and b"".join(iter(lambda: read_some(source), b""))

    return {member.name: content(member.source) for member in archives.members(ReadFile(path=saved(data), name="x"))}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_its_files(saved, form):
    assert unpacked(saved, FORMS[form]) == FILES
    assert [member.name for member in archives.members(ReadFile(path=saved(FORMS[form])))] == list(FILES)


@pytest.mark.parametrize("form", FORMS)
def test_a_cut_archive_is_refused_or_loses_only_its_padding(saved, form):
    data, rng = FORMS[form], random.Random(1)
    for size in {*range(0, len(data), 512), *(rng.randrange(len(data)) for _ in range(150))}:
        try:
            assert unpacked(saved, data[:size]) == FILES and not data[size:].strip(b"\0")
        except InputError as error:
            assert error.file == "x"


@pytest.mark.parametrize("form", FORMS)
def test_a_damaged_archive_is_refused_or_loses_no_file(saved, form):
    """A plain tar has no checksum of its files' bytes, or of its long names."""
    rng, refused = random.Random(2), 0
    for _ in range(500):
        data = bytearray(FORMS[form])
        at = rng.choice([rng.randrange(len(data)), rng.randrange(600), len(data) - 1 - rng.randrange(400)])
        size = rng.choice([1, 1, 4, 30])
        data[at : at + size] = rng.choice([rng.randbytes(size), b"\xff" * size, bytes(size)])
        try:
            found = unpacked(saved, bytes(data))
        except InputError:
            refused += 1
        else:
            assert len(found) == len(FILES)
            assert form in ("pax", "gnu") or all(found[name] in (FILES[name], None) for name in FILES)  # or a link now
    assert refused > 100


def test_no_name_leads_out_and_links_are_not_followed(saved):
    files = {"../../up.fq": b"1", "/etc/root.fq": b"2", "C:\\win\\a.fq": b"3"}
    expected = {"up.fq": b"1", "etc/root.fq": b"2", "C:/win/a.fq": b"3"}
    assert unpacked(saved, zipped(files)) == expected
    assert unpacked(saved, tarred(files | {"link.fq": "/etc/hostname"})) == expected | {"link.fq": None}


def locked_zip():
    data = bytearray(zipped(FILES))
    data[data.index(b"PK\1\2") + 8] |= 1
    return bytes(data)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (tarred([("a.fq", b"1"), ("./a.fq", b"2")]), "holds 'a.fq' twice"),
        (tarred(FILES) + tarred(FILES), "more after its end mark"),
        (tarred({"a" * 2000: b""}), "longer than the limit"),
        (gzip.compress(tarred({"a" * (2 << 20): b""})), "header is too long"),
        (tarred({str(number): b"" for number in range(11)}), "more files and folders than the limit"),
        (zipped({str(number): b"" for number in range(11)}), "more files and folders than the limit"),
        (zipped({"bomb": bytes(1 << 20)}), "more than 250 times its size"),
        (zipped(FILES, zipfile.ZIP_BZIP2), "rare compression"),
        (zipped({"[Content_Types].xml": b""}), "Office file"),
        (locked_zip(), "has a password"),
    ],
)
def test_what_cannot_be_taken_is_named(saved, monkeypatch, data, cause):
    monkeypatch.setattr(archives, "MAX_ARCHIVE_MEMBERS", 10)
    monkeypatch.setattr(archives, "FREE_EXPANSION_BYTES", 1000)
    with pytest.raises(InputError, match=f"^x: .*{cause}"):
        unpacked(saved, data)
