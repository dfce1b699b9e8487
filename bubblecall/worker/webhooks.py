"""Delivers webhook messages, signed as the Standard Webhooks specification says."""

import base64
import hmac
import logging
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta
from http.client import HTTPConnection, HTTPException, HTTPSConnection

from sqlalchemy import select

from bubblecall import __version__
from bubblecall.settings import Settings
from bubblecall.store import Store
from bubblecall.store.models import Delivery, Webhook, now
from bubblecall.store.outbox import SECRET_PREFIX, allowed_target

log = logging.getLogger(__name__)

RETRY_SECONDS = (5, 30, 120, 600, 3600, 3 * 3600, 8 * 3600, 24 * 3600, 48 * 3600)  # enough to outlast a weekend
TIMEOUT_SECONDS = 10
_CLAIM = timedelta(minutes=2)  # after which another worker takes over from one that died while sending
_AT_ONCE = 8


def deliver_due(store: Store) -> None:
    while claimed := _claim(store):
        with ThreadPoolExecutor(_AT_ONCE) as pool:
            list(pool.map(lambda pair: _deliver(store, *pair), claimed))


def _claim(store: Store) -> list[tuple[Delivery, Webhook]]:
    """First tries go first, so that the retries to a dead host do not hold up everyone else's news."""
    due = select(Delivery, Webhook).join(Webhook).where(Delivery.next_attempt_at <= now())
    due = due.order_by(Delivery.attempts, Delivery.next_attempt_at).limit(_AT_ONCE)
    with store.read() as session:  # an idle worker takes no write lock
        if session.execute(due).first() is None:
            return []
    with store.write() as session:
        claimed = [(delivery, webhook) for delivery, webhook in session.execute(due)]
        for delivery, _ in claimed:
            delivery.next_attempt_at = now() + _CLAIM
    return claimed


def _deliver(store: Store, claimed: Delivery, webhook: Webhook) -> None:
    error = _send(store.settings, claimed, webhook)
    with store.write() as session:
        if (delivery := session.get(Delivery, claimed.id)) is None:
            return
        delivery.next_attempt_at, delivery.last_error = None, error
        if error is None:
            delivery.delivered_at = now()
        elif delivery.attempts < len(RETRY_SECONDS):
            delivery.next_attempt_at = now() + timedelta(seconds=RETRY_SECONDS[delivery.attempts])
        delivery.attempts += 1
    if error:
        log.warning("Webhook %s was not told of job %s: %s", webhook.id, claimed.job_id, error)


def _send(settings: Settings, delivery: Delivery, webhook: Webhook) -> str | None:
    """What went wrong, if anything. `http.client` follows no redirect and uses no proxy, so it stays on the list."""
    timestamp = str(int(time.time()))
    key = base64.b64decode(webhook.secret.removeprefix(SECRET_PREFIX))
    signature = hmac.digest(key, f"{delivery.id}.{timestamp}.{delivery.body}".encode(), "sha256")
    headers = {
        "Content-Type": "application/json",
        "User-Agent": f"bubblecall/{__version__}",
        "webhook-id": delivery.id,
        "webhook-timestamp": timestamp,
        "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
    }
    try:
        target = allowed_target(settings, webhook.url)  # the list may have changed since the webhook was made
        kind = HTTPSConnection if target.tls else HTTPConnection
        with closing(kind(target.host, target.port, timeout=TIMEOUT_SECONDS)) as connection:
            connection.request("POST", target.path, delivery.body.encode(), headers)
            status = connection.getresponse().status
    except HTTPException:
        return "the receiver gave no HTTP answer"
    except (OSError, ValueError, OverflowError) as error:
        return str(error)
    return None if 200 <= status < 300 else f"the receiver answered {status}"
