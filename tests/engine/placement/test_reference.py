import gzip
import random
import signal
import subprocess
import sys

import psutil
import pytest

from bubblecall.engine import InputError, ReadFile, ResourceError
from bubblecall.engine.placement import fasta_reader, indexing
from bubblecall.engine.placement.reference import open_reference
from bubblecall.engine.reads.sources import read_some
from tests.services import DEADLINE, is_alive, wait_until
from tests.simulate import genome
from tests.tools import program

CLEAN = b">chr1\nACGTNNACGT\n>chr2\nGGTT\n"


def cleaned(tmp_path, data):
    (tmp_path / "genome").write_bytes(data)
    with open_reference(ReadFile(path=tmp_path / "genome"), tmp_path / "cache") as reference:
        return b"".join(reference.fasta_chunks()), reference


@pytest.mark.parametrize(
    "data",
    [
        gzip.compress(CLEAN),
        b"\xef\xbb\xbf\n> chr1 the first\r\nacgu\r\nnR\r\n\r\nAC GT\r\n>empty\r\n>chr2\tx\r\nGGTT\r\n>empty",
        CLEAN.replace(b"\n", b"\r"),
        CLEAN.decode().encode("utf-16"),
        b"@chr1 x\nACGTN\nNACGT\n+\n@@@@@\n+++++\n\n@chr2\nGGTT\n+chr2\n>>>>",
    ],
)
@pytest.mark.parametrize("chunk", [1, 7, 1000])
def test_every_form_gives_the_same_reference(tmp_path, monkeypatch, data, chunk):
    monkeypatch.setattr(fasta_reader, "read_some", lambda source: read_some(source, chunk))
    text, reference = cleaned(tmp_path, data)
    assert text == CLEAN
    assert reference.renaming() is None
    assert reference.folder == cleaned(tmp_path, CLEAN)[1].folder


def test_only_names_that_a_vcf_cannot_hold_are_changed(tmp_path):
    names = ["gi|1|ref|NC_0.1|", "a,b", "a_b", "x", "x", "", "=1", "é<1>", "HLA-A*01:01"]
    _, reference = cleaned(tmp_path, "".join(f">{name}\nACGT\n" for name in names).encode())
    assert reference.names == ["gi|1|ref|NC_0.1|", "a_b_2", "a_b", "x", "x_5", "unnamed", "_1", "__1_", "HLA-A*01:01"]
    assert "'a,b' became 'a_b_2'" in reference.renaming().message


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "genome: the reference holds no A, C, G or T"),
        (b">a\nNNNN\n", "holds no A, C, G or T"),
        (CLEAN + b">c\nAC1T\n", "genome, record 3: '1' is not a base"),
        (gzip.compress(CLEAN * 9)[:-9], "truncated"),
        (b"@a\nACGT\n+\nII", "record 1: the sequence and its qualities differ"),
        (b"<!DOCTYPE html><html>", "HTML|web page"),
    ],
)
def test_a_faulty_reference_is_refused_and_leaves_nothing(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        cleaned(tmp_path, data)
    assert not list((tmp_path / "cache").iterdir())


def test_the_index_is_built_once_and_quietly(tmp_path, capfd):
    data = f">chr1\n{genome(random.Random(1), 500)}\n".encode()
    cleaned(tmp_path, data)[1].index()
    [built] = (tmp_path / "cache").rglob("*.bwt")
    first = built.stat()
    cleaned(tmp_path, gzip.compress(data.lower()))[1].index()
    assert [(path.stat().st_ino, path.stat().st_mtime_ns) for path in (tmp_path / "cache").rglob("*.bwt")] == [
        (first.st_ino, first.st_mtime_ns)
    ]
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(("most_fast_bases", "name"), [(10**6, "is"), (0, "bwtsw")])
def test_the_index_is_bwas_own_by_the_algorithm_that_is_meant(tmp_path, monkeypatch, most_fast_bases, name):
    """All algorithms give the same index, but only BWTSW tells of its iterations."""
    monkeypatch.setattr(indexing, "_FAST_INDEX_BASES", most_fast_bases)
    reference = cleaned(tmp_path, f">chr1\n{genome(random.Random(1), 50_000)}\n".encode())[1]
    reference.index()
    subprocess.run([program("bwa"), "index", "-a", name, "-p", tmp_path / "own", reference.fasta], check=True)
    assert (reference.folder / "index/bwa.bwt").read_bytes() == (tmp_path / "own.bwt").read_bytes()
    command = [sys.executable, "-m", indexing.__name__, indexing.algorithm_for(50_000).name, reference.fasta, "again"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr
    assert ("BWTInc" in said) == (name == "bwtsw")


INDEXING = """
import sys
from pathlib import Path
from bubblecall.app.cli.terminal import clean_failures
from bubblecall.engine import ReadFile
from bubblecall.engine.placement.reference import open_reference
with clean_failures(), open_reference(ReadFile(path=sys.argv[1]), Path(sys.argv[2])) as reference:
    reference.index()
"""


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_a_signal_does_not_wait_for_the_indexing(tmp_path, number):
    """The indexer is stopped, so it would never end by itself."""
    (tmp_path / "genome").write_text(f">chr1\n{genome(random.Random(1), 3_000_000)}\n")
    run = psutil.Popen([sys.executable, "-c", INDEXING, tmp_path / "genome", tmp_path / "cache"])
    wait_until(lambda: list(tmp_path.glob("cache/*/.*/bwa.pac")), "the indexing to start")
    [indexer] = run.children()
    indexer.suspend()
    run.send_signal(number)
    assert run.wait(DEADLINE) == (128 + number if number == signal.SIGTERM else -number)
    wait_until(lambda: not is_alive(indexer), "the indexer to end")
    assert not list(tmp_path.glob("cache/*/index"))


def test_an_index_that_does_not_fit_the_disk_says_so(tmp_path):
    reference = cleaned(tmp_path, f">chr1\n{genome(random.Random(1), 500_000)}\n".encode())[1]
    (tmp_path / "bwa.pac").symlink_to("/dev/full")
    with pytest.raises(ResourceError, match="no room for the reference's index"):
        indexing.build_index(reference.fasta, 500_000, tmp_path / "bwa")
