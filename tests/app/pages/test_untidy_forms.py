"""Reads, sheets and names as people bring them, through the browser."""

from playwright.sync_api import expect

from tests.browsing import download, results_of, upload
from tests.services import DEADLINE
from tests.strains import CLEAN, ODD_NAMES, UNTIDY, genotypes


def submit(page, files):
    page.goto("/")
    page.locator("#reads").set_input_files([upload(*file) for file in files])
    page.get_by_role("button", name="Find variants").click()


def test_untidy_files_give_the_same_vcf_and_their_warning(page, client):
    clean_job = client.submit(CLEAN)
    submit(page, UNTIDY)
    results_of(page)
    expect(page.get_by_text("b.txt was read as Phred+64")).to_be_attached()
    assert download(page, "VCF For bcftools") == client.download(client.wait(clean_job)["id"], "variants.vcf")


def test_two_files_of_one_name_are_two_samples(page):
    submit(page, [('é "x" |.fq', content) for _, content in CLEAN])
    results_of(page)
    called = genotypes(download(page, "VCF For bcftools").decode())
    assert list(called) == ['é "x" |', 'é "x" |_2']
    assert [set(site) for site in zip(*called.values(), strict=True)] == [{"0/0", "1/1"}] * 4


def test_odd_names_from_a_spreadsheet_stay_text_on_every_page(page):
    files = [(f"{number}.fq", CLEAN[number % 2][1]) for number in range(len(ODD_NAMES))]
    quoted = ['"' + name.replace('"', '""') + '"' for name in ODD_NAMES]
    rows = [f"{name};{number}.fq;{quoted[number % 2]}" for number, name in enumerate(quoted)]
    submit(page, [*files, ("sheet.csv", "\r\n".join(["Trial 2", "Sample;Files;Group", *rows]).encode("utf-16"))])
    job_id = results_of(page)
    for path in ("", "/variants/1", "/quality", "/groups", "/samples", "/details"):
        page.goto(f"/jobs/{job_id}{path}")
        text = page.locator("main").text_content()
        assert [name for name in ODD_NAMES if name not in text] == [], path
        assert page.locator("#injected").count() == 0
    page.goto("/jobs")
    expect(page.locator(f"a[href='/jobs/{job_id}']")).to_contain_text(ODD_NAMES[1])


def test_a_sheet_cannot_name_a_file_on_the_server(page, tmp_path):
    (private := tmp_path / "private.fq").write_bytes(CLEAN[1][1])
    submit(page, [CLEAN[0], ("sheet.csv", f"sample,files\na,a.fq\na,{private}\n".encode())])
    expect(page.locator("#sheet-problem")).to_contain_text("private.fq', but no uploaded file has that name")
    expect(page.locator("#sheet")).to_be_focused()


def test_an_upload_above_the_limit_is_refused_with_the_limit(browser, start_server):
    server = start_server(max_upload="10K")
    with browser.new_context(base_url=server.url) as context:
        context.set_default_timeout(DEADLINE * 1000)
        submit(page := context.new_page(), CLEAN)
        expect(page.get_by_role("alert")).to_contain_text("10,240 bytes")
        expect(page.locator("#sample-count")).to_contain_text("2 samples")
