"""The service, as the commands see it."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple
from urllib.parse import quote

import httpx

from app.cli.console import CommandError, fault

LOCAL_URL = "http://127.0.0.1:8000"
JOBS = "cva/jobs"
UNFINISHED = ("queued", "running")
# Checking a large job takes a while, but a host that does not answer at all should not.
_TIMEOUT = httpx.Timeout(600, connect=5)
_RESTART_SECONDS = 60
_JSON = {"Content-Type": "application/json"}


class RefusedError(CommandError):
    """The service's `errors`, each a path and a message."""

    def __init__(self, errors: list[dict[str, str]], status: int) -> None:
        self.errors, self.status = errors, status
        super().__init__(self.describe(fault(errors[0])))

    def describe(self, first: str) -> str:
        return first + (f" (and {len(self.errors) - 1} more)" if len(self.errors) > 1 else "")


class Versioned(NamedTuple):
    version: int
    body: Any


class Service:
    def __init__(self, http: httpx.Client) -> None:
        self._http = http

    def send(self, method: str, path: str, **arguments: Any) -> httpx.Response:
        return _checked(self._http.request(method, f"/v1/{path}", **arguments))

    def get(self, path: str, **query: Any) -> Any:
        return _json(self.send("GET", path, params=_given(query)))

    def pages(self, path: str, field: str, **query: Any) -> Iterator[Any]:
        """The items of a list, each page fetched when it is reached."""
        while True:
            page = self.get(path, **query)
            yield from page[field]
            if page["next_cursor"] is None:
                return
            query["cursor"] = page["next_cursor"]

    def read(self, path: str, **query: Any) -> Versioned:
        response = self.send("GET", path, params=_given(query))
        body = _json(response)
        # A proxy that compresses the answer makes its tag a weak one.
        return Versioned(int(response.headers["ETag"].removeprefix("W/").strip('"')), body)

    def write(self, method: str, path: str, version: int | None, body: Any = None) -> Any:
        """Refused unless what it changes is still on that `version`. 0 asks that there is none."""
        headers = _JSON if version is None else _JSON | {"If-Match": f'"{version}"'}
        # A NaN is sent as it is, for the service to refuse by the name of its field.
        return _json(
            self.send(method, path, content=None if body is None else json.dumps(body), headers=headers)
        )

    def post(self, path: str, body: Any) -> Any:
        return self.write("POST", path, None, body)

    def submit(self, job: Any, path: str = JOBS) -> str:
        return str(self.post(path, job)["id"])

    def cancel(self, job_id: str) -> Any:
        return _json(self.send("DELETE", job_path(job_id), timeout=5))

    def follow(self, job_id: str) -> Iterator[Any]:
        """The job each time it changes, until it ends."""
        path, job = job_path(job_id), None
        with suppress(httpx.TransportError), self._http.stream("GET", f"/v1/{path}/events") as events:
            for line in _checked(events).iter_lines():
                if line.startswith("data:"):
                    yield (job := json.loads(line.removeprefix("data:")))
        # A proxy or a restart of the API may cut the stream, and the job goes on.
        while job is None or job["status"] in UNFINISHED:
            yield (job := self._poll(job_id, patience=_RESTART_SECONDS if job else 0))

    def _poll(self, job_id: str, patience: float) -> Any:
        deadline = time.monotonic() + patience
        while True:
            try:
                answer = self._http.get(f"/v1/{job_path(job_id)}", params={"wait": 1})
                if answer.status_code != 503:
                    return _json(_checked(answer))
            except httpx.TransportError:
                if not patience:
                    raise
            if time.monotonic() > deadline:
                raise CommandError(f"the service is away; `cva jobs {job_id}` shows the job once it is back")
            time.sleep(0.5)


def job_path(job_id: str) -> str:
    return f"{JOBS}/{segment(job_id)}"


def segment(name: str) -> str:
    """A name as one part of a path. Unescaped, ".." would name its parent, and "" the list."""
    if not name:
        raise CommandError("a name or an id cannot be empty")
    return quote(name, safe="", errors="replace").replace(".", "%2E")


def _given(query: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in query.items() if value is not None}


@contextmanager
def connect(url: str | None) -> Iterator[Service]:
    """The service at `url`, or one started for this command alone."""
    with ExitStack() as stack:
        if url is None:
            from app.cli.stack import StackError, temporary_stack  # slow to import

            try:
                url = stack.enter_context(temporary_stack())
            except StackError as error:
                raise CommandError(str(error)) from None
        http = stack.enter_context(_http_client(url))
        try:
            yield Service(http)
        except httpx.HTTPError as error:
            address = http.base_url.copy_with(userinfo=b"")
            raise CommandError(f"no answer from {address} ({error}); is `cva serve` running there?") from None


def _http_client(url: str) -> httpx.Client:
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
    except (httpx.InvalidURL, UnicodeError):
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host or (address.port or 0) > 65535:
        raise CommandError(f"--url: {url!r} is not an address such as {LOCAL_URL}")
    key = os.environ.get("CVA_API_KEY", "").strip()
    if not (key.isascii() and key.isprintable()):
        raise CommandError("CVA_API_KEY holds a character that no key has")
    loopback = address.host in ("localhost", "::1") or address.host.startswith("127.")
    return httpx.Client(
        base_url=address,
        headers={"Authorization": f"Bearer {key}"} if key else None,
        timeout=_TIMEOUT,
        # Given a transport, httpx takes no proxy from the environment. Certificates are slow to load.
        transport=httpx.HTTPTransport(verify=address.scheme == "https") if loopback else None,
    )


def _checked(response: httpx.Response) -> httpx.Response:
    if response.is_success:
        return response
    response.read()
    if response.status_code == 401:
        raise CommandError("the service refused the key, or got none; set CVA_API_KEY")
    with suppress(ValueError, LookupError, TypeError):
        raise RefusedError(response.json()["errors"], response.status_code)
    raise CommandError(f"{response.url.path} answered {response.status_code} {response.reason_phrase}")


def _json(response: httpx.Response) -> Any:
    try:
        return response.json()
    except ValueError:
        raise CommandError(f"{response.url.path} did not answer with JSON; is --url right?") from None
