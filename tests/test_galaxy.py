"""The wrapper's own tests, run without a Galaxy server: its templates are filled in here as Galaxy would."""

import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import get_args
from xml.etree import ElementTree

import pytest
from Cheetah.Template import Template

from bubblecall import __version__
from bubblecall.engine import Parameters
from bubblecall.engine.model.parameters import LibraryKind, Method

FOLDER = Path(__file__).parents[1] / "galaxy"
TOOL = ElementTree.parse(FOLDER / "bubblecall.xml").getroot()
TOKENS = {token.get("name"): token.text for token in TOOL.iter("token")}


class Dataset(str):
    def __new__(cls, name):
        dataset = super().__new__(cls, FOLDER / "test-data" / name)
        dataset.element_identifier = name
        return dataset


def values(inputs, given):
    """The value of each input: the test's, or else the default."""
    found = {}
    for item in inputs:
        name = item.get("name") or item.get("argument")[2:].replace("-", "_")
        chosen = given.find(f"*[@name='{name}']") if given is not None else None
        if item.tag == "section":
            found[name] = values(item, chosen)
        elif item.tag == "conditional":
            switch = values(item[:1], chosen)
            found[name] = switch | values(item.find(f"when[@value='{next(iter(switch.values()))}']"), chosen)
        else:
            found[name] = default(item) if chosen is None else value(item, chosen)
    return found


def default(item):
    selected = item.find("option[@selected]")
    return (item if selected is None else selected).get("value", "")


def value(item, chosen):
    if item.get("type") == "data_collection":
        return [
            SimpleNamespace(
                element_identifier=pair.get("name"),
                **{mate.get("name"): Dataset(mate.get("value")) for mate in pair[0]},
            )
            for pair in chosen[0]
        ]
    if item.get("type") == "data":
        datasets = [Dataset(name) for name in chosen.get("value").split(",")]
        return datasets if item.get("multiple") else datasets[0]
    return chosen.get("value")


def run_tool(inputs, folder):
    def filled(path):
        text = TOOL.find(path).text.replace("@SAMPLES@", TOKENS["@SAMPLES@"])
        return str(Template(text, searchList=[inputs | {"sheet": folder / "sheet"}]))

    (folder / "sheet").write_text(filled("configfiles/configfile"))
    command = f'bubblecall() {{ "{sys.executable}" -m bubblecall "$@"; }}; ' + filled("command").replace("\n", " ")
    environment = os.environ | {"GALAXY_MEMORY_MB": "2000", "PYTHONPATH": str(FOLDER.parent)}
    subprocess.run(["bash", "-c", command], cwd=folder, env=environment, check=True)
    return {data.get("name"): (folder / data.get("from_work_dir")).read_text() for data in TOOL.iter("data")}


@pytest.mark.parametrize("case", list(TOOL.find("tests")))
def test_the_wrappers_tests_pass(case, tmp_path):
    outputs = run_tool(values(TOOL.find("inputs"), case), tmp_path)
    for output in case.iter("output"):
        text = outputs[output.get("name")]
        for check in output.find("assert_contents"):
            pattern = check.get("expression") or re.escape(check.get("text"))
            assert len(re.findall(pattern, text)) == int(check.get("n", 1)), pattern


def test_dataset_names_stay_text(tmp_path):
    inputs = values(TOOL.find("inputs"), TOOL.find("tests")[0])
    for dataset in inputs["reads"]["samples"]:
        dataset.element_identifier = """it's "$(x)", é"""
    assert """\tit's "$(x)", é\tit's "$(x)", é_2\n""" in run_tool(inputs, tmp_path)["vcf"]


def test_the_wrapper_follows_the_parameters():
    assert TOKENS["@TOOL_VERSION@"] == __version__
    options = {item.get("argument")[2:].replace("-", "_"): item for item in TOOL.iterfind(".//param[@argument]")}
    assert set(options) - set(Parameters.model_fields) == {"reference"}
    assert {option.get("value") for option in options["method"]} == set(get_args(Method))
    assert {option.get("value") for option in options["library"]} == {"auto", *get_args(LibraryKind)}
    for name, field in Parameters.model_fields.items():
        if name in options and default(options[name]):
            assert default(options[name]) == str(field.default)
        if name in options and options[name].get("type") == "integer":
            limits = [getattr(item, end) for item in field.metadata for end in ("ge", "le") if hasattr(item, end)]
            assert [int(options[name].get(end)) for end in ("min", "max")] == limits
