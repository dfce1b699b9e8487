"""Routes that ask to be told when a job ends."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Depends
from pydantic import BaseModel, ConfigDict, Field

from bubblecall.app.api.paging import Limit
from bubblecall.app.auth import Caller
from bubblecall.app.context import ServiceDep
from bubblecall.app.services import webhooks
from bubblecall.store.models import Webhook

router = APIRouter(prefix="/webhooks", tags=["Webhooks"])


class WebhookOrder(BaseModel):
    model_config = ConfigDict(extra="forbid")

    url: str = Field(max_length=2000, examples=["https://lims.example.org/bubblecall"])


class WebhookSummary(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: str
    url: str
    created_at: datetime
    disabled_at: datetime | None = Field(description="When its receiver answered 410. It gets no more messages.")


class NewWebhook(WebhookSummary):
    secret: str = Field(description="It signs each message, and is shown only now.")


class Webhooks(BaseModel):
    items: list[WebhookSummary]


class DeliverySummary(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    id: str = Field(description="The message's `webhook-id`.")
    job_id: str
    created_at: datetime
    attempts: int
    delivered_at: datetime | None
    next_attempt_at: datetime | None = Field(description="Null once it is delivered or given up.")
    last_error: str | None


class Deliveries(BaseModel):
    items: list[DeliverySummary]


def _webhook_for_caller(service: ServiceDep, caller: Caller, webhook_id: str) -> Webhook:
    return webhooks.find_webhook(service.store, caller, webhook_id)


CallersWebhook = Annotated[Webhook, Depends(_webhook_for_caller)]


@router.post("", status_code=201)
def add_webhook(service: ServiceDep, caller: Caller, order: WebhookOrder) -> NewWebhook:
    """Get a signed POST whenever one of your jobs ends. An admin must have allowed the host."""
    return NewWebhook.model_validate(webhooks.add_webhook(service.store, caller, order.url))


@router.get("")
def list_webhooks(service: ServiceDep, caller: Caller) -> Webhooks:
    """Your webhooks, without their secrets."""
    return Webhooks(items=list(map(WebhookSummary.model_validate, webhooks.list_webhooks(service.store, caller))))


@router.get("/{webhook_id}/deliveries")
def list_deliveries(service: ServiceDep, webhook: CallersWebhook, limit: Limit = 50) -> Deliveries:
    """The latest messages, and how each fared."""
    latest = webhooks.latest_deliveries(service.store, webhook, limit)
    return Deliveries(items=list(map(DeliverySummary.model_validate, latest)))


@router.delete("/{webhook_id}", status_code=204)
def delete_webhook(service: ServiceDep, webhook: CallersWebhook) -> None:
    """Messages that are still waiting go with it."""
    webhooks.delete_webhook(service.store, webhook)
