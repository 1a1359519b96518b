"""Gives each request an id, a line in the log and a place in the latency histogram."""

import asyncio
import time
import uuid

import structlog
from prometheus_client import Histogram
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.problems import RETRY_AFTER, Refusal

log = structlog.get_logger()

UNANSWERED = 499  # as nginx logs it
LONGEST_ID = 200


class TracingMiddleware:
    def __init__(self, app: ASGIApp, latency: Histogram) -> None:
        self._app = app
        self._latency = latency

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        offered = Headers(scope=scope).get("x-request-id", "")
        # The header goes back byte for byte, and its characters are counted and logged as UTF-8.
        request_id = offered.encode("latin-1").decode(errors="replace")
        if not (0 < len(request_id) <= LONGEST_ID and request_id.isprintable()):
            request_id = offered = uuid.uuid4().hex
        state = scope.setdefault("state", {})
        started, status = time.perf_counter(), UNANSWERED

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                MutableHeaders(scope=message)["X-Request-ID"] = offered
            await send(message)

        refusal = None
        try:
            await self._app(scope, receive, send_with_id)
        except ClientDisconnect:
            pass
        except asyncio.CancelledError:  # how uvicorn ends a request that outlasts its shutdown
            refusal = Refusal(503, "this API process is shutting down", headers=RETRY_AFTER)
        except Exception:
            log.exception("a request failed", request_id=request_id)
            refusal = Refusal(500, f"an internal error, logged with the request id {request_id}")
        if refusal and status == UNANSWERED:
            await refusal.response()(scope, receive, send_with_id)
        seconds = time.perf_counter() - started
        # The route's name and not the path, which is the caller's text.
        operation = getattr(scope.get("route"), "name", "none")
        self._latency.labels(operation, status).observe(seconds)
        log.info(
            "request",
            request_id=request_id,
            method=scope.get("asked_method", scope["method"]),
            operation=operation,
            status=status,
            seconds=round(seconds, 4),
            **{name: state[name] for name in ("client", "job_id") if name in state},
        )
