"""Passwords, kept as argon2id hashes."""

import secrets
import threading
import unicodedata

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from bubblecall.app.errors import invalid

MIN_LENGTH = 10
MAX_LENGTH = 1000

_HASHER = PasswordHasher()
_HASHING = threading.Semaphore(2)  # each hash takes 64 MB


def new_password() -> str:
    """Without the letters that are easily misread."""
    return "-".join("".join(secrets.choice("abcdefghjkmnpqrstuvwxyz23456789") for _ in range(5)) for _ in range(4))


def hash_password(password: str) -> str:
    if not MIN_LENGTH <= len(password) <= MAX_LENGTH:
        raise invalid("password", f"must have between {MIN_LENGTH} and {MAX_LENGTH:,} characters")
    with _HASHING:
        return _HASHER.hash(_encoded(password))


def password_matches(password: str, password_hash: str | None) -> bool:
    """It takes as long without a hash, so that the time does not tell which names exist."""
    with _HASHING:
        if password_hash is None:
            _HASHER.hash(_encoded(password))
            return False
        try:
            return _HASHER.verify(password_hash, _encoded(password))
        except VerificationError:
            return False


def _encoded(password: str) -> bytes:
    return unicodedata.normalize("NFKC", password).encode(errors="replace")  # keyboards compose accents differently
