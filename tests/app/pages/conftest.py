"""Chromium, on the shared server."""

import pytest

from tests import study
from tests.browsing import watched_page


@pytest.fixture
def page(browser, server):
    with watched_page(browser, server.url) as opened:
        yield opened


@pytest.fixture(scope="session")
def study_job(client, tmp_path_factory):
    """The address of the finished study, called by the default method."""
    job_id = client.submit(study.write_reads(tmp_path_factory.mktemp("study")))
    client.wait(job_id)
    return f"/jobs/{job_id}"
