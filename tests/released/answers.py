"""Asking a service about its stored jobs, and comparing what two versions answer."""

import csv

import pytest

# Left out: prose that may be reworded, and principal components, whose signs depend on the linear algebra library.
UNSTABLE = {"summary": ("methods", "warnings"), "relatedness": ("components", "limits")}


def ask(client, job_id, question):
    """The answer to a GET below the job's address. Files are parsed, so that they can gain fields as JSON can."""
    response = client.get(f"/api/v1/jobs/{job_id}/{question}".rstrip("/"))
    assert response.status_code == 200, f"{question}: {response.text}"
    route = question.partition("?")[0]
    if route.endswith(".vcf"):
        return vcf_records(response.text)
    if route.endswith(".tsv"):
        return list(csv.DictReader(response.text.splitlines(), delimiter="\t"))
    if route.endswith((".fa", ".nwk")):
        return response.text.splitlines()
    return {name: value for name, value in response.json().items() if name not in UNSTABLE.get(route, ())}


def vcf_records(text):
    """Without the header, which names the version."""
    records = list(csv.DictReader((line for line in text.splitlines() if not line.startswith("##")), delimiter="\t"))
    for record in records:
        samples, keys = list(record)[9:], record.pop("FORMAT").split(":")
        record["INFO"] = dict(item.partition("=")[::2] for item in record["INFO"].split(";"))
        record |= {sample: dict(zip(keys, record[sample].split(":"), strict=False)) for sample in samples}
    return records


def assert_still_holds(released, current, where):
    """Every released field has its value still. Objects may have gained fields."""
    if isinstance(released, dict):
        assert isinstance(current, dict), where
        for name, value in released.items():
            assert name in current, f"{where}.{name} is gone"
            assert_still_holds(value, current[name], f"{where}.{name}")
    elif isinstance(released, list):
        assert isinstance(current, list) and len(current) == len(released), f"{where}: {current} was {released}"
        for number, value in enumerate(released):
            assert_still_holds(value, current[number], f"{where}[{number}]")
    else:
        expected = pytest.approx(released) if isinstance(released, float) else released
        assert current == expected, f"{where}: {current!r} was {released!r}"
