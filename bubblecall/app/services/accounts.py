"""Adding, changing and removing users."""

import re
import unicodedata
from typing import Annotated, Any

from pydantic import Field, TypeAdapter
from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from bubblecall import audit
from bubblecall.app.errors import ApiError, invalid, not_found
from bubblecall.app.services.passwords import hash_password
from bubblecall.app.services.tokens import token_hash
from bubblecall.settings import Size
from bubblecall.store import Store, removal, transfers
from bubblecall.store.models import LOCAL_USER_ID, Job, Login, LoginAttempt, StoredFile, Transfer, User

# It fits e-mail addresses and DOMAIN\user, and is safe as the name of a folder.
_NAME = re.compile(r"\w[\w.@+'\\-]{0,199}")
_LIMITS = {
    "quota": (TypeAdapter[int](Annotated[Size, Field(lt=2**63)]), "a size such as 500G"),
    "max_running": (TypeAdapter[int](Annotated[int, Field(ge=0, lt=2**31)]), "a whole number"),
}


def canonical_name(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip().lower()


def find_user(session: Session, name: str) -> User | None:
    name = canonical_name(name)
    return session.scalar(select(User).where(User.name == name)) if _NAME.fullmatch(name) else None


def any_user(store: Store) -> bool:
    with store.read() as session:
        return bool(session.scalar(select(User.id).where((User.id != LOCAL_USER_ID) | User.password_hash.is_not(None))))


def named_user(store: Store, name: str) -> User:
    with store.read() as session:
        user = find_user(session, name)
    if user is None:
        raise not_found("user")
    return user


def parse_limits(quota: str | None, max_running: str | None) -> dict[str, Any]:
    """Columns from an admin's text. None leaves a limit as it is; nothing or "default" takes the service's."""
    given = {name: text.strip() for name, text in [("quota", quota), ("max_running", max_running)] if text is not None}
    return {name: None if text in ("", "default") else _parse_limit(name, text) for name, text in given.items()}


def add_user(store: Store, name: str, password: str | None, **columns: Any) -> User:
    password_hash = None if password is None else hash_password(password)
    user = User(name=_checked_name(name), password_hash=password_hash, **columns)
    with store.write() as session:
        if find_user(session, name):
            raise invalid("name", f"there is already a user called {user.name}")
        session.add(user)
    audit.record("user_added", user=user.name, is_admin=user.is_admin)
    return user


def user_from_proxy(store: Store, name: str) -> User:
    """The first visit makes the account."""
    with store.read() as session:
        user = find_user(session, name)
    if user is None:
        with store.write() as session:
            session.add(user := find_user(session, name) or User(name=_checked_name(name)))
        audit.record("user_added", user=user.name, is_admin=user.is_admin)
    if user.id == LOCAL_USER_ID:  # it is an admin, and anyone at the institute might be called "local"
        raise ApiError(403, "forbidden", f"The name {user.name} is reserved, and cannot sign in through the proxy.")
    return user


def change_user(store: Store, user: User, **columns: Any) -> None:
    with store.write() as session:
        session.execute(update(User).where(User.id == user.id).values(columns))
    audit.record("user_changed", user=user.name, changes=columns)


def set_password(store: Store, user: User, password: str) -> None:
    """This also signs the user out everywhere, and forgets wrong tries at the old password."""
    password_hash = hash_password(password)
    with store.write() as session:
        session.execute(update(User).where(User.id == user.id).values(password_hash=password_hash))
        session.execute(delete(Login).where(Login.user_id == user.id))
        session.execute(delete(LoginAttempt).where(LoginAttempt.name_hash == token_hash(user.name)))
    audit.record("password_changed", user=user.name)


def remove_user(store: Store, user: User) -> None:
    """With all their jobs and files."""
    if user.id == LOCAL_USER_ID:
        raise ApiError(409, "built_in", f"The user {user.name} is built in. It can be disabled, but not removed.")
    change_user(store, user, disabled=True)
    transfers.discard(store, Transfer.owner_id == user.id)
    with store.write() as session:
        session.execute(update(StoredFile).where(StoredFile.owner_id == user.id).values(in_library=False))
    removal.delete_jobs(store, Job.owner_id == user.id)
    with store.write() as session:
        session.execute(delete(User).where(User.id == user.id))
    audit.record("user_removed", user=user.name)


def _parse_limit(name: str, text: str) -> int:
    kind, hint = _LIMITS[name]
    try:
        return kind.validate_python(text)
    except (ValueError, OverflowError) as error:
        raise invalid(name, f"must be {hint}") from error


def _checked_name(name: str) -> str:
    name = canonical_name(name)
    if not _NAME.fullmatch(name):
        raise invalid("name", "use up to 200 letters, digits and the signs . _ - + @, starting with a letter or digit")
    return name
