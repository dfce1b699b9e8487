"""How an operator sets up the service. Each field is read from the variable BUBBLECALL_<NAME>."""

import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, ByteSize, Field, PositiveFloat, PositiveInt, TypeAdapter
from pydantic_settings import BaseSettings, SettingsConfigDict

ENV_PREFIX = "BUBBLECALL_"


def _bytes(size: Any) -> Any:
    """As on the command line, K, M, G and T are powers of 1024 however they are spelt."""
    return int(TypeAdapter(ByteSize).validate_python(re.sub(r"(?i)([KMGT])B?$", r"\1iB", str(size))))


Size = Annotated[int, BeforeValidator(_bytes), Field(gt=0)]


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "bubblecall"


class Settings(BaseSettings):
    """docs/operations.md explains each one."""

    model_config = SettingsConfigDict(env_prefix=ENV_PREFIX, env_ignore_empty=True, frozen=True)

    data_dir: Annotated[Path, AfterValidator(lambda path: path.expanduser().resolve())] = Field(
        default_factory=_default_data_dir
    )
    database_url: str | None = None
    redis_url: str | None = None
    accounts: bool = False
    log_format: Literal["text", "json"] = "text"

    max_upload: Size = 2**40
    max_running_per_user: PositiveInt | None = None
    retention_days: PositiveFloat | None = None

    worker_slots: PositiveInt = 1
    threads: PositiveInt | None = None
    max_memory: Size | None = None
    spread_above: Size = 2**31
    max_attempts: PositiveInt = 3
    lease_seconds: float = Field(60, ge=2)
    visibility_seconds: PositiveInt = 3600

    @property
    def heartbeat_seconds(self) -> float:
        """Also how long a cancelled job may run on."""
        return min(1.0, self.lease_seconds / 8)
