"""`bubblecall results` gives what the REST API does."""

import json
import subprocess
import sys

import openpyxl
import pytest
from typer.testing import CliRunner

from bubblecall.app.cli import app
from bubblecall.app.cli.results import shared
from tests.results import add_job, random_results, results_of_calls, save_results
from tests.tables import Site, build_table


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return random_results(tmp_path_factory.mktemp("results"), ploidies=(2, 2, 1, 0))


def run(command, results, *arguments):
    return CliRunner().invoke(app, ["results", command, str(results.folder), *map(str, arguments)])


def test_each_command_agrees_with_its_route(results, make_app):
    client = make_app()
    job_id = add_job(client.app.state.service.store, results)
    job = f"/api/v1/jobs/{job_id}"
    client.put(f"{job}/groups", json={"groups": {"S1": "a", "S2": "a", "S3": "b"}}).raise_for_status()
    for route, command, *arguments in [
        ("summary", "summary"),
        ("variants?type=snp&min_phi=0.5&sort=depth", "variants", "--type", "snp", "--min-phi", 0.5, "--sort", "depth"),
        ("variants/3", "show", 3),
        ("differences?fixed=true", "differences", "--label", "S[12]=a", "--label", "S3=b", "--fixed"),
        ("relatedness?min_call_rate=1", "relatedness", "--min-call-rate", 1),
        ("markers?count=2", "markers", "--count", 2),
        (f"comparisons/{job_id}?limit=20", "compare", results.folder),
    ]:
        expected = client.get(f"{job}/{route}").raise_for_status().json()
        assert json.loads(run(command, results, *arguments, "--json").stdout) == expected
        plain = run(command, results, *arguments)
        assert plain.exit_code == 0 and len(plain.stdout.splitlines()) > 1
    for route, command, *arguments in [
        ("exports/variants.vcf?type=indel", "export", "variants.vcf", "--type", "indel"),
        ("exports/tree.nwk", "export", "tree.nwk"),
        ("variants/3/depths.svg", "show", 3, "--plot", "depths"),
        ("spectra/2.svg", "summary", "--spectrum", "S2"),
    ]:
        assert run(command, results, *arguments).stdout.strip() == client.get(f"{job}/{route}").text.strip()


def test_the_table_is_readable_and_names_cannot_steer_the_terminal(tmp_path):
    output = run("variants", results_of_calls(tmp_path, ["0/0 0/1"], samples=["a\x1b[2J", "b"])).stdout
    header, row = (line.split() for line in output.splitlines())
    first, second = row[3].split("/")
    assert "\x1b" not in output and header[-1] == "b"
    assert row[-2:] == [f"{first}/{first}:20,0", f"{first}/{second}:10,10"]


def test_a_variant_is_shown_with_its_dosages(tmp_path):
    site = Site(0, 40, "AG", ["0/0/1"], [(20, 10)], likelihoods=[(90, 5, 25, 300)], dosage=[(1.9, 1.1)])
    output = run("show", save_results(build_table(["ACGT" * 20], [site], ploidies=[3]), tmp_path), 1).stdout
    header, row = (line.split() for line in output.splitlines()[-2:])
    assert (header[-1], row[1], row[-2:]) == ("dosages", "A/A/G:20,10", ["1/1/1=295", "1.9,1.1"])


def test_large_results_are_indexed_on_first_use(results, tmp_path, monkeypatch):
    monkeypatch.setattr(shared, "INDEXED_FROM", 10)
    plain = save_results(results.table, tmp_path, indexed=False)
    first, second = run("variants", plain), run("variants", plain)
    assert ("Indexing" in first.stderr, "Indexing" in second.stderr) == (True, False)
    assert first.stdout == second.stdout == run("variants", results).stdout


def test_the_order_sheet_takes_its_format_from_the_file_name(results, tmp_path):
    run("markers", results, "--count", 2, "-o", tmp_path / "order.xlsx")
    assert openpyxl.load_workbook(tmp_path / "order.xlsx").active.max_row == 3


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["show", "999"], 1, "no variant '999'"),
        (["differences"], 1, "two groups"),
        (["differences", "--label", "x*=a"], 1, "no sample matches"),
        (["variants", "--min-phi", "3"], 2, "--min-phi"),
        (["markers", "--min-depth", "9", "--max-depth", "3"], 2, "least depth"),
        (["compare", "nowhere"], 1, "nowhere: not a folder of results"),
    ],
)
def test_refusals(results, arguments, status, words):
    outcome = run(arguments[0], results, *arguments[1:])
    assert outcome.exit_code == status and words in outcome.stderr


def test_a_closed_pipe_ends_it_quietly_and_numba_is_never_loaded(results):
    script = "import sys; sys.modules['numba'] = None; from bubblecall.app.cli import main; main()"
    command = [sys.executable, "-c", script, "results", "export", results.folder, "variants.vcf"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)
