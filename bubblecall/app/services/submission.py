"""Making jobs. Every new job goes through `submit`."""

from collections.abc import Sequence
from typing import Any

from pydantic import ValidationError
from sqlalchemy import select
from sqlalchemy.orm import Session

from bubblecall.app.context import Service
from bubblecall.app.errors import invalid, invalid_fields, not_found
from bubblecall.app.services.idempotency import check_same_order, job_with_key, order_digest
from bubblecall.app.services.multipart import MAX_SMALL_BYTES
from bubblecall.app.services.orders import Order
from bubblecall.app.services.quotas import storage_of
from bubblecall.app.services.uploads import MAX_NAME_LENGTH, clean_text, keep_uploads
from bubblecall.engine import InputError, Parameters, ReadFile, Sample
from bubblecall.engine.model.request import check_reference, check_samples
from bubblecall.engine.reads.content import check_first_bytes
from bubblecall.store import Store, lifecycle
from bubblecall.store.lifecycle import Failure
from bubblecall.store.models import Job, StoredFile, User
from bubblecall.store.models.base import is_id
from bubblecall.store.statements import among
from bubblecall.store.transfers import library_expiry


def parse_parameters(values: Any) -> Parameters:
    try:
        return Parameters.model_validate(values)
    except ValidationError as error:
        raise invalid_fields(error.errors(), "parameters") from error


def owned_files(session: Session, owner: User, file_ids: Sequence[str], field: str = "file_ids") -> list[StoredFile]:
    """In the order asked. Another's file looks the same as none."""
    query = select(StoredFile).where(StoredFile.owner_id == owner.id, among(StoredFile.id, filter(is_id, file_ids)))
    found = {file.id: file for file in session.scalars(query)}
    for file_id in file_ids:
        if file_id not in found:
            raise invalid(field, f"there is no file {file_id[:40]!r}")
    return [found[file_id] for file_id in file_ids]


def check_fit(samples: Sequence[Sample], parameters: Parameters, *, has_reference: bool) -> None:
    """What can be refused without the files."""
    try:
        check_samples(list(samples), parameters)
    except ValueError as error:
        raise invalid("parameters.min_count" if "min_count" in str(error) else "samples", str(error)) from error
    try:
        check_reference(parameters, has_reference)
    except ValueError as error:
        raise invalid("reference", str(error)) from error


def submit(service: Service, owner: User, order: Order, idempotency_key: str | None = None) -> Job:
    """Once this returns, the job and its files are on disk, and it will run whatever fails next."""
    check_fit(order.samples, order.parameters, has_reference=order.reference_id is not None)
    external_id = clean_text(order.external_id or "") or None
    if len(external_id or "") > MAX_NAME_LENGTH:
        raise invalid("external_id", f"can have at most {MAX_NAME_LENGTH} characters")
    read_ids = [file.path.name for sample in order.samples for file in sample.files]
    file_ids = list(dict.fromkeys(filter(None, [*read_ids, order.reference_id])))
    with service.store.write() as session:
        digest = order_digest(order, _checksums(session, owner, order, file_ids)) if idempotency_key else None
        if earlier := job_with_key(session, owner, idempotency_key):
            check_same_order(earlier, digest)
            return earlier
        storage_of(service.store, session, owner).check_room(sum(upload.size for upload in order.uploads))
        if order.source_id and session.get(Job, order.source_id) is None:
            raise not_found("job")
        keep_uploads(service.store, session, owner.id, list(order.uploads))
        job = Job(
            owner_id=owner.id,
            name=clean_text(order.name or "")[:MAX_NAME_LENGTH] or _default_name(order.samples),
            parameters=order.parameters.model_dump(mode="json"),
            samples=[sample.model_dump(mode="json") for sample in order.samples],
            files=owned_files(session, owner, file_ids),
            source_id=order.source_id,
            reference_id=order.reference_id,
            place_only=order.place_only,
            warnings=[notice.model_dump() for notice in order.warnings],
            external_id=external_id,
            idempotency_key=idempotency_key,
            order_digest=digest,
        )
        for file in job.files:
            file.expires_at = library_expiry(service.settings) if file.in_library else None
        session.add(job)
    if failure := _evident_fault(service.store, job):
        return lifecycle.refuse(service.store, job.id, failure) or job
    service.queue.wake_worker()
    return job


def upload_allowance(service: Service, owner: User, idempotency_key: str | None, declared: int) -> int | None:
    """The bytes that a submission's request may hold. One that plainly cannot fit is refused before it is read."""
    with service.store.read() as session:
        storage, earlier = storage_of(service.store, session, owner), job_with_key(session, owner, idempotency_key)
    if storage.quota is None:
        return None
    # The form's text is not stored, and nor are files that are being sent again.
    unstored = MAX_SMALL_BYTES + (sum(file.size for file in earlier.files) if earlier else 0)
    allowance = max(0, storage.quota - storage.used) + unstored
    if declared > allowance:
        storage.check_room(declared)
    return allowance


def _checksums(session: Session, owner: User, order: Order, file_ids: list[str]) -> dict[str, str]:
    new = {upload.id: upload.sha256 for upload in order.uploads}
    stored = owned_files(session, owner, [file_id for file_id in file_ids if file_id not in new])
    return new | {file.id: file.sha256 for file in stored}


def _evident_fault(store: Store, job: Job) -> Failure | None:
    """What the files' first bytes show. Failing the job keeps its other uploads, as refusing the request would not."""
    try:
        for file in job.whole_files:
            check_first_bytes(ReadFile(path=store.folders.file(file.id), name=file.full_name))
    except InputError as error:
        return Failure("input", str(error), error.file, error.record, error.damaged)
    return None


def rerun_order(source: Job, changes: dict[str, Any], name: str | None) -> Order:
    """The same reads with some parameters changed. The worker reuses the source's graph if it still fits."""
    samples = [Sample.model_validate(sample) for sample in source.samples]
    parameters = parse_parameters(source.parameters | changes)
    return Order(samples, parameters, name=name or source.name, source_id=source.id, reference_id=source.reference_id)


def _default_name(samples: list[Sample]) -> str:
    names = ", ".join(sample.name[:60] for sample in samples[:3])
    return names if len(samples) <= 3 else f"{names} and {len(samples) - 3} more"
