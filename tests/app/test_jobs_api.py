"""The jobs API, as far as it goes without a worker."""

import hashlib

import pytest

READS = ("a.fq", b"@r\nACGT\n+\nIIII\n")


@pytest.fixture
def api(make_app):
    return make_app()


def stored(api, folder):
    return list(getattr(api.app.state.service.store.folders, folder).iterdir())


def test_a_job_is_accepted_even_while_redis_is_down(api):
    response = api.post_job([READS], parameters={"kmer_size": 21}, name="trial")
    assert response.status_code == 202
    job = api.get(response.headers["location"]).json()
    assert (job["id"], job["state"], job["name"]) == (response.json()["id"], "queued", "trial")
    assert job["parameters"]["kmer_size"] == 21
    [file] = job["samples"][0]["files"]
    assert (file["name"], file["size"], file["sha256"]) == ("a.fq", 15, hashlib.sha256(READS[1]).hexdigest())
    assert [path.read_bytes() for path in stored(api, "files")] == [READS[1]]
    assert api.get("/readyz").json() == {"database": True, "redis": False, "data_dir": True, "workers": 0}
    assert (api.get("/readyz").status_code, api.get("/healthz").status_code) == (503, 200)


@pytest.mark.parametrize(
    ("parameters", "field"),
    [
        ({"kmer_size": 30}, "parameters.kmer_size"),
        ({"kmer_size": "long"}, "parameters.kmer_size"),
        ({"min_count": 0}, "parameters.min_count"),
        ({"min_count": [2, 3]}, "parameters.min_count"),
        ({"kmer-size": 21}, "parameters.kmer-size"),
        ([1], "parameters"),
    ],
)
def test_a_bad_parameter_is_refused_by_name_and_nothing_is_kept(api, parameters, field):
    response = api.post_job([READS], parameters=parameters)
    assert response.status_code == 422
    assert [problem["field"] for problem in response.json()["error"]["fields"]] == [field]
    assert stored(api, "files") == stored(api, "incoming") == []


def test_jobs_are_listed_in_pages_newest_first(api):
    ids = [api.submit([READS]) for _ in range(3)]
    api.post(f"/api/v1/jobs/{ids[0]}/cancel")
    page = api.get("/api/v1/jobs?limit=2&offset=1").json()
    assert ([job["id"] for job in page["items"]], page["total"]) == ([ids[1], ids[0]], 3)
    assert [job["id"] for job in api.get("/api/v1/jobs?state=cancelled").json()["items"]] == [ids[0]]
    assert api.get("/api/v1/jobs?limit=0").json()["error"]["fields"][0]["field"] == "limit"


def test_a_rerun_shares_the_reads_until_the_last_job_is_deleted(api):
    first = api.submit([READS], parameters={"kmer_size": 21})
    second = api.post(f"/api/v1/jobs/{first}/rerun", json={"parameters": {"max_indel": 5}}).json()
    assert (second["parameters"]["kmer_size"], second["parameters"]["max_indel"], second["source_id"]) == (21, 5, first)
    third = api.submit([], file_ids=second["samples"][0]["files"][0]["id"])
    for job_id in (first, second["id"], third):
        assert len(stored(api, "files")) == 1
        assert api.delete(f"/api/v1/jobs/{job_id}").status_code == 204
        assert api.get(f"/api/v1/jobs/{job_id}").json()["error"]["code"] == "not_found"
    assert stored(api, "files") == []


def test_an_unfinished_job_has_no_downloads(api):
    response = api.get(f"/api/v1/jobs/{api.submit([READS])}/files/variants.vcf")
    assert (response.status_code, response.json()["error"]["code"]) == (409, "no_results")


def test_the_docs_need_no_other_host(api):
    page = api.get("/api/docs").text
    assert "://" not in page
    assert api.get("/api/docs/assets/swagger-ui-bundle.js").status_code == 200
    assert "multipart/form-data" in str(api.get("/api/openapi.json").json()["paths"]["/api/v1/jobs"]["post"])


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://localhost", "Sec-Fetch-Site": "same-origin"}, 202),
        ({"Host": "[::1]:8000"}, 202),
        ({"Host": "rebound.example"}, 400),
        ({"Origin": "http://localhost:9999"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
    ],
)
def test_without_accounts_other_sites_are_refused(api, headers, status):
    assert api.post("/api/v1/jobs", files={"reads": READS}, headers=headers).status_code == status


def test_metrics_count_jobs_and_requests(api):
    api.job(api.submit([READS]))
    lines = api.get("/metrics").text.splitlines()
    assert 'bubblecall_jobs{state="queued"} 1.0' in lines
    assert "bubblecall_workers 0.0" in lines
    assert 'bubblecall_request_seconds_count{method="GET",route="get_job",status="200"} 1.0' in lines
