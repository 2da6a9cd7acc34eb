"""Settings, read from `MIMOPLACE_*` environment variables. docs/operations.md lists them."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import parse_qs, unquote, urlsplit

from pydantic import Field, PositiveInt, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from mimoplace.errors import MimoplaceError
from mimoplace_worker.cores import usable_cores

ENV_PREFIX = "MIMOPLACE_"
PATH_PREFIX = re.compile(r"(/(?!\.+(/|$))[\w.~%@:+-]+)*", re.ASCII)


class SetupError(MimoplaceError):
    """A command cannot start. The message is one line that says what to change."""


class Settings(BaseSettings):
    """Every role reads the same settings, and uses those that concern it."""

    model_config = SettingsConfigDict(
        env_prefix=ENV_PREFIX, env_ignore_empty=True, frozen=True, allow_inf_nan=False
    )

    redis_url: SecretStr | None = None
    retention_days: Annotated[float, Field(ge=0, le=36_500)] = 30
    lease_s: Annotated[float, Field(ge=1, le=3600)] = 10
    stall_s: Annotated[float, Field(ge=1)] = 600
    max_threads: PositiveInt = Field(default_factory=usable_cores)
    log_format: Literal["auto", "json", "text"] = "auto"
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    api_keys: Annotated[list[SecretStr], NoDecode] = []
    allowed_hosts: Annotated[list[str], NoDecode] = []
    path_prefix: str = ""

    max_body_bytes: PositiveInt = 2 * 2**20
    max_file_bytes: PositiveInt = 64 * 2**20
    max_file_s: Annotated[float, Field(gt=0, le=3600)] = 60
    max_file_mb: Annotated[int, Field(ge=16, le=2**20)] = 1024
    max_nesting: Annotated[int, Field(ge=1, le=200)] = 16
    max_sites: PositiveInt = 100_000
    max_count: PositiveInt = 1024
    max_channels: PositiveInt = 65_536
    max_directions: PositiveInt = 1_000_000
    max_keep_outs: PositiveInt = 1000
    max_vertices: PositiveInt = 5000
    max_trials: PositiveInt = 1_000_000
    max_memory_mb: PositiveInt = 4096
    max_check_s: Annotated[float, Field(gt=0, le=3600)] = 10
    max_check_mb: Annotated[int, Field(ge=16, le=2**20)] = 200
    max_runs: PositiveInt = 10_000
    max_queue: PositiveInt = 10_000
    max_sweep_points: PositiveInt = 1000
    max_sweep_runs: PositiveInt = 100_000
    max_sweep_bytes: PositiveInt = 16 * 2**20
    max_trace_bytes: Annotated[int, Field(ge=2**16)] = 8 * 2**20

    @classmethod
    def load(cls) -> Self:
        """The settings of this process's environment, or a `SetupError` that quotes no value."""
        try:
            return cls()
        except ValidationError as invalid:
            error = invalid.errors()[0]
            reason = error["msg"].removeprefix("Value error, ")
            raise SetupError(f"{ENV_PREFIX}{str(error['loc'][0]).upper()}: {reason}.") from None

    @property
    def largest_file(self) -> int:
        """In bytes. Unless files have been given a limit, one may be as large as any other body."""
        if "max_file_bytes" in self.model_fields_set:
            return self.max_file_bytes
        return max(self.max_file_bytes, self.max_body_bytes)

    def require_redis_url(self) -> str:
        """The store's URL, for the roles that cannot run without one."""
        if self.redis_url is None:
            raise SetupError(
                "Set MIMOPLACE_REDIS_URL, such as redis://localhost:6379/0, "
                "or run `mimoplace serve`, which brings its own store."
            )
        return self.redis_url.get_secret_value()

    def secrets(self) -> list[str]:
        """The strings that must never be logged, longest first."""
        found = [key.get_secret_value() for key in self.api_keys]
        if self.redis_url is not None:
            url = urlsplit(self.redis_url.get_secret_value())
            found += [url.password or "", unquote(url.password or "")]
            found += parse_qs(url.query).get("password", [])
        return sorted(set(filter(None, found)), key=len, reverse=True)

    @field_validator("api_keys", "allowed_hosts", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        items = value.replace(",", " ").split()
        if not items or not value.isascii():
            raise ValueError("Give ASCII values with commas between them, or unset it")
        return items

    @field_validator("log_format", "log_level", mode="before")
    @classmethod
    def _any_case(cls, value: object) -> object:
        return value.lower() if isinstance(value, str) else value

    @field_validator("path_prefix")
    @classmethod
    def _a_path(cls, value: str) -> str:
        path = f"/{value.strip('/')}".rstrip("/")
        if not PATH_PREFIX.fullmatch(path):
            raise ValueError("Give a path alone, such as /radar")
        return path

    @field_validator("redis_url")
    @classmethod
    def _well_formed(cls, value: SecretStr | None) -> SecretStr | None:
        if value is None:
            return None
        # In one spelling, so that no library can take a TLS address for a plain one.
        scheme, _, rest = value.get_secret_value().strip().partition("://")
        url = f"{scheme.lower()}://{rest}"
        if scheme.lower() not in ("redis", "rediss", "unix") or not _is_redis_url(url):
            raise ValueError(
                "Use redis://[:password@]host[:port][/db], rediss://... or unix://[:password@]/path[?db=N], "
                "and percent-encode any / ? # or @ in the password"
            )
        return SecretStr(url)


def _is_redis_url(text: str) -> bool:
    try:
        url = urlsplit(text)
        port = url.port
    except ValueError:
        return False
    if url.scheme == "unix":
        return bool(url.path) and not url.hostname
    database = url.path.strip("/") or "0"
    return bool(url.hostname) and port != 0 and database.isdecimal()
