"""Webhook messages: what they say, and where they may go."""

import json
import re
from typing import NamedTuple

from sqlalchemy import delete, select
from sqlalchemy.orm import Session, object_session

from bubblecall.settings import Settings
from bubblecall.store.models import Delivery, Job, Webhook, now
from bubblecall.store.statements import among

SECRET_PREFIX = "whsec_"

# Strict, so that no two readers of a URL can disagree about its host.
_URL = re.compile(r"(https?)://([\w.-]+|\[[0-9a-f:]+\])(?::(\d{1,5}))?(/[!\"$-~]*)?", re.ASCII | re.IGNORECASE)


class Target(NamedTuple):
    tls: bool
    host: str
    port: int
    path: str


def allowed_target(settings: Settings, url: str) -> Target:
    """Judged by the text alone: a name that is not allowed is never looked up."""
    if not (match := _URL.fullmatch(url)):
        raise ValueError("must look like https://host/path or http://host:port/path, with no password or spaces")
    tls, host = match[1].lower() == "https", match[2].lower()
    usual_port = 443 if tls else 80
    port = int(match[3] or usual_port)
    if f"{host}:{port}" not in settings.webhook_hosts and not (host in settings.webhook_hosts and port == usual_port):
        raise ValueError(f"{host}:{port} is not among the hosts that an admin has allowed for webhooks")
    return Target(tls, host.strip("[]"), port, match[4] or "/")


def announce_end(job: Job) -> None:
    """Inside the transaction that ends the job."""
    session = object_session(job)
    assert session is not None
    data = {name: getattr(job, name) for name in ("id", "name", "external_id", "state", "error", "counts", "outputs")}
    body = json.dumps({"type": f"job.{job.state}", "timestamp": now().isoformat(), "data": data})
    for webhook_id in session.scalars(select(Webhook.id).filter_by(owner_id=job.owner_id, disabled_at=None)).all():
        session.add(Delivery(webhook_id=webhook_id, job_id=job.id, body=body, next_attempt_at=now()))


def forget_settled(session: Session, deleted_job_ids: list[str]) -> None:
    """A deleted job's messages stay only while they are on their way."""
    session.execute(delete(Delivery).where(among(Delivery.job_id, deleted_job_ids), Delivery.next_attempt_at.is_(None)))
