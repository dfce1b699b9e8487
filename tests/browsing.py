"""Chromium, and the steps that several tests take in it."""

import re
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.services import DEADLINE
from tests.tools import program

expect.set_options(timeout=DEADLINE * 1000)


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        arguments = ["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]
        yield playwright.chromium.launch(executable_path=program("chromium"), args=arguments)


@contextmanager
def watched_page(browser, url):
    """It fails if a script does, or if the page asks anything of another address, as it could not offline."""
    clipboard = ["clipboard-read", "clipboard-write"]
    window = {"width": 1366, "height": 768}
    context = browser.new_context(base_url=url, viewport=window, permissions=clipboard, ignore_https_errors=True)
    context.set_default_timeout(DEADLINE * 1000)
    page, faults = context.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
    try:
        yield page
    finally:
        context.close()
    assert faults == []


def follow(page, name, role="link"):
    with page.expect_navigation():
        page.get_by_role(role, name=name, exact=True).click()


def download(page, name):
    """The bytes behind a link, which may be in the page's Download menu."""
    if not page.get_by_role("link", name=name).count():
        page.locator("summary", has_text="Download").click()
    with page.expect_download() as started:
        page.get_by_role("link", name=name).click()
    return started.value.path().read_bytes()


def table_rows(page, label):
    """A dict for each row, by the column's title."""
    table = page.get_by_role("region", name=label, exact=True)
    titles, *rows = table.locator("thead tr:last-child, tbody tr").evaluate_all(
        "rows => rows.map(row => [...row.cells].flatMap(cell => Array(cell.colSpan).fill(cell.textContent)))"
    )
    return [{t.strip(): " ".join(cell.split()) for t, cell in zip(titles, row, strict=True)} for row in rows]


def results_of(page):
    """Wait for a job that was just submitted to show its results, and give its id."""
    expect(page.get_by_role("navigation", name="Results").or_(page.get_by_role("alert"))).to_be_visible()
    assert page.get_by_role("alert").all_inner_texts() == []
    page.wait_for_load_state()
    return re.fullmatch(r".*/jobs/(\w+)", page.url)[1]


def upload(name, content=b">r\nACGT\n"):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": content}
