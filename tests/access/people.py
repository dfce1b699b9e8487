"""Users of a service with accounts, and what they do."""

import base64
import re

from sqlalchemy import update

from bubblecall.app.services import accounts, keys, logins
from bubblecall.app.visitors import LOGIN_COOKIE
from bubblecall.store.models import Job, StoredFile
from tests.conftest import InProcessClient
from tests.results import add_job
from tests.services import Client

READS = ("a.fq", b"@r\nACGT\n+\nIIII\n")
PASSWORD = "correct horse battery"
TUS = {"Tus-Resumable": "1.0.0"}
PIECE = TUS | {"Content-Type": "application/offset+octet-stream"}


class Site:
    """The app in this process, given its first client, or else a running server."""

    def __init__(self, client=None, server=None):
        self.app, self.server = client and client.app, server
        self.store = server.open_store() if server else self.app.state.service.store

    def stranger(self, **options):
        if self.server:
            return Client(self.server.url, **options)
        return InProcessClient(self.app, base_url="http://localhost", follow_redirects=False, **options)

    def user(self, name, password=None, **columns):
        with self.store.read() as session:
            found = accounts.find_user(session, name)
        return found or accounts.add_user(self.store, name, password, **columns)

    def key(self, name, **columns):
        return keys.create_key(self.store, self.user(name, **columns), "test")

    def script(self, name, **columns):
        """A client with the user's API key."""
        return self.stranger(headers={"Authorization": f"Bearer {self.key(name, **columns)}"})

    def login_cookie(self, name, **columns):
        return {LOGIN_COOKIE: logins.start_login(self.store, self.user(name, **columns))}

    def browser(self, name, **columns):
        """A client that is signed in, and sends its CSRF token as the pages' scripts do."""
        client = self.stranger(cookies=self.login_cookie(name, **columns))
        client.headers["X-CSRF-Token"] = csrf_token(client)
        return client

    def finished_job(self, results, owner, name):
        """The id of a job that holds a copy of these results."""
        job_id, file_id = add_job(self.store, results, name), upload(self.script(owner), f"{name}.fq")
        with self.store.write() as session:
            job = session.get(Job, job_id)
            job.files = [file := session.get(StoredFile, file_id)]
            job.samples = [sample | {"files": [{"path": file_id, "name": file.name}]} for sample in job.samples]
            job.owner_id, job.outputs = file.owner_id, [{"name": "variants.vcf", "size": 1, "sha256": "0" * 64}]
        return job_id

    def set_all(self, table, **values):
        with self.store.write() as session:
            session.execute(update(table).values(values))

    def files_on_disk(self):
        return sorted(path.name for path in self.store.folders.files.iterdir())


def csrf_token(client):
    return re.search(r'data-csrf="(\w+)"', client.get("/account").text)[1]


def shown_secret(response):
    return re.search(r'<code class="secret">(.*?)</code>', response.text)[1]


def refusal(response):
    return response.status_code, response.json()["error"]["code"]


def create_upload(client, size, **metadata):
    encoded = ",".join(f"{key} {base64.b64encode(value.encode()).decode()}" for key, value in metadata.items())
    return client.post("/api/v1/uploads", headers=TUS | {"Upload-Length": str(size), "Upload-Metadata": encoded})


def begin_upload(client, size, filename="a.fq", **metadata):
    """The new file's id."""
    return create_upload(client, size, filename=filename, **metadata).raise_for_status().headers["location"][-24:]


def send_piece(client, file_id, offset, content):
    return client.patch(f"/api/v1/uploads/{file_id}", headers=PIECE | {"Upload-Offset": str(offset)}, content=content)


def offset_of(client, file_id):
    return int(client.head(f"/api/v1/uploads/{file_id}", headers=TUS).raise_for_status().headers["upload-offset"])


def upload(client, name=READS[0], content=READS[1]):
    file_id = begin_upload(client, len(content), name)
    send_piece(client, file_id, 0, content).raise_for_status()
    return file_id


def library_file(client, file_id):
    return client.get(f"/api/v1/files/{file_id}").raise_for_status().json()
