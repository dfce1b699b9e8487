from pathlib import Path

import pytest

from bubblecall.engine import InputError, ReadFile
from bubblecall.engine.samples import checks
from bubblecall.engine.samples.sheet import read_sheet, read_uploaded_sheet
from tests.engine.samples.items import named

LANE = "l_R1.fq l_R2.fq"


def sheet_of(text):
    names = sorted({word for word in text.replace(",", " ").split() if word.endswith(".fq")})
    return read_uploaded_sheet(text.encode(), "s.csv", named(ReadFile(path=Path(name), name=name) for name in names))


def barcodes_of(sheet):
    return [[file.barcode for file in sample.files] for sample in sheet.samples]


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("barcode", "ACGT", "ACGT"),
        ("Inline barcode", " acgt ", "ACGT"),
        ("Barcode sequence (5'-3')", "ACGT", "ACGT"),
        *(("barcode", f"ACGT{mark}ttagc", "ACGT+TTAGC") for mark in ["+", "-", " ", " + ", "_", "/", "\u2013"]),
        ("barcode", "+TTAGC", "+TTAGC"),
        ("barcode1,barcode2", "ACGT,TTAGC", "ACGT+TTAGC"),
        ("barcode_2,barcode_1", "TTAGC,ACGT", "ACGT+TTAGC"),
        ("Barcode (R1),Barcode (R2)", "ACGT,TTAGC", "ACGT+TTAGC"),
        ("P1 barcode,P2 barcode", "ACGT,TTAGC", "ACGT+TTAGC"),
        ("barcode,barcode2", "ACGT,NA", "ACGT"),
        ("barcode1,barcode2", ",TTAGC", "+TTAGC"),
        ("barcode name,barcode", "bc01,ACGT", "ACGT"),
        ("Barcode,Barcode sequence", "bc01,ACGT", "ACGT"),
    ],
)
def test_spellings(header, cells, expected):
    other = str.maketrans("Tt", "Cc")
    sheet = sheet_of(f"sample,files,{header}\na,{LANE},{cells}\nb,{LANE},{cells.translate(other)}\n")
    assert (barcodes_of(sheet), sheet.warnings) == ([[expected] * 2, [expected.translate(other)] * 2], [])


def test_barcodes_belong_to_rows():
    rows = ["a,x.fq,ACGT", "b,x.fq,TTAG", "a,x.fq,GGCA", "a,y.fq,TTAG", "b,old.fq,"]
    sheet = sheet_of("\n".join(["sample,files,barcode", *rows]))
    assert barcodes_of(sheet) == [["ACGT", "GGCA", "TTAG"], ["TTAG", None]]


@pytest.mark.parametrize(
    ("rows", "warned"),
    [
        ("a,a.fq,barcode01\nb,b.fq,barcode02", False),
        ("a,a.fq,FR123\nb,b.fq,\n,,FR124", False),
        ("a,a.fq,ACGTACGT-TTAGGCAT\nb,b.fq,GGCATTAC-TTAGGCAT", True),
        ("a,a.fq,ACGTACGT\nb,b.fq,ACGTACGT\nb,c.fq,lost", True),
        ("a,a.fq,ACGTACGT\na_as_pool,a.fq,ACGTACGT", True),
        ("a,a.fq,FR123\nb,a.fq,FR124", True),
        ("a,a.fq,ACGTACGT\nb,b.fq,GGCATTAC\nboth,a.fq b.fq,", True),
        ("a,a.fq,ACGTACGT\nb,b.fq,GGCATTAC\nboth,a.fq b.fq,mixed", True),
    ],
)
def test_barcodes_beside_files_that_need_no_splitting_are_left_alone(rows, warned):
    sheet = sheet_of(f"sample,files,barcode\n{rows}")
    assert [each.files for each in sheet.samples] == [
        each.files for each in sheet_of(f"sample,files,x\n{rows}").samples
    ]
    assert [warning.code for warning in sheet.warnings] == ["barcodes_unused"] * warned


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (f"c,{LANE},ACGN", "the barcode is 'ACGN', but must be 3 to 24 of the bases"),
        (f"c,{LANE},{'A' * 25}", "the barcode is 'AAAA"),
        (f"c,{LANE},AAA+CCC+GGG", "the barcode is 'AAA"),
        (f"c,{LANE},acgt", "the barcode ACGT of l_R1.fq and l_R2.fq is given to both 'a' and 'c'"),
        (f"a,{LANE},ACGT", "the barcode ACGT of l_R1.fq and l_R2.fq is given twice for 'a'"),
        (f"c,{LANE},", "sample 'c' has no barcode for l_R1.fq, which others share"),
        (f"c,{LANE},GGCA+TTAG", "must have their barcodes on the same mates"),
        ("c,l_R1.fq,GGCA", "sample 'c' takes its reads from l_R1.fq, but others from l_R1.fq and l_R2.fq"),
        (f"c,{LANE},GGCA,yes", "sample 'c' is marked as an assembly"),
    ],
)
def test_refusals_name_the_row(row, cause):
    with pytest.raises(InputError) as refusal:
        sheet_of(f"sample,files,barcode,assembly\na,{LANE},ACGT\nb,{LANE},TTAG\n{row}\n")
    assert str(refusal.value).startswith("s.csv: row 4: ")
    assert cause in str(refusal.value)


def test_a_mistyped_barcode_is_refused_in_a_lane_of_two():
    with pytest.raises(InputError, match="row 3: the barcode is 'TTA6'"):
        sheet_of("sample,files,barcode\na,x.fq,ACGT\nb,x.fq,TTA6")


def test_two_columns_for_one_mate_are_refused():
    with pytest.raises(InputError, match="row 2: several columns give it a barcode"):
        sheet_of("sample,files,barcode,barcode\na,x.fq,ACGT,TTAG\nb,x.fq,GGCA,TTAG")


def test_a_lane_is_one_however_its_path_is_written(tmp_path):
    (tmp_path / "lane.fq").touch()
    (tmp_path / "link.fq").symlink_to("lane.fq")
    (tmp_path / "s.csv").write_text("sample,files,barcode\na,lane.fq,ACGT\nb,link.fq,TTAG")
    assert barcodes_of(read_sheet(tmp_path / "s.csv")) == [["ACGT"], ["TTAG"]]


def test_a_lane_counts_once_towards_the_limit_on_files(monkeypatch):
    text = f"sample,files,barcode\na,{LANE},ACGT\nb,{LANE},TTAG\n"
    monkeypatch.setattr(checks, "MAX_FILES", 2)
    assert len(sheet_of(text).samples) == 2
    with pytest.raises(InputError, match="more files than the limit of 2"):
        sheet_of(text + "c,other.fq,GGCA")
    monkeypatch.setattr(checks, "MAX_LISTED_FILES", 3)
    with pytest.raises(InputError, match="more pairs of a file and a barcode than the limit of 3"):
        sheet_of(text)
