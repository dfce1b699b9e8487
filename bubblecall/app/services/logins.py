"""Signing in with a password, at a rate that is no use for guessing."""

import math
from datetime import timedelta

from sqlalchemy import delete, select

from bubblecall import audit
from bubblecall.app.errors import ApiError
from bubblecall.app.services.accounts import canonical_name, find_user
from bubblecall.app.services.passwords import password_matches
from bubblecall.app.services.tokens import new_token, token_hash
from bubblecall.store import Store
from bubblecall.store.models import Login, LoginAttempt, User, now

WINDOW = timedelta(minutes=15)
# Wrong tries within the window. The tight limit is on the pair, so that a stranger cannot lock someone out with it.
TRIES_PER_PAIR = 5
TRIES_PER_NAME = 50
TRIES_PER_ADDRESS = 100


def check_password(store: Store, name: str, password: str, address: str) -> User:
    attempt = LoginAttempt(name_hash=token_hash(canonical_name(name)), address=address)
    with store.read() as session:
        user = find_user(session, name)
    try:
        return _admitted(store, user, password, attempt)
    except ApiError as error:
        # A name that no user has may be a password in the wrong field.
        audit.record("sign_in_refused", user=user and user.name, reason=error.detail.code)
        raise


def start_login(store: Store, user: User) -> str:
    """The token for the browser's cookie."""
    token, expires_at = new_token(), now() + timedelta(days=store.settings.session_days)
    with store.write() as session:
        session.execute(delete(Login).where(Login.expires_at <= now()))
        session.add(Login(token_hash=token_hash(token), user_id=user.id, expires_at=expires_at))
    audit.record("signed_in", user=user.name)
    return token


def end_login(store: Store, token: str) -> None:
    with store.write() as session:
        session.execute(delete(Login).where(Login.token_hash == token_hash(token)))
    audit.record("signed_out")


def user_of_login(store: Store, token: str) -> User | None:
    query = select(User).join(Login).where(Login.token_hash == token_hash(token), Login.expires_at > now())
    with store.read() as session:
        return session.scalar(query)


def _admitted(store: Store, user: User | None, password: str, attempt: LoginAttempt) -> User:
    _count_attempt(store, attempt)
    if not password_matches(password, user.password_hash if user else None) or user is None:
        raise ApiError(401, "unauthorized", "The name or the password is wrong.")
    with store.write() as session:
        session.execute(delete(LoginAttempt).filter_by(name_hash=attempt.name_hash, address=attempt.address))
    if user.disabled:
        raise ApiError(403, "disabled", "This account is disabled. Ask an admin of this service.")
    return user


def _count_attempt(store: Store, attempt: LoginAttempt) -> None:
    """Before the password is checked, so that tries sent all at once count too."""
    same_name, same_address = LoginAttempt.name_hash == attempt.name_hash, LoginAttempt.address == attempt.address
    limits = (same_name & same_address, TRIES_PER_PAIR), (same_name, TRIES_PER_NAME), (same_address, TRIES_PER_ADDRESS)
    newest_first = select(LoginAttempt.created_at).order_by(LoginAttempt.created_at.desc())
    with store.write() as session:
        session.execute(delete(LoginAttempt).where(LoginAttempt.created_at <= now() - WINDOW))
        for same, tries in limits:
            if oldest := session.scalar(newest_first.where(same).offset(tries - 1).limit(1)):
                seconds = max(1, math.ceil((oldest + WINDOW - now()).total_seconds()))
                message = f"There were too many wrong tries. Try again in {math.ceil(seconds / 60)} min."
                raise ApiError(429, "throttled", message, headers={"Retry-After": str(seconds)})
        session.add(attempt)
