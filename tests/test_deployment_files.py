"""The container files and the pins, as far as they can be checked without a container engine or a network."""

import os
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from ruamel.yaml import YAML
from typer.main import get_command

from bubblecall.app.cli import app
from bubblecall.settings import ENV_PREFIX, Settings
from tests.tools import program

ROOT = Path(__file__).parent.parent
COMPOSE, DOCKERFILE = ROOT / "docker-compose.yml", (ROOT / "Dockerfile").read_text()
SERVICES = YAML(typ="safe").load(COMPOSE)["services"]


def test_the_compose_file_meets_the_specification():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


@pytest.mark.parametrize("service", SERVICES.values(), ids=list(SERVICES))
def test_each_service_has_a_health_check_and_is_not_root(service):
    assert service["healthcheck"]["test"]
    assert (service.get("user") or re.findall(r"(?m)^USER (\w+)", DOCKERFILE)[-1]) not in ("root", "0")
    assert "user" in service or service["build"] == "."


def test_no_secret_has_a_default():
    assert set(re.findall(r"\$\{\w+(.?.?)", COMPOSE.read_text())) == {":?"}


def test_the_commands_and_settings_exist():
    for name, *arguments in (SERVICES["web"]["command"], SERVICES["worker"]["healthcheck"]["test"][2:]):
        assert get_command(app).get_command(None, name).make_context(name, arguments).params
    named = set(re.findall(rf"{ENV_PREFIX}(\w+)", COMPOSE.read_text() + DOCKERFILE))
    assert {name.lower() for name in named} <= {*Settings.model_fields, "cache_dir"}


def dependencies():
    return [
        Requirement(line) for line in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    ]


def test_every_dependency_is_pinned_within_its_bounds_and_no_address_is_named():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    assert all(re.fullmatch(r"[\w-]+==[\w.]+( ; [^/]+)?", line) for line in lines)
    for wanted in dependencies():
        pins = [
            line.split()[0].split("==")[1] for line in lines if line.startswith(f"{canonicalize_name(wanted.name)}==")
        ]
        assert pins and all(pin in wanted.specifier for pin in pins), f"{wanted}: run `make pins`"


def test_make_run_and_the_image_install_the_pins(tmp_path):
    command = [program("make"), "--dry-run", "run", f"VENV={tmp_path}"]
    planned = subprocess.check_output(command, cwd=ROOT, env={"PATH": os.environ["PATH"]}, text=True)
    assert "--constraint constraints.txt --editable ." in planned
    assert "--constraint /src/constraints.txt /src" in DOCKERFILE
    copied = re.search(r"COPY (.*) /src/\n", DOCKERFILE)[1].split()
    assert "constraints.txt" in copied and all(f"!{name}\n" in (ROOT / ".dockerignore").read_text() for name in copied)


@pytest.mark.parametrize(
    ("name", "broken"), [("pysam", "0.23.0"), ("typer", "0.15.0"), ("fastapi", "0.115.0"), ("psycopg", "3.2.0")]
)
def test_versions_that_are_known_to_break_it_are_below_the_bounds(name, broken):
    assert [broken in each.specifier for each in dependencies() if each.name == name] == [False]


@pytest.mark.parametrize(
    ("machine", "python", "left_out"),
    [("x86_64", "3.12", []), ("aarch64", "3.12", ["primer3-py"]), ("x86_64", "3.15", ["pybwa"])],
)
def test_what_has_no_wheel_is_not_required(machine, python, left_out):
    system = {"sys_platform": "linux", "platform_machine": machine, "python_version": python}
    skipped = [each.name for each in dependencies() if each.marker and not each.marker.evaluate(system)]
    assert [name for name in skipped if name != "backports.zstd"] == left_out
