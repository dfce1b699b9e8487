"""Uploads, and how they become samples."""

import hashlib
import io
import json
import random
import tracemalloc

import httpx
import openpyxl
import pytest

RECORD = b"@r\nACGT\n+\nIIII\n"
FORM = {"Content-Type": "multipart/form-data; boundary=cut"}


@pytest.fixture
def api(make_app):
    return make_app()


def files(*names):
    return [(name, RECORD * (number + 1)) for number, name in enumerate(names)]


def grouping(api, reads, **options):
    samples = api.job(api.submit(reads, **options))["samples"]
    return {
        sample["name"]: [(file["name"], file["size"] // len(RECORD)) for file in sample["files"]] for sample in samples
    }


def refusal(api, response, status=422):
    assert response.status_code == status, response.text
    folders = api.app.state.service.store.folders
    assert [*folders.files.iterdir(), *folders.incoming.iterdir()] == []
    return response.json()["error"]["message"]


def test_mates_are_grouped_and_equal_names_stay_apart(api):
    assert grouping(api, files("a_R2.fq.gz", "a_R1.fq.gz", "b.fq", "b.fq")) == {
        "a": [("a_R1.fq.gz", 2), ("a_R2.fq.gz", 1)],
        "b": [("b.fq", 3)],
        "b_2": [("b.fq", 4)],
    }


@pytest.mark.parametrize(
    ("sent", "shown"),
    [
        ('=é "x"; a|b.fq', '=é "x"; a|b.fq'),
        ("../../up.fq", "up.fq"),
        ("C:\\runs\\w.fq", "w.fq"),
        ("日本.fq", "日本.fq"),
    ],
)
def test_a_file_name_is_only_text(api, sent, shown):
    assert list(grouping(api, files(sent)).values()) == [[(shown, 1)]]


def workbook(rows):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "sheet",
    [
        "sample,fastq_1,fastq_2\nété,x.fq,y.fq\n".encode(),
        "[Header]\r\nSample;Files\r\nété;x.fq y.fq\r\n".encode("utf-16"),
        workbook([["sample", "files"], ["été", "x.fq, y.fq"]]),
        json.dumps([{"name": "été", "files": ["x.fq", 1]}]).encode(),
        json.dumps([{"name": "été", "files": [0, 1]}], indent=2).encode("utf-16"),
    ],
    ids=["csv", "utf-16", "xlsx", "json", "powershell json"],
)
def test_a_sheet_sets_the_samples(api, sheet):
    assert grouping(api, files("x.fq", "y.fq"), sheet=("sheet", sheet)) == {"été": [("x.fq", 1), ("y.fq", 2)]}


def test_a_guessed_code_page_is_a_warning(api):
    job_id = api.submit(files("x.fq"), sheet=("s.csv", "sample,files\nété,x.fq\n".encode("cp1252")))
    assert [warning["code"] for warning in api.job(job_id)["warnings"]] == ["sheet_encoding"]


def test_a_sheet_cannot_name_a_file_on_the_server(api, tmp_path):
    (tmp_path / "private.fq").write_bytes(RECORD)
    table = f"sample,files\na,x.fq\na,{tmp_path}/private.fq\n"
    listed = json.dumps([{"name": "a", "files": [0, f"{tmp_path}/private.fq"]}])
    for sheet in (table, listed):
        assert "private.fq" in refusal(api, api.post_job(files("x.fq"), sheet=("s", sheet.encode())))
    master = f"sample,files\na,x.fq\nb,{tmp_path}/private.fq\n"
    job = api.post_job(files("x.fq"), sheet=("s", master.encode())).json()
    assert [sample["name"] for sample in job["samples"]] == ["a"]
    assert job["warnings"][0]["message"].endswith("not in this job: b.")


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        ([{"name": "a", "files": [0]}], "no sample has x.fq"),
        ([{"name": "a", "files": ["x.fq"]}], "several files have that name"),
        ([{"name": "a", "files": [0, 1, 2]}], "no such file"),
        ([{"name": "a", "files": [0]}, {"name": "a", "files": [1]}], "samples: two samples are named 'a'"),
        ([{"name": " ", "files": [0, 1]}], "has no name"),
        ([{"name": "a", "files": [0, 1], "ploidy": 9}], "samples.0.ploidy: "),
    ],
)
def test_a_wrong_list_of_samples_is_explained(api, samples, message):
    assert message in refusal(api, api.post_job(files("x.fq", "x.fq"), samples=json.dumps(samples)))


def test_a_file_that_is_not_reads_fails_its_job_at_once_and_the_others_are_kept(api):
    job = api.post_job([("a.fq", RECORD), ("b.fq.gz", b"<!DOCTYPE html><html>Not found</html>")]).json()
    assert (job["state"], job["error"]["kind"], job["error"]["file"]) == ("failed", "input", "b.fq.gz")
    assert "HTML" in job["error"]["message"]
    assert api.job(api.submit([], file_ids=job["samples"][0]["files"][0]["id"]))["state"] == "queued"


def test_common_slips_with_curl_are_explained(api):
    def post(**fields):
        return api.post("/api/v1/jobs", files=fields)

    assert "reads=@path" in refusal(api, post(reads=(None, "a.fq")))
    assert "read: is not a field" in refusal(api, post(read=("a.fq", RECORD)))
    assert "parameters: must be JSON" in refusal(api, post(reads=("a.fq", RECORD), parameters=(None, "k=31")))
    assert "reads: add at least one" in refusal(api, post(name=(None, "empty")))
    assert "multipart" in refusal(api, api.post("/api/v1/jobs", json={}), 415)
    assert "file_ids" in refusal(api, post(reads=("a.fq", RECORD), file_ids=(None, "0" * 24)))


def form_around(chunks):
    yield b'--cut\r\nContent-Disposition: form-data; name="reads"; filename="a.fq"\r\n\r\n'
    yield from chunks
    yield b"\r\n--cut--\r\n"


def test_a_form_that_is_cut_short_makes_no_job(api):
    body = b"".join(form_around([RECORD]))
    for length in range(0, len(body) - len(b"\r\n"), 5):
        refusal(api, api.post("/api/v1/jobs", content=body[:length], headers=FORM), 400)


def test_the_size_limit_holds_with_and_without_a_declared_length(make_app):
    api = make_app(max_upload="1K")
    assert "1,024 bytes" in refusal(api, api.post_job([("a.fq", RECORD * 100)]), 413)
    refusal(api, api.post("/api/v1/jobs", content=form_around([RECORD] * 100), headers=FORM), 413)


def test_reads_sent_as_the_sheet_are_not_held_in_memory(api):
    assert "`samples` is too long" in refusal(api, api.post_job(files("a.fq"), sheet=("b.fq", RECORD * 1_200_000)), 413)


@pytest.mark.anyio
@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_an_upload_is_streamed(api, anyio_backend):
    chunk = random.Random(1).randbytes(99_990) + b"\r\n--cu\r\n--"

    async def body():
        for piece in form_around([chunk] * 500):
            yield piece

    async with httpx.AsyncClient(transport=httpx.ASGITransport(api.app), base_url="http://localhost") as client:
        await client.post("/api/v1/jobs", files={"reads": ("warm.fq", RECORD)})
        tracemalloc.start()
        response = await client.post("/api/v1/jobs", content=body(), headers=FORM)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert response.json()["samples"][0]["files"][0]["sha256"] == hashlib.sha256(chunk * 500).hexdigest()
    assert peak < 10_000_000
