"""A lane and its sheet, from the form to the Quality page."""

from playwright.sync_api import expect

from tests.browsing import follow, results_of, table_rows
from tests.lanes import STUDY_BARCODES, write_study


def choose_lane(page, folder):
    sheet, _ = write_study(folder)
    page.goto("/")
    page.locator("#reads").set_input_files([folder / "lane_R1.fq", folder / "lane_R2.fq", sheet])
    expect(page.locator("#sample-count")).to_contain_text("3 samples from 2 files")


def test_a_lane_is_uploaded_once_and_its_barcodes_are_reported(page, client, tmp_path):
    choose_lane(page, tmp_path)
    assert page.locator("#samples code").all_inner_texts() == list(STUDY_BARCODES.values())
    page.get_by_role("button", name="Remove barcode TTGCACG+CTAGGA").click()
    page.get_by_role("button", name="Find variants").click()
    job = client.job(results_of(page))
    assert len({file["id"] for sample in job["samples"] for file in sample["files"]}) == 2
    follow(page, "Quality")
    rows = table_rows(page, "Reads per barcode in lane_R1.fq and lane_R2.fq")
    assert [(row["Sample"], row["Barcode"], row["Reads"]) for row in rows] == [
        (name, STUDY_BARCODES[name], "1,000") for name in ("wild", "<b>hybrid")
    ]
    expect(page.get_by_text("may be missing from the sheet")).to_be_visible()  # unfolded, as the run warns of one
    assert table_rows(page, "Unknown barcodes in lane_R1.fq and lane_R2.fq")[0]["Reads"] == "1,000"


def test_barcodes_go_with_their_sheet(page, tmp_path):
    choose_lane(page, tmp_path)
    page.get_by_label("Group of sample 1").fill("edited")
    page.get_by_role("button", name="Remove the sheet").click()
    expect(page.locator("#sample-count")).to_contain_text("1 sample from 2 files")
    assert page.locator("#samples code").count() == 0
