"""A misspelt query parameter must not pass for no filter."""

import re

import pytest
from fastapi.routing import iter_route_contexts

from bubblecall.app.near_misses import nearest
from tests.access.people import READS, refusal
from tests.access.test_every_route import World


@pytest.fixture
def world(make_site, results, tmp_path):
    return World(make_site(webhook_hosts="lims.invalid", import_folders={"sequencer": str(tmp_path)}), results)


@pytest.mark.parametrize(
    "typo", ["externalid", "externalId", "external-id", "EXTERNAL_ID", "external_ids", "extrenal_id", "external_id[]"]
)
def test_a_typo_gives_no_other_orders_job(site, typo):
    lims = site.script("lims")
    lims.submit([READS], external_id="another order")
    response = lims.get("/api/v1/jobs", params={typo: "x"})
    assert refusal(response) == (422, "invalid") and "Did you mean external_id?" in response.text
    assert response.json()["error"]["fields"][0]["field"] == typo


def test_names_that_clients_add_are_still_ignored(site):
    added = dict.fromkeys(
        ["_", "t", "ts", "timestamp", "nocache", "format", "utm_source", "fbclid", "api_version"], "1"
    )
    for path in ("/api/v1/jobs", "/api/v1/files", "/jobs", "/library", "/healthz"):
        assert site.script("lims").get(path, params=added).status_code == 200


def test_the_nearest_name_is_the_one_offered():
    known = ["state", "name", "min_depth", "max_depth"]
    assert [nearest(name, known) for name in ("status", "nmae", "maxdepth", "")] == ["state", "name", "max_depth", None]


def test_every_parameter_of_every_route_is_guarded(world, monkeypatch):
    """The API's are those that it documents. A page's are those that it is seen to read."""
    parameters = {
        (method.upper(), path, parameter["name"])
        for path, operations in world.site.app.openapi()["paths"].items()
        for method, operation in operations.items()
        for parameter in operation.get("parameters", [])
        if parameter["in"] == "query"
    }
    pages = [route.path for route in iter_route_contexts(world.site.app.routes) if "GET" in (route.methods or ())]
    with monkeypatch.context() as patch:
        for path in filter(lambda path: not re.match("/(api|shared)", path), pages):
            noting = lambda _, name, default=None, path=path: parameters.add(("GET", path, name)) or default  # noqa: E731
            patch.setattr("starlette.datastructures.QueryParams.get", noting)
            world.ask(world.alice, "GET", path)
    assert {("GET", "/jobs/{job_id}", "min_qual"), ("GET", "/jobs", "page"), ("GET", "/login", "next")} < parameters
    for method, path, name in parameters:
        response = world.ask(world.alice, method, f"{path}?{name.upper()}=1")
        assert response.status_code == 422 and f"Did you mean {name}?" in response.text, (path, name)
        assert "Did you mean" not in world.ask(world.alice, method, f"{path}?{name}=%00").text, (path, name)
