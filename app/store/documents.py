"""Immutable JSON documents, each named by a hash of its content and private to a client."""

from typing import Any, Literal

from redis import Redis

from app.store.connection import check_format, script
from app.store.errors import NotFoundError


class Documents:
    def __init__(self, redis: Redis, kind: Literal["market", "calibration"], retention_seconds: int) -> None:
        self._redis = redis
        self._kind = kind
        self._retention_seconds = retention_seconds
        self._put = script(redis, "put_document")

    def put(self, client: str, id: str, body: str) -> None:
        """Stores the document, or renews it."""
        self._put([self._key(client, id)], [body, self._retention_seconds])

    def get(self, client: str, id: str, path: str = "") -> str:
        record: Any = self._redis.hmget(self._key(client, id), ["format", "body"])
        format, body = record
        if body is None:
            raise NotFoundError(self._kind, id, path)
        check_format(format)
        return str(body)

    def _key(self, client: str, id: str) -> str:
        return f"cva:{self._kind}:{client}:{id}"
