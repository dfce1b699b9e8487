"""A user's webhooks. Workers deliver to them."""

import base64
import secrets

from sqlalchemy import delete, select

from bubblecall import audit
from bubblecall.app.errors import invalid, not_found
from bubblecall.store import Store
from bubblecall.store.models import Delivery, User, Webhook
from bubblecall.store.models.base import is_id
from bubblecall.store.outbox import SECRET_PREFIX, allowed_target

MAX_WEBHOOKS = 10


def add_webhook(store: Store, owner: User, url: str) -> Webhook:
    try:
        target = allowed_target(store.settings, url)
    except ValueError as error:
        raise invalid("url", str(error)) from error
    if len(list_webhooks(store, owner)) >= MAX_WEBHOOKS:
        raise invalid("url", f"a user can have {MAX_WEBHOOKS} webhooks; delete one first")
    webhook = Webhook(
        owner_id=owner.id, url=url, secret=SECRET_PREFIX + base64.b64encode(secrets.token_bytes(24)).decode()
    )
    with store.write() as session:
        session.add(webhook)
    audit.record("webhook_added", webhook=webhook.id, host=target.host)  # the path may hold a secret
    return webhook


def list_webhooks(store: Store, owner: User) -> list[Webhook]:
    with store.read() as session:
        return list(session.scalars(select(Webhook).filter_by(owner_id=owner.id).order_by(Webhook.created_at)))


def find_webhook(store: Store, owner: User, webhook_id: str) -> Webhook:
    with store.read() as session:
        webhook = session.get(Webhook, webhook_id) if is_id(webhook_id) else None
    if webhook is None or webhook.owner_id != owner.id:
        raise not_found("webhook")
    return webhook


def delete_webhook(store: Store, webhook: Webhook) -> None:
    with store.write() as session:
        session.execute(delete(Webhook).filter_by(id=webhook.id))
    audit.record("webhook_deleted", webhook=webhook.id)


def latest_deliveries(store: Store, webhook: Webhook, limit: int) -> list[Delivery]:
    query = select(Delivery).filter_by(webhook_id=webhook.id).order_by(Delivery.created_at.desc()).limit(limit)
    with store.read() as session:
        return list(session.scalars(query))
