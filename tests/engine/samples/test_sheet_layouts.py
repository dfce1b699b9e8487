"""The sheets of other programs, sheets of labels, and a study's master sheet."""

import hashlib
from dataclasses import replace

import pytest

from bubblecall.engine import InputError, ReadFile
from bubblecall.engine.samples.delivery import local_items
from bubblecall.engine.samples.metadata import grouped_by
from bubblecall.engine.samples.sheet import read_sheet, read_uploaded_sheet
from tests.deliveries import fastq, write_layout

FILES = {"a": ["a_R1.fq", "a_R2.fq"], "b": ["b_R1.fq", "b_R2.fq"]}
ROWS = "a,a_R1.fq,a_R2.fq\nb,b_R1.fq,b_R2.fq"
SHEETS = {
    "nf-core/mag": "sample,group,short_reads_1,short_reads_2,long_reads\na,0,a_R1.fq,a_R2.fq,\nb,0,b_R1.fq,b_R2.fq,",
    "nf-core/ampliseq": f"sampleID,forwardReads,reverseReads\n{ROWS}",
    "DRAGEN": "RGID,RGSM,RGLB,Lane,Read1File,Read2File\nx.1,a,L,1,a_R1.fq,a_R2.fq\ny.1,b,L,1,b_R1.fq,b_R2.fq",
    "QIIME": "sample-id\tforward-absolute-filepath\treverse-absolute-filepath\n#q2:types\tcategorical\tcategorical\n"
    + ROWS.replace(",", "\t$PWD/"),
    "QIIME, older": "sample-id,absolute-filepath,direction\n"
    + "".join(f"{s},{s}_R{n}.fq,{way}\n" for s in "ab" for n, way in ((1, "forward"), (2, "reverse"))),
    "Bactopia": "sample\truntype\tgenome_size\tspecies\tr1\tr2\textra\n"
    + "".join(f"{s}\tpaired-end\t0\tE. coli\t{s}_R1.fq\t{s}_R2.fq\t\n" for s in "ab"),
    "Snippy": ROWS.replace(",", "\t"),
    "ENA": "run_accession\tfastq_ftp\n"
    + "".join(f"{s}\tftp.invalid/1/{s}_R1.fq;ftp.invalid/1/{s}_R2.fq\n" for s in "ab"),
    "an unknown column beside a known one": f"sample,reads,mate\n{ROWS}",
    "no known title": f"Probe,links,rechts\n{ROWS}",
    "a column of references": "sample,r1,r2,reference\n" + ROWS.replace("2.fq", "2.fq,genome.fa"),
}


@pytest.fixture
def folder(tmp_path):
    for name in "ab":
        for mate in "12":
            (tmp_path / f"{name}_R{mate}.fq").write_bytes(fastq("illumina", f"{name}/{mate}"))
    return tmp_path


def items_of(*paths):
    return [item for path in paths for item in local_items(ReadFile(path=path))]


def local(folder, text, *given):
    (folder / "sheet.txt").write_text(text)
    return read_sheet(folder / "sheet.txt", items_of(*given))


def uploaded(folder, text, pattern="*.fq"):
    """An upload has no folders above the one that was chosen."""
    items = items_of(*sorted(folder.glob(pattern)))
    return read_uploaded_sheet(
        text.encode(), "sheet.txt", [replace(item, place=item.place.relative_to(folder)) for item in items]
    )


def files_of(found):
    return {sample.name: [file.path.name for file in sample.files] for sample in found.samples}


def warned(found):
    return {warning.code: warning.message for warning in found.warnings}


@pytest.mark.parametrize("read", [local, uploaded])
@pytest.mark.parametrize("name", SHEETS)
def test_other_programs_sheets_work_as_they_are(folder, name, read):
    found = read(folder, SHEETS[name])
    assert (files_of(found), found.warnings) == (FILES, [])


def test_rows_of_different_patients_are_not_merged_but_lanes_are(folder):
    rows = ["P1,normal,1,a_R1.fq", "P1,normal,2,a_R2.fq", "P2,normal,1,b_R1.fq", "P2,tumour,1,b_R2.fq"]
    found = uploaded(folder, "\n".join(["patient,sample,lane,fastq_1", *rows]))
    assert files_of(found) == {"P1_normal": FILES["a"], "P2_normal": ["b_R1.fq"], "tumour": ["b_R2.fq"]}
    assert (found.samples[0].metadata, found.warnings) == ({"patient": "P1", "lane": "1; 2"}, [])


def test_rows_that_differ_in_another_way_are_pooled_with_a_warning(folder):
    found = uploaded(folder, "sample,tissue,files\nx,leaf,a_R1.fq a_R2.fq\nx,root,b_R1.fq b_R2.fq")
    assert list(files_of(found)) == ["x"] and "differ in 'tissue'" in warned(found)["rows_pooled"]


@pytest.mark.parametrize(
    "text",
    [
        "sample,group\na,north\nb,south\nc,south",
        "c\tsouth\na\tnorth\nb\tsouth",
        "a north\nb south\nc south",
        "Field season,,\nsample,group,\na,north,\nb,south,\nc,south,\n,3 in all,",
        "sep=,\nsample,group\na,north\nb,south\nc,south",
        "Nr;Tier;Population\n1;a;north\n2;b;south\n3;c;south",
    ],
)
def test_a_sheet_of_labels_labels_the_files_as_they_are_grouped(folder, text):
    for found in (uploaded(folder, text), local(folder, text, *sorted(folder.glob("*.fq")))):
        assert files_of(found) == FILES and [sample.group for sample in found.samples] == ["north", "south"]
        assert list(warned(found)) == ["samples_not_in_job"] and found.warnings[0].message.endswith(": c.")


def test_labels_find_samples_by_the_names_that_people_know(tmp_path):
    write_layout(tmp_path / "run", "bcl2fastq")
    found = uploaded(tmp_path, "sample,sex\na,F", "run")
    assert [(sample.name, sample.metadata) for sample in found.samples] == [("a", {"sex": "F"}), ("b_S2", {})]
    assert "b_S2" in warned(found)["samples_not_in_sheet"]
    write_layout(tmp_path / "minion", "Nanopore")
    found = uploaded(tmp_path, "barcode,alias\nbarcode01,cow\nbarcode02,pig", "minion")
    assert {name: len(files) for name, files in files_of(found).items()} == {"cow": 4, "pig": 2}


def test_a_sheet_of_labels_needs_files_that_it_fits(folder):
    with pytest.raises(InputError, match="give their read files too"):
        local(folder, "sample,group\na,north")
    with pytest.raises(InputError, match=r"names none of the samples \(a, b\)"):
        uploaded(folder, "sample,group\nz,north")


def test_a_master_sheet_may_list_other_samples_but_not_half_of_one(folder):
    text = f"sample,r1,r2\n{ROWS}\nc,c_R1.fq,c_R2.fq"
    for found in (uploaded(folder, text, "a*"), local(folder, text, *folder.glob("a*"))):
        assert files_of(found) == {"a": FILES["a"]} and warned(found)["samples_not_in_job"].endswith(": b, c.")
    with pytest.raises(InputError, match=r"row 2: it names 'a_R2\.fq'"):
        uploaded(folder, text, "a_R1.fq")
    with pytest.raises(InputError, match=r"row 4: it names 'c_R1\.fq', but there is no such file"):
        local(folder, text)


def test_a_row_may_name_a_folder_and_index_reads_are_set_aside(tmp_path):
    expected, _ = write_layout(tmp_path / "run", "Nanopore")
    text = "sample,data\ncow,run/fastq_pass/barcode01\npig,run/fastq_pass/barcode02"
    for found in (local(tmp_path, text), uploaded(tmp_path, text, "run")):
        assert files_of(found)["cow"] == [path.rpartition("/")[2] for path in expected["barcode01"]]
    expected, _ = write_layout(tmp_path, "bcl2fastq")
    found = local(
        tmp_path, "sample,fastq_1,fastq_umi,fastq_2\nb," + ",".join(f"b_S2_L001_R{n}_001.fastq.gz" for n in "123")
    )
    assert files_of(found) == {"b": expected["b_S2"]} and "b_S2_L001_R2" in warned(found)["files_set_aside"]


def test_other_columns_are_kept_and_any_can_be_the_groups(folder):
    samples = uploaded(folder, "sample,r1,r2,Sex,site\na,a_R1.fq,a_R2.fq,F,=1+1\nb,b_R1.fq,b_R2.fq,M,NA").samples
    assert [sample.metadata for sample in samples] == [{"Sex": "F", "site": "=1+1"}, {"Sex": "M"}]
    assert [sample.group for sample in grouped_by(samples, "sex")] == ["F", "M"]
    with pytest.raises(InputError, match="other columns are Sex, site"):
        grouped_by(samples, "age")


def test_a_sheets_checksums_go_with_its_files(folder):
    digests = [hashlib.md5((folder / name).read_bytes()).hexdigest() for name in FILES["a"]]
    [sample] = local(folder, f"sample,r1,r2,md5_1,md5_2\na,a_R1.fq,a_R2.fq,{','.join(digests)}").samples
    assert [file.checksum for file in sample.files] == [f"md5:{digest}" for digest in digests]
