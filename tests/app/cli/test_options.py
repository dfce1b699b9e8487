import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from bubblecall import __version__
from bubblecall.app.cli import COMMANDS, app
from bubblecall.app.cli.options import parse_size, with_parameters
from bubblecall.engine import Parameters
from tests.app.cli import parameter_docs


def parse(line):
    seen, probe = [], typer.Typer()

    @probe.command()
    @with_parameters
    def command(parameters: Parameters):
        seen.append(parameters)

    result = CliRunner().invoke(probe, line.split(), env={"COLUMNS": "200"})
    return seen[0] if seen else result


def test_the_defaults_are_the_model_s_own():
    assert parse("") == Parameters()
    assert parse("").model_fields_set == set()


def test_short_and_long_flags_reach_their_fields():
    expected = Parameters(
        kmer_size=25,
        min_count=[2, 4],
        max_count=900,
        branching=2,
        max_symmetrical=4,
        max_snps=1,
        max_indel=9,
        max_ambiguity=7,
        max_mismatches=3,
        drop_low_complexity=True,
        contigs=True,
        no_genotypes=True,
    )
    assert parse("-k 25 -c 2,4 -C 900 -b 2 -s 4 -P 1 -D 9 -a 7 -d 3 -l -T -n") == expected
    assert parse("--kmer-size=25 --quality-offset 64") == Parameters(kmer_size=25, quality_offset="64")
    assert parse("--ploidy 8").ploidy == 8


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("-k 30", "--kmer-size: must be odd"),
        ("-k many", "--kmer-size: should be a valid integer"),
        ("-c 0", "--min-count: should be greater than or equal to 1"),
        ("-c 3,0", "--min-count: should be greater than or equal to 1"),
        ("-c 3,x", "--min-count: should be a valid integer"),
        ("--ploidy 9", "--ploidy: should be 1, 2, 3, 4, 5, 6, 7, 8 or 'pool'"),
        ("--method magic", "--method: should be 'haplotypes'"),
    ],
)
def test_a_bad_value_names_its_flag(line, message):
    result = parse(line)
    assert (result.exit_code, message in result.output) == (2, True), result.output


def test_sizes():
    assert [parse_size(text) for text in ("400M", "1.5g", "2 GiB")] == [400 << 20, 3 << 29, 2 << 30]
    for text in ("400", "0M", "-1G", "lots"):
        with pytest.raises(typer.BadParameter):
            parse_size(text)


def test_the_parameters_page_is_current():
    assert parameter_docs.PAGE.read_text() == parameter_docs.page(), "run python -m tests.app.cli.parameter_docs"


def test_version_and_help():
    assert CliRunner().invoke(app, ["--version"]).output == f"bubblecall {__version__}\n"
    listing = CliRunner().invoke(app, ["--help"]).output
    assert all(f" {name} " in listing for name in COMMANDS)


def test_a_mistyped_command_gets_a_suggestion():
    assert "'call'" in CliRunner().invoke(app, ["cal"]).output


def test_call_starts_without_the_service_s_libraries():
    heavy = "{'fastapi', 'sqlalchemy', 'celery', 'pysam', 'openpyxl', 'numba', 'rich'}"
    code = f"import sys, bubblecall.app.cli.call; print(*{heavy} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"
