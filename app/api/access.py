"""Who may call, how often, and with how large a body. All is decided before the body is read."""

import hashlib
import hmac
import math
import re
import time

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.prefix import own_path
from app.api.problems import Refusal
from app.settings import MEGABYTE, Settings, is_loopback

# The one client of a service that has no keys.
LOCAL_CLIENT = "local"
RESTORE = re.compile(r"/v1/books/[^/]+/restore")


class RateLimit:
    """A token bucket for each client, holding a minute's requests."""

    def __init__(self, per_minute: int) -> None:
        self._capacity = per_minute
        self._per_second = per_minute / 60
        self._buckets: dict[str, tuple[float, float]] = {}

    def delay(self, client: str, now: float) -> float:
        """Takes a token and returns 0, or returns the seconds until there is one."""
        tokens, then = self._buckets.get(client, (self._capacity, now))
        tokens = min(self._capacity, tokens + (now - then) * self._per_second)
        self._buckets[client] = (tokens - 1 if tokens >= 1 else tokens), now
        return max(0, (1 - tokens) / self._per_second)


class AccessMiddleware:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self._app = app
        self._settings = settings
        self._digests = [(client, _digest(key.get_secret_value())) for client, key in settings.api_keys]
        self._rate = RateLimit(settings.max_requests_per_minute)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        headers = Headers(scope=scope)
        limit = "max_restore_mb" if RESTORE.fullmatch(own_path(scope)) else "max_body_mb"
        try:
            self._check_host(headers.get("host", ""))
            if own_path(scope).startswith("/v1"):
                client = scope["state"]["client"] = self._identify(headers.get("authorization", ""))
                self._check_rate(client)
            self._check_size(int(headers.get("content-length", 0)), limit)
        except Refusal as refusal:
            await refusal.response()(scope, receive, send)
            return
        received = 0

        async def receive_within_limit() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            self._check_size(received, limit)
            return message

        await self._app(scope, receive_within_limit, send)

    def _check_host(self, host: str) -> None:
        """Without keys, a web page could otherwise reach the service by pointing its own name at it."""
        if self._digests or self._settings.allow_anonymous:
            return
        if not is_loopback(re.sub(r":\d*$", "", host).strip("[]")):
            raise Refusal(400, f"the Host {host!r} is refused: with no CVA_API_KEYS only loopback is served")

    def _identify(self, authorization: str) -> str:
        if not self._digests:
            return LOCAL_CLIENT
        scheme, _, key = authorization.partition(" ")
        offered = _digest(key.strip())
        # Every key is compared, and as a digest, so that the time tells neither its place nor its length.
        clients = [client for client, digest in self._digests if hmac.compare_digest(digest, offered)]
        if scheme.lower() != "bearer" or not clients:
            detail = "send a valid key as `Authorization: Bearer KEY`"
            raise Refusal(401, detail, headers={"WWW-Authenticate": "Bearer"})
        return clients[0]

    def _check_rate(self, client: str) -> None:
        if delay := self._rate.delay(client, time.monotonic()):
            limit = (
                f"{self._settings.max_requests_per_minute} requests a minute (CVA_MAX_REQUESTS_PER_MINUTE)"
            )
            raise Refusal(429, f"over the limit of {limit}", headers={"Retry-After": str(math.ceil(delay))})

    def _check_size(self, size: int, limit: str) -> None:
        if size > (megabytes := getattr(self._settings, limit)) * MEGABYTE:
            raise Refusal(413, f"the body is over the limit of {megabytes} MB (CVA_{limit.upper()})")


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode()).digest()
