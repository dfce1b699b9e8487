"""The manual's proxy recipes as they are written, in Debian's nginx, with Chromium in front."""

import hashlib
import random
import re
import ssl
from urllib.parse import urljoin, urlsplit

import pytest
from playwright.sync_api import expect

from bubblecall.app.services.example import _read_sets
from tests.access.people import PASSWORD, Site, library_file, refusal, send_piece
from tests.browsing import download, follow, results_of, table_rows, watched_page
from tests.manual import recipes
from tests.servers import Nginx
from tests.services import Client, Server, wait_until

AT_THE_ROOT, UNDER_A_PATH = "At the root of a host name", "Under a sub-path"


class Deployment:
    def __init__(self, folder, heading, command="serve", inside="", beside="", **settings):
        """`inside` goes in the recipe's first location, and `beside` after it."""
        export, locations = recipes("proxy.md", heading)
        self.nginx = Nginx(folder, locations.replace("{\n", "{\n" + inside, 1) + beside)
        self.root = urlsplit(re.fullmatch(r"export BUBBLECALL_PUBLIC_URL=(\S+)\n", export)[1]).path
        self.url, self.folder, self.command = self.nginx.url + self.root, folder, command
        self.settings = {"accounts": True, "public_url": self.url, **settings}
        if command == "web":
            self.settings["redis_url"] = f"unix://{folder}/none"
        self.start()

    def start(self):
        self.site = Site(server=Server(self.folder, self.command, self.nginx.upstream, **self.settings))

    def client(self, **headers):
        return Client(self.url, verify=ssl.create_default_context(cafile=self.nginx.certificate), headers=headers)

    def script(self, name, **columns):
        return self.client(Authorization=f"Bearer {self.site.key(name, **columns)}")

    def sign_in(self, page, name, path, **columns):
        self.site.user(name, PASSWORD, **columns)
        page.goto(self.url + path)
        page.get_by_label("Name").fill(name)
        page.get_by_label("Password").fill(PASSWORD)
        follow(page, "Sign in", "button")
        assert page.url == self.url + path


@pytest.fixture
def deploy(tmp_path):
    made = []
    yield lambda *arguments, **options: made.append(Deployment(tmp_path, *arguments, **options)) or made[-1]
    for each in made:
        each.site.server.stop()
        each.nginx.stop()


def addresses_in(html):
    return set(re.findall(r'(?:href|src|action|data-then)="([^"#]+)"|data-api="\w+ ([^"]+)"', html))


def walk(client, start):
    """Follow every link once for each kind of page, and give all the addresses that the pages hold."""
    seen, kinds, waiting = set(), set(), [start]
    while waiting:
        response = client.get(url := waiting.pop())
        assert response.status_code in (200, 409), url
        if not response.headers["content-type"].startswith("text/html"):
            continue
        seen |= {urljoin(url, "".join(each)) for each in addresses_in(response.text)}
        for link in re.findall(r'(?:href|src)="([^"#]+)"', response.text):
            link = urljoin(url, link.replace("&amp;", "&"))
            if (kind := re.sub(r"[0-9a-f]{24}|=[^&]*|\d+", "", link)) not in kinds:
                kinds.add(kind)
                waiting.append(link)
    return seen


@pytest.mark.parametrize("heading", [AT_THE_ROOT, UNDER_A_PATH])
def test_a_user_does_everything_through_the_proxy(deploy, browser, tmp_path, heading):
    (tmp_path / "share/run").mkdir(parents=True)
    service = deploy(heading, import_folders=f"sequencer={tmp_path}/share", webhook_hosts="lims.invalid")
    reads = [
        {"name": f"{i}.fq", "mimeType": "text/plain", "buffer": each} for i, each in enumerate(_read_sets().values())
    ]
    with watched_page(browser, f"{service.url}/") as page:
        page.on("dialog", lambda dialog: dialog.accept())
        service.sign_in(page, "ada", "/", is_admin=True)
        [cookie] = page.context.cookies()
        assert (cookie["path"], cookie["secure"]) == (f"{service.root}/", True)
        page.set_input_files("#reads", reads)
        page.get_by_role("button", name="Find variants").click()
        job_id = results_of(page)
        assert download(page, re.compile("^VCF")).startswith(b"##fileformat=VCF")

        follow(page, "Share")
        follow(page, "Make a read-only link", "button")
        with watched_page(browser, f"{service.url}/") as guest:
            guest.goto(page.get_by_label("Read-only link").input_value())
            assert download(guest, re.compile("^VCF")).startswith(b"##fileformat=VCF")

        addresses = walk(service.client(Cookie=f"{cookie['name']}={cookie['value']}"), f"{service.url}/")
        assert [address for address in addresses if not address.startswith(f"{service.url}/")] == []
        for path in ("/admin/users", "/library/import/sequencer?path=run", f"/jobs/{job_id}/markers", "/logout"):
            assert service.url + path in addresses

        follow(page, "Delete", "button")
        assert page.url == f"{service.url}/jobs"
        follow(page, "API")
        expect(page.get_by_text("/api/v1/jobs/example")).to_be_visible()
        page.goto(f"{service.url}/account")
        page.locator(".menu summary").click()
        follow(page, "Sign out", "button")
        assert (page.url, page.context.cookies()) == (f"{service.url}/login", [])

    lims = service.script("lims")
    accepted = lims.post_job([("large.fq", b"\n" * (3 << 20))])  # above nginx's own limit
    assert accepted.headers["location"] == f"{service.root}/api/v1/jobs/{accepted.json()['id']}"
    created = lims.post("/api/v1/uploads", headers={"Tus-Resumable": "1.0.0", "Upload-Length": "1"})
    assert created.headers["location"].startswith(f"{service.root}/api/v1/uploads/")
    assert lims.get("/api/v1/jobs/").headers["location"] == f"{service.url}/api/v1/jobs"
    assert refusal(lims.get("/api/v1/jobs/none")) == (404, "not_found")
    assert lims.get("/api/openapi.json").json().get("servers", [{"url": ""}]) == [{"url": service.root}]
    assert lims.get("/metrics").status_code == 403
    assert lims.head("/healthz").status_code == service.site.server.client.head("/readyz").status_code == 200


def test_an_upload_goes_on_where_it_was_after_the_502s_of_a_restart(deploy, browser, tmp_path):
    service, content = deploy(AT_THE_ROOT, "web"), random.Random(1).randbytes(2_000_000)
    (path := tmp_path / "reads.fq").write_bytes(content)
    script, file_ids = service.script("ada", password=PASSWORD, quota=len(content)), []

    def stop_after_half(route):
        if route.request.method == "PATCH" and not file_ids:
            file_ids.append(route.request.url[-24:])
            send_piece(script, file_ids[0], 0, content[:1_000_000])
            service.site.server.stop()
            return route.abort()
        route.continue_()

    def answered(method, status):
        return [request for request in service.nginx.requests() if (request[0], request[2]) == (method, status)]

    with watched_page(browser, service.url) as page:
        service.sign_in(page, "ada", "/library")
        page.route("**/api/v1/uploads/*", stop_after_half)
        page.set_input_files("[name=files]", path)
        wait_until(lambda: page.wait_for_timeout(1) or answered("HEAD", "502"), "a HEAD to fail")
        page.unroute_all()
        expect(page.get_by_text("The connection is lost. Trying again")).to_be_visible()
        service.start()
        expect(page.get_by_role("region", name="Files", exact=True)).to_contain_text("reads.fq")
    assert [request[3] for request in answered("PATCH", "204")] == ["0", "1000000"]
    assert library_file(script, file_ids[0])["sha256"] == hashlib.sha256(content).hexdigest()
    assert service.site.files_on_disk() == file_ids


def test_files_that_do_not_fit_together_leave_nothing_and_a_lost_answer_costs_no_quota(deploy, browser):
    service = deploy(AT_THE_ROOT, "web")
    files = [{"name": f"{name}.fq", "mimeType": "text/plain", "buffer": name.encode() * 1024} for name in "abc"]

    def lose_the_answer(route):
        route.fetch()
        route.fulfill(status=502)

    with watched_page(browser, service.url) as page:
        service.sign_in(page, "ada", "/library", quota=2048)
        page.set_input_files("[name=files]", files)
        expect(page.get_by_role("alert")).to_contain_text("These 3 files: You use 0 B of your 2 KiB, so there is no")
        assert service.site.files_on_disk() == [] and "PATCH" not in service.nginx.log_path.read_text()

        page.route("**/api/v1/files", lose_the_answer, times=1)
        with page.expect_navigation():
            page.set_input_files("[name=files]", files[:2])
        assert sorted(row["Name"] for row in table_rows(page, "Files")) == ["a.fq", "b.fq"]
    assert service.nginx.requests().count(("POST", "/api/v1/files", "201", "-")) == 2


def test_single_sign_on(deploy):
    [recipe] = recipes("accounts.md", "Single sign-on")
    check = """location = /your-login-check { proxy_pass https://127.0.0.1:$server_port/provider; }
    location = /provider {
        if ($cookie_ticket = "") { return 401; }
        add_header X-Auth-Request-User $cookie_ticket;
        return 204;
    }"""
    service = deploy(AT_THE_ROOT, "web", recipe, check, proxy_secret=re.search('Secret "(.*)"', recipe)[1])
    assert service.client(Cookie="ticket=ada", **{"X-Forwarded-User": "root"}).get("/api/v1/me").json()["name"] == "ada"
    assert service.client(**{"X-Forwarded-User": "root"}).get("/api/v1/me").status_code == 401
