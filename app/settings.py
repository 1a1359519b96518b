"""Everything that an operator can set."""

import ipaddress
import re
from typing import Annotated, Any, Literal

from pydantic import PositiveInt, SecretStr, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.limits import Limits
from app.store.address import parse_address

MEGABYTE = 2**20


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Settings(BaseSettings, Limits):
    """Each is read from the environment variable of its name, such as CVA_REDIS_URL."""

    model_config = SettingsConfigDict(
        env_prefix="CVA_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    redis_url: SecretStr | None = None
    api_keys: Annotated[tuple[tuple[str, SecretStr], ...], NoDecode] = ()
    allow_anonymous: bool = False
    cors_origins: Annotated[tuple[str, ...], NoDecode] = ()
    root_path: str = ""
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    max_body_mb: PositiveInt = 64
    max_restore_mb: PositiveInt = 4096
    max_nesting: PositiveInt = 32
    max_json_values: PositiveInt = 5_000_000
    max_requests_per_minute: PositiveInt = 60_000
    max_queued_jobs: PositiveInt = 20_000
    max_books: PositiveInt = 1000
    max_book_sets: PositiveInt = 100_000
    max_book_trades: PositiveInt = 5_000_000
    max_set_versions: PositiveInt = 10_000

    retention_seconds: PositiveInt = 7 * 86_400
    mark_seconds: PositiveInt = 400 * 86_400
    curve_cache_seconds: PositiveInt = 86_400
    pre_deal_cache_mb: PositiveInt = 1024

    @property
    def max_body_bytes(self) -> int:
        return self.max_body_mb * MEGABYTE

    @property
    def redis_address(self) -> str:
        if self.redis_url is None:
            raise ValueError("CVA_REDIS_URL is not set")
        return self.redis_url.get_secret_value()

    @field_validator("redis_url")
    @classmethod
    def _check_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url is not None:
            parse_address(url.get_secret_value())
        return url

    @field_validator("root_path")
    @classmethod
    def _check_root_path(cls, text: str) -> str:
        path = text.removesuffix("/")
        if not re.fullmatch(r"(/(?!\.\.?(/|$))[\w.~-]+)*", path, re.ASCII):
            raise ValueError(f"{text!r} is not a path such as /risk/cva")
        return path

    @field_validator("api_keys", mode="before")
    @classmethod
    def _split_keys(cls, text: Any) -> Any:
        if not isinstance(text, str):
            return text
        clients: dict[str, str] = {}
        for number, entry in enumerate(text.split(","), 1):
            if not (match := re.fullmatch(r"\s*([\w.-]+):([!-~]+)\s*", entry, re.ASCII)):
                raise ValueError(f"entry {number} is not NAME:KEY, with a name of letters, digits, _ . or -")
            client, key = match.groups()
            if clients.setdefault(key, client) != client:
                raise ValueError(f"{clients[key]} and {client} have the same key")
        return [(client, key) for key, client in clients.items()]

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _split_origins(cls, text: Any) -> Any:
        if not isinstance(text, str):
            return text
        origins = [origin.strip() for origin in text.split(",")]
        for origin in origins:
            if not re.fullmatch(r"https?://[^/*\s]+", origin):
                raise ValueError(f"{origin!r} is not an origin such as https://desk.example.com")
        return origins
