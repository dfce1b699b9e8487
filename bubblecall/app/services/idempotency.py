"""A request that is sent again under the same key gets the job that the first one made."""

import hashlib
import json

from sqlalchemy import select
from sqlalchemy.orm import Session

from bubblecall.app.errors import ApiError
from bubblecall.app.services.orders import Order
from bubblecall.store.models import Job, User


def job_with_key(session: Session, owner: User, key: str | None) -> Job | None:
    return session.scalar(select(Job).filter_by(owner_id=owner.id, idempotency_key=key)) if key else None


def order_digest(order: Order, checksums: dict[str, str]) -> str:
    """Files count by content, since each upload gets a new id. Defaults are left out, so a release may add some."""
    asked: list[object] = [
        [
            sample.model_dump(mode="json", exclude_defaults=True, exclude={"files", "metadata"})
            for sample in order.samples
        ],
        [[checksums[file.path.name] for file in sample.files] for sample in order.samples],
        order.parameters.model_dump(mode="json", exclude_defaults=True),
        [order.name, order.external_id, order.source_id, checksums.get(order.reference_id or ""), order.place_only],
    ]
    barcodes = [[file.barcode for file in sample.files] for sample in order.samples]
    if any(map(any, barcodes)):
        asked.append(barcodes)
    parts = [[(file.member, file.sm) for file in sample.files] for sample in order.samples]
    if any(any(part) for own in parts for part in own):
        asked.append(parts)
    return hashlib.sha256(json.dumps(asked, sort_keys=True).encode()).hexdigest()


def check_same_order(earlier: Job, digest: str | None) -> None:
    if earlier.order_digest != digest:
        message = f"This Idempotency-Key made job {earlier.id}, from other files or settings. Use a new key."
        raise ApiError(422, "idempotency_mismatch", message)
