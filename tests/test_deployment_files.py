"""The container files, as far as they can be checked without a container engine."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from ruamel.yaml import YAML
from typer.main import get_command

from bubblecall.app.cli import app
from bubblecall.settings import ENV_PREFIX, Settings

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
