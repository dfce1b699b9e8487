"""Webhooks. The only host that is ever contacted is the test's own receiver."""

import json
import socket
import ssl
from datetime import datetime, timedelta
from email.utils import format_datetime

import pytest
from standardwebhooks import Webhook as Verifier
from standardwebhooks import WebhookVerificationError

from bubblecall.settings import Settings
from bubblecall.store.models import Delivery, Webhook, now
from bubblecall.store.outbox import Target, allowed_target
from bubblecall.worker import webhooks
from bubblecall.worker.webhooks import RETRY_SECONDS, deliver_due
from tests.access.people import READS, refusal
from tests.access.receiver import Receiver
from tests.servers import self_signed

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
    certificate, key = self_signed(tmp_path)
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


def types_and_jobs(receiver):
    return [(message["type"], message["data"]["id"]) for message in (json.loads(each[2]) for each in receiver.messages)]


def test_a_message_outlives_its_job_until_it_is_delivered(make_site_on_each_database, receiver):
    site = make_site_on_each_database(webhook_hosts=receiver.host)
    hook, ended = hook_and_end_a_job(alice := site.script("alice"), receiver.url)
    alice.delete(f"/api/v1/jobs/{ended}").raise_for_status()
    assert delivery(alice, hook)["job_id"] == ended
    deliver_due(site.store)
    alice.delete(f"/api/v1/jobs/{(queued := alice.submit([READS]))}").raise_for_status()
    deliver_due(site.store)
    assert types_and_jobs(receiver) == [("job.cancelled", ended), ("job.cancelled", queued)]
    assert alice.get(f"{HOOKS}/{hook['id']}/deliveries").json()["items"] == []


def test_gone_disables_the_webhook(site, receiver):
    hook, _ = hook_and_end_a_job(alice := site.browser("alice"), receiver.url)
    receiver.statuses.append(410)
    deliver_due(site.store)
    alice.delete(f"/api/v1/jobs/{alice.submit([READS])}")
    deliver_due(site.store)
    assert len(receiver.messages) == 1 and delivery(alice, hook)["next_attempt_at"] is None
    assert alice.get(HOOKS).json()["items"][0]["disabled_at"] and "410 Gone" in alice.get("/account").text


@pytest.mark.parametrize(
    ("retry_after", "seconds"),
    [("7200", 7200), ("in an hour", 3600), ("9" * 400, RETRY_SECONDS[-1]), ("soon", 5), ("-9", 5), ("²", 5), ("1", 5)],
    ids=["seconds", "date", "too long", "words", "negative", "no digit", "short"],
)
def test_retry_after_puts_the_next_try_off(site, receiver, retry_after, seconds):
    hook, _ = hook_and_end_a_job(alice := site.script("alice"), receiver.url)
    before = now()
    retry_after = retry_after.replace("in an hour", format_datetime(before + timedelta(seconds=3601), usegmt=True))
    receiver.statuses.append((429, retry_after))
    deliver_due(site.store)
    due = datetime.fromisoformat(delivery(alice, hook)["next_attempt_at"]) - timedelta(seconds=seconds)
    assert before <= due <= now() + timedelta(seconds=1)


def test_retry_after_holds_back_the_webhooks_other_messages(site, receiver):
    hook_and_end_a_job(alice := site.script("alice"), receiver.url)
    receiver.statuses.append((503, "3600"))
    deliver_due(site.store)
    alice.delete(f"/api/v1/jobs/{(later := alice.submit([READS]))}")
    deliver_due(site.store)
    assert len(receiver.messages) == 1
    site.set_all(Webhook, paused_until=now())
    deliver_due(site.store)
    assert types_and_jobs(receiver)[1:] == [("job.cancelled", later)]
