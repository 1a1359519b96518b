"""The service, as the commands see it."""

import json
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any
from urllib.parse import quote

import httpx

from app.cli.console import CommandError

LOCAL_URL = "http://127.0.0.1:8000"
UNFINISHED = ("queued", "running")
# Checking a large job takes a while, but a host that does not answer at all should not.
_TIMEOUT = httpx.Timeout(600, connect=5)
_RESTART_SECONDS = 60


class RefusedError(CommandError):
    """The service's `errors`, each a path and a message."""

    def __init__(self, errors: list[dict[str, str]]) -> None:
        self.errors = errors
        super().__init__(self.describe(": ".join(filter(None, (errors[0]["path"], errors[0]["message"])))))

    def describe(self, first: str) -> str:
        return first + (f" (and {len(self.errors) - 1} more)" if len(self.errors) > 1 else "")


class Service:
    def __init__(self, http: httpx.Client) -> None:
        self._http = http

    def send(self, method: str, path: str, **arguments: Any) -> httpx.Response:
        return _checked(self._http.request(method, f"/v1/{path}", **arguments))

    def get(self, path: str, **query: Any) -> Any:
        return _json(self.send("GET", path, params=query))

    def post(self, path: str, body: Any) -> Any:
        # A NaN is sent as it is, for the service to refuse by the name of its field.
        headers = {"Content-Type": "application/json"}
        return _json(self.send("POST", path, content=json.dumps(body), headers=headers))

    def submit(self, job: Any) -> str:
        return str(self.post("cva/jobs", job)["id"])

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
    return f"cva/jobs/{quote(job_id, safe='', errors='replace')}"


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
        raise RefusedError(response.json()["errors"])
    raise CommandError(f"{response.url.path} answered {response.status_code} {response.reason_phrase}")


def _json(response: httpx.Response) -> Any:
    try:
        return response.json()
    except ValueError:
        raise CommandError(f"{response.url.path} did not answer with JSON; is --url right?") from None
