"""Delivers webhook messages, signed as the Standard Webhooks specification says."""

import base64
import hmac
import logging
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, timedelta
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import NamedTuple

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from bubblecall import __version__, audit
from bubblecall.settings import Settings
from bubblecall.store import Store
from bubblecall.store.models import Delivery, Job, Webhook, now
from bubblecall.store.outbox import SECRET_PREFIX, allowed_target, forget_settled

log = logging.getLogger(__name__)

RETRY_SECONDS = (5, 30, 120, 600, 3600, 3 * 3600, 8 * 3600, 24 * 3600, 48 * 3600)  # enough to outlast a weekend
TIMEOUT_SECONDS = 10
_CLAIM = timedelta(minutes=2)  # after which another worker takes over from one that died while sending
_AT_ONCE = 8


class _Outcome(NamedTuple):
    error: str | None = None
    gone: bool = False  # the receiver wants no more messages
    pause: timedelta = timedelta()  # it wants none for so long


def deliver_due(store: Store) -> None:
    while claimed := _claim(store):
        with ThreadPoolExecutor(_AT_ONCE) as pool:
            list(pool.map(lambda pair: _deliver(store, *pair), claimed))


def _claim(store: Store) -> list[tuple[Delivery, Webhook]]:
    """First tries go first, so that the retries to a dead host do not hold up everyone else's news."""
    due = select(Delivery, Webhook).join(Webhook).where(Delivery.next_attempt_at <= now())
    due = due.where(Webhook.paused_until.is_(None) | (Webhook.paused_until <= now()))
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
    outcome = _send(store.settings, claimed, webhook)
    with store.write() as session:
        if (delivery := session.get(Delivery, claimed.id)) is None:
            return
        _record(session, delivery, outcome)
        if session.scalar(select(Job.id).filter_by(id=delivery.job_id)) is None:
            forget_settled(session, [delivery.job_id])
    if outcome.error:
        log.warning("Webhook %s was not told of job %s: %s", webhook.id, claimed.job_id, outcome.error)
    if outcome.gone:
        audit.record("webhook_disabled", webhook=webhook.id)


def _record(session: Session, delivery: Delivery, outcome: _Outcome) -> None:
    webhook = session.get_one(Webhook, delivery.webhook_id)
    if outcome.gone:
        webhook.disabled_at = now()
        waiting = update(Delivery).filter_by(webhook_id=webhook.id).where(Delivery.next_attempt_at.is_not(None))
        session.execute(waiting.values(next_attempt_at=None, last_error=outcome.error))
    if outcome.pause:
        webhook.paused_until = now() + outcome.pause
    delivery.next_attempt_at, delivery.last_error = None, outcome.error
    if outcome.error is None:
        delivery.delivered_at = now()
    elif delivery.attempts < len(RETRY_SECONDS) and not webhook.disabled_at:
        delivery.next_attempt_at = now() + max(timedelta(seconds=RETRY_SECONDS[delivery.attempts]), outcome.pause)
    delivery.attempts += 1


def _send(settings: Settings, delivery: Delivery, webhook: Webhook) -> _Outcome:
    """`http.client` follows no redirect and uses no proxy, so it stays on the list of allowed hosts."""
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
            answer = connection.getresponse()
    except HTTPException:
        return _Outcome("the receiver gave no HTTP answer")
    except (OSError, ValueError, OverflowError) as error:
        return _Outcome(str(error))
    if 200 <= answer.status < 300:
        return _Outcome()
    pause = _pause(answer.getheader("Retry-After", "").strip())
    return _Outcome(f"the receiver answered {answer.status}", answer.status == HTTPStatus.GONE, pause)


def _pause(retry_after: str) -> timedelta:
    """From a number of seconds or a date. It is no longer than the longest wait between two tries."""
    try:
        if retry_after.isdigit():
            seconds = float(retry_after)
        else:
            until = parsedate_to_datetime(retry_after)
            seconds = (until.replace(tzinfo=until.tzinfo or UTC) - now()).total_seconds()
    except (ValueError, OverflowError):
        seconds = 0
    return timedelta(seconds=min(max(seconds, 0), RETRY_SECONDS[-1]))
