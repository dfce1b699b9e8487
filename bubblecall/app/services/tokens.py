"""Random secrets: sign-in cookies, API keys and share links."""

import hashlib
import hmac
import secrets


def new_token() -> str:
    return secrets.token_hex(24)


def token_hash(token: str) -> str:
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def same_secret(given: str, expected: str) -> bool:
    """In a time that tells nothing, for any text."""
    return hmac.compare_digest(token_hash(given), token_hash(expected))
