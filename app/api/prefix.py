"""Serving behind a proxy's path prefix, whether the proxy strips it or not."""

from collections.abc import Iterable

from fastapi import Request
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Receive, Scope, Send


class PrefixMiddleware:
    """Gives every request the form that ASGI asks for: a `path` that starts with its `root_path`."""

    def __init__(self, app: ASGIApp, prefix: str, paths: Iterable[str]) -> None:
        self._app = app
        self._prefix = prefix
        self._starts = {_first_segment(path) for path in paths}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        app = self._app
        if scope["type"] == "http":
            scope["root_path"] = self._prefix
            if scope["path"] == self._prefix:
                # The page's links are relative, so its address must end in a slash.
                query = scope["query_string"].decode("latin-1")
                app = RedirectResponse(f"{self._prefix}/" + (query and f"?{query}"))
            elif not self._has_prefix(scope["path"]):
                scope["path"] = self._prefix + scope["path"]
        await app(scope, receive, send)

    def _has_prefix(self, path: str) -> bool:
        """Looks past the prefix, which may be one of our own names: /desk/main.js has lost /desk already."""
        rest = path.removeprefix(self._prefix)
        return path.startswith(f"{self._prefix}/") and _first_segment(rest) in self._starts


def _first_segment(path: str) -> str:
    return path.split("/")[1]


def own_path(scope: Scope) -> str:
    """The request's path as the routes know it."""
    return str(scope["path"]).removeprefix(scope.get("root_path", ""))


def public_path(request: Request, path: str) -> str:
    """A route's path as the caller knows it."""
    return f"{request.scope.get('root_path', '')}{path}"
