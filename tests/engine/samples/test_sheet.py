import io
import unicodedata

import openpyxl
import pytest

from bubblecall.engine import InputError, Sample
from bubblecall.engine.samples.sheet import SHEET_TEMPLATE, read_sheet, read_uploaded_sheet
from tests.engine.samples.items import named, uploads

FILES = uploads("a_R1.fq.gz", "a_R2.fq.gz", "forêt 2.fa")
SAMPLES = [
    Sample(name="007", files=FILES[:2], group="wild type", ploidy=2, min_count=4),
    Sample(name="Forêt", files=FILES[2:], ploidy=1, assembly=True),
]
CSV = "sample,files,group,ploidy,c,assembly\n007,a_R1.fq.gz a_R2.fq.gz,wild type,2,4,\nForêt,forêt 2.fa,,1,,yes\n"


def xlsx(*sheets):
    workbook = openpyxl.Workbook()
    for rows in sheets:
        sheet = workbook.create_sheet()
        for row in rows:
            sheet.append(row)
    workbook.save(out := io.BytesIO())
    return out.getvalue()


FORMS = {
    "csv": CSV,
    "tsv": CSV.replace(",", "\t"),
    "semicolons": "sep=;\n" + CSV.replace(",", ";").replace(";2;4", ";2,0;4,00"),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "all quoted": "\n".join('"' + line.replace(",", '","') + '"' for line in CSV.splitlines()),
    "header case": CSV.replace("sample,files,group,ploidy,c,", "Sample Name,FILES,Group,Ploidy (1 or 2),Min. count,"),
    "commented header": "#" + CSV + "# checked in May\n",
    "stray spaces": CSV.replace(",", " \xa0, ").replace("\n", " \n "),
    "empty rows and columns": "\n" + CSV.replace("\n", ",,\n,,,,,,,\n\n"),
    "title": 'Field trial, 2024\n"Samples; files"\n\n' + CSV,
    "header again": CSV.replace("\nF", "\n" + CSV.splitlines()[0] + "\nF"),
    "words": CSV.replace(",2,4,", ",Diploid,4,FALSE").replace(",,1,,yes", ",NA,haploid,-,TRUE"),
    "list with commas": CSV.replace("a_R1.fq.gz a_R2.fq.gz", '"a_R1.fq.gz, a_R2.fq.gz"'),
    "list with semicolons": CSV.replace("gz a_", "gz;a_"),
    "list in lines": CSV.replace("a_R1.fq.gz a_R2.fq.gz", '"a_R1.fq.gz\na_R2.fq.gz"'),
    "a row for each file": CSV.replace("gz a_", "gz,wild type\n007,a_"),
    "folders": CSV.replace("a_R1", "C:\\run 1\\a_R1").replace("a_R2", "/data/a_R2"),
    "decomposed accents": unicodedata.normalize("NFD", CSV),
    "nf-core, other columns": "notes,fastq_1,fastq_2,c,ploidy,sample,group,assembly,id\n"
    "x,a_R1.fq.gz,a_R2.fq.gz,4,2,007,wild type,,1\ny,forêt 2.fa,,,1,Forêt,,yes,2\n",
    **{code: CSV.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman", "cp850")},
    "a stray byte in utf-8": b"Trial \x96 May\n" + CSV.encode(),
    "control characters": CSV.replace("007", "007\0").replace("wild type", '"wild\n\ttype"'),
    "xlsx": xlsx(
        [["Read me first"]],
        [
            [None, "Field trial"],
            [],
            [None, "Sample", "fastq_1", "fastq_2", "group", "ploidy", "c", "assembly"],
            [None, "007", "a_R1.fq.gz", "a_R2.fq.gz", "wild type", 2, 4.0, False],
            [],
            [None, "Forêt ", "forêt 2.fa", None, None, 1, None, True],
        ],
    ),
}


def parse(data, files=FILES):
    return read_uploaded_sheet(data if isinstance(data, bytes) else data.encode(), "sheet.csv", named(files))


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_samples(form):
    sheet = parse(FORMS[form])
    assert ([sample.model_copy(update={"metadata": {}}) for sample in sheet.samples], sheet.warnings) == (SAMPLES, [])


def test_the_template_is_a_sheet():
    files = uploads(*(f"plant_{plant}_R{mate}.fastq.gz" for plant in "AB" for mate in "12"))
    samples = parse(SHEET_TEMPLATE, files).samples
    assert [(sample.name, sample.files) for sample in samples] == [("plant_A", files[:2]), ("plant_B", files[2:])]


@pytest.mark.parametrize("name", ["=1+1", 'a|b "c"', "NA", "#5", "a,b; c"])
def test_odd_names_are_kept(name):
    quoted = name.replace('"', '""')
    [sample] = parse(f'sample,files,ploidy,c\n"{quoted}","{quoted}.fq",pool,auto\n', uploads(f"{name}.fq")).samples
    assert (sample.name, sample.ploidy, sample.min_count) == (name, "pool", "auto")


@pytest.mark.parametrize(
    ("typed", "ploidy"), [("3", 3), ("8.0", 8), ("Tetraploid", 4), ("6X", 6), ("4n", 4), ("octaploid", 8)]
)
def test_a_ploidy_is_a_number_or_a_word(typed, ploidy):
    assert parse(f"sample,files,ploidy\na,a.fq,{typed}\n", uploads("a.fq")).samples[0].ploidy == ploidy


def test_a_file_name_settles_the_code_page():
    assert parse("sample,files\nСосна,бор.fq".encode("cp1251"), uploads("бор.fq")).samples[0].name == "Сосна"  # noqa: RUF001


def test_a_guessed_code_page_is_warned_of():
    sheet = parse("sample,files\nForêt,a.fq".encode("cp1252"), uploads("a.fq"))
    assert sheet.samples[0].name == "Forêt"
    assert "read as cp1252" in sheet.warnings[0].message


def test_groups_that_differ_only_in_case_are_warned_of():
    [warning] = parse(CSV.replace(",,1", ",Wild type,1")).warnings
    assert warning.message == "'Wild type' and 'wild type' count as different groups."


REFUSED = {
    "missing file": (CSV.replace("a_R2", "a_R3"), "row 2: it names 'a_R3.fq.gz', but no uploaded file has that name"),
    "unnamed upload": (CSV.replace(" a_R2.fq.gz", ""), "no row names a_R2.fq.gz"),
    "no name": (CSV.replace("Forêt", ""), "row 3: the sample has no name"),
    "no file": (CSV + "c,,x\n", "row 4: sample 'c' has no file"),
    "unquoted list": ("sample,files\n007,a_R1.fq.gz,a_R2.fq.gz", "row 2: it has more cells than the header"),
    "unquoted list, padded": ("sample,files,\n007,a_R1.fq.gz,a_R2.fq.gz", "row 2: it has more cells than the header"),
    "ploidy": (CSV.replace(",2,", ",9,"), "row 2: ploidy is '9', but must be a whole number from 1 to 8"),
    "c": (CSV.replace(",4,", ",0,"), "row 2: c is '0', but must be"),
    "thousands or decimals": (CSV.replace(",4,", ",1.000,"), "row 2: c is '1.000'"),
    "two values": (CSV + "007,a_R1.fq.gz,mutant\n", "row 4: sample '007' is given two values for group"),
    "two folders, one upload": (CSV + "x,other/a_R1.fq.gz\n", "would be the same uploaded file"),
    "open quotation mark": (CSV.replace("wild", '"wild'), "row 2.*quotation mark"),
    "no header": (CSV.split("\n", 1)[1], "no row has the headers `sample` and `files`"),
    "only a header": ("sample,files\n", "no samples"),
    "empty": ("", "no row has the headers"),
    "binary": (bytes(range(256)), "no row has the headers"),
    "xls": (b"\xd0\xcf\x11\xe0" + bytes(99), r"old \(.xls\).*save the sheet as"),
    "cut workbook": (FORMS["xlsx"][:999], "not an Excel workbook that can be read"),
    "two worksheets": (xlsx(*[[["sample", "files"], ["a", "a_R1.fq.gz"]]] * 2), "2 worksheets list samples"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals_name_the_sheet_and_the_row(case):
    data, message = REFUSED[case]
    with pytest.raises(InputError, match=f"^sheet.csv: .*{message}"):
        parse(data)


def test_two_uploads_of_one_name_are_ambiguous():
    with pytest.raises(InputError, match=r"2 uploaded files are named 'a\.fq'"):
        parse("sample,files\na,a.fq\nb,a.fq", uploads("a.fq", "a.fq"))


def test_an_uploaded_sheet_cannot_name_a_path_on_this_machine(tmp_path):
    (private := tmp_path / "private.fq").write_text("@r\nA\n+\n!\n")
    sheet = parse(f"{CSV}x,{private}\n")
    assert (sheet.samples, [warning.code for warning in sheet.warnings]) == (SAMPLES, ["samples_not_in_job"])


def test_a_local_sheet_is_relative_to_its_folder(tmp_path):
    (tmp_path / "run 1").mkdir()
    (tmp_path / "run 1/a.fq").touch()
    (sheet := tmp_path / "sheet.tsv").write_text("sample\tfiles\na\trun 1\\a.fq\n")
    assert read_sheet(sheet).samples[0].files[0].path == tmp_path / "run 1/a.fq"
    sheet.write_text("sample\tfiles\na\tb.fq\n")
    with pytest.raises(InputError, match=r"sheet.tsv: row 2: it names 'b.fq', but there is no such file"):
        read_sheet(sheet)
