"""Schemathesis sends the API what its schema allows and what it does not. Nothing may give a server error.

SCHEMATHESIS_EXAMPLES=100 makes a deeper run, with a new seed and every boundary value.
"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

from tests.access.people import READS, Site, begin_upload

DEEPER = os.environ.get("SCHEMATHESIS_EXAMPLES")
HOOKS = """import schemathesis
schemathesis.serializer.alias("application/offset+octet-stream", "application/octet-stream")"""


def test_no_request_gives_a_server_error(start_server, postgres, results, receiver, tmp_path):
    """On PostgreSQL, which takes less than SQLite. There is no worker, and only a worker ever calls out."""
    (share := tmp_path / "share").mkdir()
    (share / READS[0]).write_bytes(READS[1])
    server = start_server(
        "web",
        accounts=True,
        database_url=postgres.new_database(),
        redis_url=f"unix://{tmp_path}/none",
        import_folders=f"sequencer={share}",
        webhook_hosts=receiver.host,
        quota_per_user="1G",
    )
    site = Site(server=server)
    client = site.script("fuzzer")
    job_id = site.finished_job(results, "fuzzer", "job")
    # Made-up ids end at a 404, so real ones are filled in. Only DELETE goes without, so that they stay.
    real = {
        "job_id": job_id,
        "other_id": job_id,
        "variant_id": client.get(f"/api/v1/jobs/{job_id}/variants").json()["items"][0]["id"],
        "file_id": begin_upload(client, 1_000_000),
        "webhook_id": client.post("/api/v1/webhooks", json={"url": receiver.url}).json()["id"],
        "folder": "sequencer",
    }
    parameters = ", ".join(f'"path.{name}" = {json.dumps(str(value))}' for name, value in real.items())
    (tmp_path / "hooks.py").write_text(HOOKS)
    config = f'hooks = "hooks"\n[[operations]]\nexclude-method = "DELETE"\nparameters = {{ {parameters} }}\n'
    (tmp_path / "schemathesis.toml").write_text(config)

    depth = ["--phases=examples,fuzzing", "--max-examples=8", "--seed=1"]
    command = [
        *[Path(sys.executable).with_name("schemathesis"), "run", f"{server.url}/api/openapi.json"],
        *["--include-path-regex=^/api/v1/", "--checks=not_a_server_error", "--max-redirects=0"],
        *["--header", f"Authorization: {client.headers['authorization']}", "--header", "Tus-Resumable: 1.0.0"],
        *["--suppress-health-check=all", "--generation-database=none", "--request-timeout=120", "--no-color"],
        *(["--phases=examples,coverage,fuzzing", f"--max-examples={DEEPER}"] if DEEPER else depth),
    ]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | {"no_proxy": "*"}, capture_output=True, text=True)
    print(done.stdout)
    assert done.returncode == 0, done.stderr + server.log
    assert "Traceback" not in server.log and receiver.messages == []
    answered = re.findall(r'_count\{method="\w+",route="(\w+)",status="2', client.get("/metrics").text)
    assert {"list_variants", "rerun_job", "create_upload", "list_deliveries"} <= set(answered), "it got nowhere"
