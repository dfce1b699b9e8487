"""Folders and archives in the form: the samples show before any file is uploaded."""

import hashlib
import shutil
import subprocess
import tarfile
import zipfile

import pytest
from playwright.sync_api import expect

from tests import strains
from tests.app.pages.test_submitting import grouping, submit
from tests.browsing import follow, results_of, table_rows, upload
from tests.deliveries import LAYOUTS, write_layout
from tests.engine.reads.test_archives import tarred
from tests.tools import program


def shown(page, choose):
    uploads = []
    page.goto("/")
    page.on("request", lambda request: "/api/v1/" in request.url and uploads.append(request.url))
    choose()
    expect(page.locator("#grouping")).to_be_visible()
    assert uploads == []
    return {sample: sorted(files) for sample, files in grouping(page).items()}


def drop(page, path):
    """As from a file manager, which only the browser's own protocol can do."""
    session = page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    for step in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": step, "x": 400, "y": 300, "data": data})


def test_each_layout_gives_its_samples_as_a_dropped_folder(page, tmp_path):
    for number, name in enumerate(LAYOUTS):
        expected, set_aside = write_layout(folder := tmp_path / str(number) / "run", name)
        found = shown(page, lambda folder=folder: drop(page, folder))
        assert found == {sample: sorted(f"run/{path}" for path in paths) for sample, paths in expected.items()}, name
        assert all(path in page.locator("#sheet-warning").inner_text() for path in set_aside), name


@pytest.mark.parametrize("form", ["tar", "gztar", "zip", "gnu", "zip64"])
def test_an_archive_is_looked_into_without_an_upload(page, tmp_path, monkeypatch, form):
    inside = "é" * 60
    expected, _ = write_layout(tmp_path / "run" / inside, "Novogene, raw and clean")
    (tmp_path / "run/report.pdf").write_bytes(bytes(range(256)) * 5000)
    if form == "gnu":
        monkeypatch.setattr(tarfile.TarFile, "format", tarfile.GNU_FORMAT)
    if form == "zip64":
        monkeypatch.setattr(zipfile, "ZIP64_LIMIT", 100)
    archive = shutil.make_archive(
        tmp_path / "delivery", {"gnu": "tar", "zip64": "zip"}.get(form, form), tmp_path / "run"
    )
    found = shown(page, lambda: page.set_input_files("#reads", archive))
    assert found == {"A": sorted(f"{inside}/{path}" for path in expected["A"])}


def test_a_chosen_folder_is_verified_called_and_grouped_by_a_sheets_column(page, client, tmp_path):
    (folder := tmp_path / "run").mkdir()
    for name, content in strains.CLEAN:
        (folder / name).write_bytes(content)
    (folder / "MD5.txt").write_text(
        "".join(f"{hashlib.md5(data).hexdigest()}  {name}\n" for name, data in strains.CLEAN)
    )
    (folder / "Demultiplex_Stats.csv").write_text("Lane,SampleID\n1,a\n")
    assert list(shown(page, lambda: page.set_input_files("#folder", folder))) == ["a", "b"]
    expect(page.locator("#samples")).to_contain_text("with checksum")
    page.set_input_files("#sheet", upload("labels.csv", b"sample,sex\na,F\nb,M\nc,F\n"))
    expect(page.locator("#sheet-warning")).to_contain_text("not in this job: c.")
    submit(page)
    assert [each["files"][0]["name"] for each in client.job(results_of(page))["samples"]] == ["run/a.fq", "run/b.fq"]
    follow(page, "Groups")
    page.get_by_label("Take the labels from").select_option("sex")
    expect(page.get_by_label("b", exact=True)).to_have_value("M")
    follow(page, "Save the labels", "button")
    expect(page.locator("#group")).to_have_value("F")

    (folder / "a.fq").write_bytes(strains.CLEAN[1][1])
    shown(page, lambda: page.set_input_files("#folder", folder))
    submit(page)
    expect(page.get_by_role("alert")).to_contain_text("run/a.fq: its MD5 is")


def test_an_archives_member_and_a_bams_samples_can_be_removed_and_called(page, client):
    records = [
        f"r{n}\t4\t*\t0\t0\t*\t*\t0\t0\t{bases}\t*\tRG:Z:{name}\n"
        for name, content in strains.CLEAN
        for n, bases in enumerate(content.decode().splitlines()[1::4])
    ]
    sam = "@RG\tID:a.fq\tSM:mother\n@RG\tID:b.fq\tSM:father\n" + "".join(records)
    bam = subprocess.run([program("samtools"), "view", "-b"], input=sam.encode(), capture_output=True).stdout
    archive = upload("run.tar", tarred({"two.bam": bam, "blank.fq": b"@r\nA\n+\nI\n"}))
    assert list(shown(page, lambda: page.set_input_files("#reads", archive))) == ["mother", "father", "blank"]
    page.get_by_role("button", name="Remove blank.fq").click()
    page.set_input_files("#reads", upload("MD5.txt", f"{hashlib.md5(archive['buffer']).hexdigest()} run.tar".encode()))
    submit(page)
    job = client.job(results_of(page))
    assert [(each["files"][0]["member"], each["files"][0]["sm"]) for each in job["samples"]] == [
        ("two.bam", "mother"),
        ("two.bam", "father"),
    ]
    assert sum(row["Type"] == "SNP" for row in table_rows(page, "Table of variants")) == 3


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (tarred(dict(strains.CLEAN))[:9000], "damaged or truncated"),
        (tarred(dict(strains.CLEAN), "w:xz"), "your library"),
    ],
)
def test_an_archive_that_a_browser_cannot_read_says_what_to_do(page, data, cause):
    page.goto("/")
    page.set_input_files("#reads", upload("run.tar", data))
    expect(page.locator("#reads-problem")).to_contain_text(cause)
    page.set_input_files("#reads", upload("a.fa"))
    expect(page.locator("#sample-count")).to_contain_text("1 sample from 1 file")


def test_a_folder_dropped_on_the_library_keeps_its_layout_for_a_later_job(page, tmp_path):
    expected, _ = write_layout(folder := tmp_path / "minion-7", "Nanopore")
    (folder / "report.html").touch()
    page.goto("/library")
    with page.expect_navigation():
        drop(page, folder)
    page.goto("/")
    page.get_by_role("button", name="Choose from your library").click()
    page.get_by_role("searchbox").fill("minion-7")
    expect(page.get_by_role("dialog").get_by_role("row")).to_have_count(9)
    page.get_by_label("Choose all").check()
    page.get_by_role("button", name="Add 8 files").click()
    expect(page.locator("#grouping")).to_be_visible()
    assert grouping(page) == {sample: [f"minion-7/{path}" for path in paths] for sample, paths in expected.items()}
