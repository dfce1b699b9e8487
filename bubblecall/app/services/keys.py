"""Personal API keys."""

from datetime import timedelta

from sqlalchemy import select, update

from bubblecall import audit
from bubblecall.app.errors import invalid, not_found
from bubblecall.app.services.tokens import new_token, token_hash
from bubblecall.app.services.uploads import MAX_NAME_LENGTH, clean_text
from bubblecall.store import Store
from bubblecall.store.models import ApiKey, User, now
from bubblecall.store.models.base import is_id
from bubblecall.store.statements import delete_rows

PREFIX = "bck_"
MAX_KEYS = 50
_LAST_USE_PRECISION = timedelta(minutes=10)  # so that polling does not write to the database


def create_key(store: Store, user: User, name: str) -> str:
    """The key itself, which is not kept."""
    if not (name := clean_text(name)[:MAX_NAME_LENGTH]):
        raise invalid("name", "say what the key is for")
    if len(list_keys(store, user)) >= MAX_KEYS:
        raise invalid("name", f"a user can have {MAX_KEYS} keys; revoke one first")
    token = PREFIX + new_token()
    key = ApiKey(user_id=user.id, name=name, token_hash=token_hash(token), prefix=token[: len(PREFIX) + 6])
    with store.write() as session:
        session.add(key)
    audit.record("key_created", user=user.name, key=key.id)
    return token


def list_keys(store: Store, user: User) -> list[ApiKey]:
    with store.read() as session:
        return list(session.scalars(select(ApiKey).filter_by(user_id=user.id).order_by(ApiKey.created_at)))


def revoke_key(store: Store, user: User, key_id: str) -> None:
    with store.write() as session:
        if not (is_id(key_id) and delete_rows(session, ApiKey.id, ApiKey.id == key_id, ApiKey.user_id == user.id)):
            raise not_found("key")
    audit.record("key_revoked", user=user.name, key=key_id)


def user_of_key(store: Store, token: str) -> User | None:
    this_key = ApiKey.token_hash == token_hash(token)
    with store.read() as session:
        found = session.execute(select(User, ApiKey.last_used_at).join(ApiKey).where(this_key)).first()
    if found is None:
        return None
    user, last_used_at = found
    if last_used_at is None or now() - last_used_at > _LAST_USE_PRECISION:
        with store.write() as session:
            session.execute(update(ApiKey).where(this_key).values(last_used_at=now()))
    return user
