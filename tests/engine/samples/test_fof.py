import gzip
from pathlib import Path

import pytest

from bubblecall.engine import InputError
from bubblecall.engine.samples.fof import read_fof


@pytest.fixture
def folder(tmp_path):
    for name in ("a_R1.fq", "a_R2.fq", "é b.fq"):
        (tmp_path / name).write_text("@r\nA\n+\n!\n")
    (tmp_path / "c.txt").write_bytes(gzip.compress(b">r\nA\n"))
    return tmp_path


def layout(path):
    return {sample.name: [file.label for file in sample.files] for sample in read_fof(path)}


def test_each_line_is_a_sample_however_deep_its_lists_go(folder):
    (folder / "sub").mkdir()
    (folder / "sub/a.fof").write_text("../a_R1.fq\nmore\n")
    (folder / "sub/more").write_text(f"{folder}/a_R2.fq")
    (folder / "fof.txt").write_text("sub/a.fof\nc.txt\na_R1.fq\na_R2.fq\nc.txt\n")
    assert layout(folder / "fof.txt") == {
        "a": ["a_R1.fq", "a_R2.fq"],
        "c": ["c.txt"],
        "a_R1": ["a_R1.fq"],
        "a_R2": ["a_R2.fq"],
        "c_2": ["c.txt"],
    }


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252", "mac_roman"])
def test_lists_as_editors_save_them(folder, encoding):
    (folder / "inner").write_bytes("é b.fq \r\n".encode(encoding))
    (folder / "fof.txt").write_bytes('# two samples\r\n\r\n  inner\t\r\n"é b.fq"'.encode(encoding))
    assert layout(folder / "fof.txt") == {"inner": ["é b.fq"], "é b": ["é b.fq"]}


def test_paths_may_be_relative_to_the_current_folder(folder, monkeypatch):
    (folder / "sub").mkdir()
    (folder / "sub/fof.txt").write_text("a_R1.fq\n")
    monkeypatch.chdir(folder)
    assert read_fof(Path("sub/fof.txt"))[0].files[0].path.resolve() == folder / "a_R1.fq"


@pytest.mark.parametrize(
    ("outer", "inner", "message"),
    [
        ("a_R1.fq\n./outer\n", "", r"includes itself \(outer > outer\)"),
        ("inner\n", "a_R1.fq\nouter\n", r"includes itself \(outer > inner > outer\)"),
        ("inner\n", "a_R1.fq\n\ngone.fq\n", "inner: line 3 names 'gone.fq', but there is no such file"),
        ("\n", "", "outer: this .* file"),
        ("@r\nA\n+\n!\n", "", "outer: this is not a file of files"),
    ],
)
def test_refusals(folder, outer, inner, message):
    (folder / "outer").write_text(outer)
    (folder / "inner").write_text(inner)
    with pytest.raises(InputError, match=message):
        read_fof(folder / "outer")
