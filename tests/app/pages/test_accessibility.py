"""Every page passes axe and fits a laptop and a tablet, and the main path needs no mouse."""

import random

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests import strains
from tests.browsing import results_of, upload
from tests.results import add_job, results_of_calls, save_results
from tests.tables import random_table

NAMES = ["leaf <b>", "a_very_long_sample_name_from_the_sequencer_S12_L001", "pool", "x"]


@pytest.fixture(scope="module")
def jobs(server, tmp_path_factory):
    folder, store = tmp_path_factory.mktemp("accessible"), server.open_store()
    few = random_table(random.Random(1), sequences=1, ploidies=(2, 1, 0, 4), samples=NAMES)
    many = random_table(random.Random(2), sequences=1, length=700, ploidies=[2] * 200)
    found = {
        "few": add_job(store, save_results(few, folder / "few", groups=["a", "a", "b", "b"])),
        "many": add_job(store, save_results(many, folder / "many")),
        "empty": add_job(store, results_of_calls(folder / "empty", [])),
        "failed": server.client.submit([("page.fq", b"<html><body>Sign in</body></html>")]),
    }
    store.engine.dispose()
    server.client.wait(found["failed"], "failed")
    return found


def check(page):
    page.evaluate("document.querySelectorAll('.fold:not(:has(.plots))').forEach(fold => fold.open = true)")
    violations = Axe().run(page).response["violations"]
    assert [(found["id"], [node["html"][:150] for node in found["nodes"][:3]]) for found in violations] == []
    for width in (1280, 768):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate("document.documentElement.scrollWidth") <= width


@pytest.mark.parametrize(
    "path",
    [
        "",
        *("/{few}", "/{few}?min_phi=x", "/{few}/variants/1", "/{few}/quality", "/{few}/groups", "/{few}/samples"),
        *("/{few}/markers", "/{few}/compare?other={few}", "/{few}/details", "/{few}/rerun", "/{few}/place"),
        *("/{many}?search=1", "/{many}/samples", "/{empty}", "/{failed}", "/unknown"),
    ],
)
def test_axe_and_widths(page, jobs, path):
    assert page.goto("/jobs" + path.format(**jobs)).status < 500
    check(page)


def test_axe_and_widths_of_the_form(page):
    page.goto("/")
    page.locator("#reads").set_input_files([upload(f"{NAMES[1]}_R{mate}.fastq.gz") for mate in (1, 2)])
    page.get_by_label("k-mer size").fill("4")
    page.get_by_role("button", name="Find variants").click()
    expect(page.locator("#kmer_size-problem")).to_be_visible()
    check(page)


def tab_to(page, target):
    expect(target).to_be_attached()
    for _ in range(100):
        page.keyboard.press("Tab")
        if target.evaluate("element => element === document.activeElement"):
            return
    pytest.fail(f"Tab never reaches {target}")


def test_from_reads_to_a_download_by_keyboard(page):
    page.goto("/")
    with page.expect_file_chooser() as chooser:
        tab_to(page, page.locator("#reads"))
        page.keyboard.press("Space")
    chooser.value.set_files([upload(name, content) for name, content in strains.CLEAN])
    tab_to(page, page.get_by_role("button", name="Find variants"))
    page.keyboard.press("Enter")
    results_of(page)

    tab_to(page, page.get_by_label("Type"))
    page.keyboard.type("Indels")
    tab_to(page, page.get_by_role("button", name="Apply"))
    with page.expect_navigation():
        page.keyboard.press("Enter")
    expect(page.locator("#total")).to_have_text("1 of 4 variants")

    menu = page.locator("summary", has_text="Download")
    tab_to(page, menu)
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    with page.expect_download() as started:
        page.keyboard.press("Enter")
    assert started.value.suggested_filename == "variants.vcf"
    page.keyboard.press("Escape")
    expect(menu).to_be_focused()

    tab_to(page, page.locator("tbody a"))
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="The alleles in their flanks")).to_be_visible()
