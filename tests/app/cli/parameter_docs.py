"""Write docs/parameters.md from the parameters model: `python -m tests.app.cli.parameter_docs`."""

from pathlib import Path

from bubblecall.app.cli.options import flags_of
from bubblecall.engine.model.parameters import Parameters, option_of

PAGE = Path(__file__).parents[3] / "docs" / "parameters.md"

INTRODUCTION = """\
# Parameters

<!-- Generated from bubblecall/engine/model/parameters.py by `python -m tests.app.cli.parameter_docs`. -->

The form, the API and the [command line](command-line.md) take the same parameters. The API takes them by name, as
JSON: `{"kmer_size": 25, "min_count": [3, 5]}`. A [sample sheet](samples.md#sample-sheets) can set some for each sample.

| Name | Flags | Values | Default | Methods | Meaning |
| --- | --- | --- | --- | --- | --- |
"""


def values(schema):
    if "anyOf" in schema:
        return ", or ".join(values(form) for form in schema["anyOf"] if form.get("type") != "null")
    if schema.get("type") == "array":
        return "a list"
    if "enum" in schema or "const" in schema:
        return ", ".join(f"`{choice}`" for choice in schema.get("enum") or [schema["const"]])
    if "minimum" in schema:
        return f"{schema['minimum']:,} " + (f"to {schema['maximum']:,}" if "maximum" in schema else "or more")
    return "on, off" if schema["type"] == "boolean" else schema["type"]


def default(value):
    if isinstance(value, bool):
        return "on" if value else "off"
    return "empty" if value is None else f"`{value}`"


def page():
    text = INTRODUCTION
    schemas = Parameters.model_json_schema()["properties"]
    for name, field in Parameters.model_fields.items():
        flags = ", ".join(f"`{flag}`" for flag in flags_of(name))
        methods = ", ".join(option_of(name).methods or ["all"])
        cells = [f"`{name}`", flags, values(schemas[name]), default(field.default), methods, field.description]
        text += f"| {' | '.join(cells)} |\n"
    return text


if __name__ == "__main__":
    PAGE.write_text(page())
