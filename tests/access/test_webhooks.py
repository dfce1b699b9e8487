"""Webhooks. The only host that is ever contacted is the test's own receiver."""

import socket
import ssl
import subprocess

import pytest
from standardwebhooks import Webhook as Verifier
from standardwebhooks import WebhookVerificationError

from bubblecall.settings import Settings
from bubblecall.store.models import Delivery, now
from bubblecall.store.outbox import Target, allowed_target
from bubblecall.worker import webhooks
from bubblecall.worker.webhooks import RETRY_SECONDS, deliver_due
from tests.access.people import READS, refusal
from tests.access.receiver import Receiver
from tests.tools import program

HOOKS = "/api/v1/webhooks"


@pytest.fixture
def site(make_site, receiver):
    return make_site(webhook_hosts=f"{receiver.host}, LIMS.invalid")


@pytest.fixture
def no_network(monkeypatch):
    for name in ("getaddrinfo", "gethostbyname", "create_connection"):
        monkeypatch.setattr(socket, name, lambda *arguments, **_: pytest.fail(f"reached for {arguments}"))


def hook_and_end_a_job(client, url):
    hook = client.post(HOOKS, json={"url": url}).raise_for_status().json()
    job_id = client.submit([READS], external_id="S7")
    client.post(f"/api/v1/jobs/{job_id}/cancel").raise_for_status()
    return hook, job_id


def delivery(client, hook):
    [only] = client.get(f"{HOOKS}/{hook['id']}/deliveries").json()["items"]
    return only


def test_the_owner_alone_gets_one_signed_message(make_site_on_each_database, receiver):
    site = make_site_on_each_database(webhook_hosts=receiver.host)
    alice = site.script("alice")
    bobs = site.script("bob").post(HOOKS, json={"url": receiver.url}).json()
    hook, job_id = hook_and_end_a_job(alice, receiver.url)
    deliver_due(site.store)
    deliver_due(site.store)
    [(path, headers, body)] = receiver.messages
    message = Verifier(hook["secret"]).verify(body, headers)
    assert (path, message["type"]) == ("/hook?lab=1", "job.cancelled")
    assert (message["data"]["id"], message["data"]["external_id"]) == (job_id, "S7")
    with pytest.raises(WebhookVerificationError):
        Verifier(bobs["secret"]).verify(body, headers)
    assert delivery(alice, hook)["delivered_at"] and hook["secret"] not in alice.get(HOOKS).text


def test_a_refused_message_is_sent_again_and_no_redirect_is_followed(site, receiver):
    hook, _ = hook_and_end_a_job(alice := site.script("alice"), receiver.url)
    receiver.statuses += [500, 307]
    for attempts, error in enumerate(["the receiver answered 500", "the receiver answered 307", None], 1):
        site.set_all(Delivery, next_attempt_at=now())
        deliver_due(site.store)
        found = delivery(alice, hook)
        assert (found["attempts"], found["last_error"], bool(found["next_attempt_at"])) == (
            attempts,
            error,
            bool(error),
        )
    assert len(receiver.messages) == 3
    assert len({(path, headers["webhook-id"], body) for path, headers, body in receiver.messages}) == 1


def test_https_needs_a_trusted_certificate(make_site, tmp_path, monkeypatch):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "req -x509 -nodes -newkey ed25519 -subj /CN=lims -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([program("openssl"), *request.split(), "-keyout", key, "-out", certificate], check=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)
    with Receiver(tls) as receiver:
        site = make_site(webhook_hosts=receiver.host)
        hook, _ = hook_and_end_a_job(alice := site.script("alice"), receiver.url)
        deliver_due(site.store)
        assert "CERTIFICATE_VERIFY_FAILED" in delivery(alice, hook)["last_error"] and receiver.messages == []
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        site.set_all(Delivery, next_attempt_at=now())
        deliver_due(site.store)
        assert len(receiver.messages) == 1


def test_a_silent_receiver_is_given_up_in_the_end(make_site, monkeypatch):
    monkeypatch.setattr(webhooks, "TIMEOUT_SECONDS", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        host = f"127.0.0.1:{silent.getsockname()[1]}"
        site = make_site(webhook_hosts=host)
        hook, _ = hook_and_end_a_job(alice := site.browser("alice"), f"http://{host}")
        site.set_all(Delivery, attempts=len(RETRY_SECONDS))
        deliver_due(site.store)
    found = delivery(alice, hook)
    assert (found["last_error"], found["next_attempt_at"], found["delivered_at"]) == ("timed out", None, None)
    assert "Given up" in alice.get("/account").text


def test_a_message_whose_sender_died_is_sent_by_another(site, receiver):
    hook_and_end_a_job(site.script("alice"), receiver.url)
    assert len(webhooks._claim(site.store)) == 1
    deliver_due(site.store)
    assert receiver.messages == []
    site.set_all(Delivery, next_attempt_at=now())
    deliver_due(site.store)
    assert len(receiver.messages) == 1


def test_hosts_off_the_list_are_refused_without_a_look_up(site, no_network):
    alice = site.script("alice")
    for url in [
        "https://other.invalid/",
        "https://lims.invalid.other.invalid/",
        "https://sub.lims.invalid/",
        "https://lims.invalid@other.invalid/",
        "https://other.invalid#@lims.invalid/",
        "https://other.invalid\\@lims.invalid/",
        "https://lims.invalid:8443/",
        "http://lims.invalid:443/",
        "https://lims.invalid/a\r\nHost: other.invalid",
        "ftp://lims.invalid/",
        "lims.invalid",
    ]:
        assert refusal(alice.post(HOOKS, json={"url": url})) == (422, "invalid"), url
    assert alice.post(HOOKS, json={"url": "https://Lims.Invalid/done"}).status_code == 201


def test_a_target_is_what_was_checked():
    settings = Settings(webhook_hosts="lims.invalid, [::1]:81")
    assert allowed_target(settings, "HTTPS://lims.invalid") == Target(True, "lims.invalid", 443, "/")
    assert allowed_target(settings, "http://[::1]:81/a?b=@c") == Target(False, "::1", 81, "/a?b=@c")


def test_a_host_that_has_left_the_list_gets_nothing(site, make_site, receiver, no_network):
    hook, _ = hook_and_end_a_job(alice := site.script("alice"), receiver.url)
    deliver_due(make_site().store)
    assert "not among the hosts" in delivery(alice, hook)["last_error"] and receiver.messages == []


def test_a_deleted_webhook_gets_nothing(site, receiver):
    hook, _ = hook_and_end_a_job(alice := site.script("alice"), receiver.url)
    alice.delete(f"{HOOKS}/{hook['id']}").raise_for_status()
    deliver_due(site.store)
    assert receiver.messages == []
