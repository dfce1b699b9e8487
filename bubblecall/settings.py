"""How an operator sets up the service. Each field is read from the variable BUBBLECALL_<NAME>."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

from pydantic import AfterValidator, BeforeValidator, ByteSize, Field, PositiveFloat, PositiveInt, TypeAdapter
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

ENV_PREFIX = "BUBBLECALL_"


def _bytes(size: Any) -> Any:
    """As on the command line, K, M, G and T are powers of 1024 however they are spelt."""
    return int(TypeAdapter(ByteSize).validate_python(re.sub(r"(?i)([KMGT])B?$", r"\1iB", str(size))))


Size = Annotated[int, BeforeValidator(_bytes), Field(gt=0)]


def _items(text: Any) -> Any:
    """From "a, b"."""
    return [item.strip() for item in text.split(",") if item.strip()] if isinstance(text, str) else text


def _named_items(text: Any) -> Any:
    """From "a=1, b=2"."""
    if not isinstance(text, str):
        return text
    return {name.strip(): value.strip() for name, _, value in (item.partition("=") for item in _items(text))}


def _with_tls_checks(redis_url: str) -> str:
    """Left unsaid, redis-py checks the certificate, kombu does not, and Celery fails. All three take these words."""
    parts = urlsplit(redis_url)
    if parts.scheme != "rediss":
        return redis_url
    options = dict(parse_qsl(parts.query))
    options["ssl_cert_reqs"] = options.get("ssl_cert_reqs", "required").lower().removeprefix("cert_")
    if options["ssl_cert_reqs"] not in ("required", "optional", "none"):
        raise ValueError("ssl_cert_reqs must be required, optional or none")
    return parts._replace(query=urlencode(options, quote_via=quote)).geturl()


_HostAndPort = Annotated[str, Field(pattern=r"^([\w.-]+|\[[0-9a-fA-F:]+\])(:\d{1,5})?$"), AfterValidator(str.lower)]
_FolderName = Annotated[str, Field(pattern=r"^\w[\w .-]*$")]
_AbsolutePath = Annotated[str, Field(pattern="^/")]


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "bubblecall"


class Settings(BaseSettings):
    """docs/operations.md explains each one."""

    model_config = SettingsConfigDict(env_prefix=ENV_PREFIX, env_ignore_empty=True, frozen=True)

    data_dir: Annotated[Path, AfterValidator(lambda path: path.expanduser().resolve())] = Field(
        default_factory=_default_data_dir
    )
    database_url: str | None = None
    redis_url: Annotated[str, Field(pattern="^(redis|rediss|unix)://"), AfterValidator(_with_tls_checks)] | None = None
    accounts: bool = False
    log_format: Literal["text", "json"] = "text"

    max_upload: Size = 2**40
    max_running_per_user: PositiveInt | None = None
    retention_days: PositiveFloat | None = None
    set_aside_days: float = Field(14, gt=0, le=36_500)

    public_url: str | None = Field(None, pattern=r"^https?://[^/?#@\s]+(/[A-Za-z0-9_~-][A-Za-z0-9_.~-]*)*/?$")
    session_days: float = Field(14, gt=0, le=400)
    proxy_secret: str | None = Field(None, min_length=16, repr=False)
    proxy_user_header: str = "X-Forwarded-User"
    quota_per_user: Size | None = None
    import_folders: Annotated[dict[_FolderName, _AbsolutePath], NoDecode, BeforeValidator(_named_items)] = {}
    webhook_hosts: Annotated[list[_HostAndPort], NoDecode, BeforeValidator(_items)] = []

    worker_slots: PositiveInt = 1
    threads: PositiveInt | None = None
    max_memory: Size | None = None
    spread_above: Size = 2**31
    max_attempts: PositiveInt = 3
    lease_seconds: float = Field(60, ge=2)
    visibility_seconds: PositiveInt = 3600

    @property
    def root_path(self) -> str:
        """Empty, or such as "/bubblecall"."""
        return urlsplit(self.public_url or "").path.rstrip("/")

    @property
    def heartbeat_seconds(self) -> float:
        """Also how long a cancelled job may run on."""
        return min(1.0, self.lease_seconds / 8)
