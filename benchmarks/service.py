"""A private stack to time requests on."""

import json
import os
import re
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from random import Random

import httpx
import psutil

from app.cli.stack import running_stack
from app.logs import configure_logs
from app.store.connection import connect
from benchmarks import workloads
from benchmarks.workloads import Json

JOBS = "/v1/cva/jobs"


class Service:
    def __init__(self, client: httpx.Client, folder: Path) -> None:
        self.client, self.redis = client, connect(f"unix://{folder / 'valkey.sock'}")

    def post(self, route: str, request: Json) -> tuple[float, Json]:
        """Seconds from sending the request to having read its answer, or a job's result; and that."""
        body, started = json.dumps(request), time.perf_counter()
        answer = self.client.post(route, content=body).raise_for_status().json()
        if route == JOBS:
            job = f"{JOBS}/{answer['id']}"
            while (result := self.client.get(f"{job}/result", params={"wait": 60})).status_code == 409:
                assert not self.client.get(job).json()["error"], result.text
            answer = result.raise_for_status().json() | {"id": answer["id"]}
        return time.perf_counter() - started, answer

    def run(self, request: Json) -> tuple[float, Json]:
        return self.post(JOBS, request)

    @contextmanager
    def busy(self) -> Iterator[None]:
        """While a batch job of minutes keeps every worker at work."""
        batch = workloads.job([workloads.book_swaps()] * 20, simulation={"paths": 4_000_000})
        job = f"{JOBS}/{self.client.post(JOBS, json=batch).raise_for_status().json()['id']}"
        time.sleep(1)
        yield
        assert self.client.delete(job).json()["status"] == "cancelled", "the batch job ended too soon"


@contextmanager
def warm_service(workers: int) -> Iterator[Service]:
    configure_logs("warning")
    env = {name: value for name, value in os.environ.items() if not name.startswith("CVA_")}
    with (
        tempfile.TemporaryDirectory(prefix="cva-", dir="/tmp") as folder,
        running_stack("127.0.0.1", 0, workers, Path(folder), env | {"CVA_LOG_LEVEL": "warning"}, 0) as url,
        httpx.Client(base_url=url, timeout=600, trust_env=False) as client,
    ):
        client.headers["Content-Type"] = "application/json"
        service = Service(client, Path(folder))
        service.run(workloads.job([workloads.sofr_swaps(2, Random(0))] * 4 * workers))
        yield service


def peak_mb(module: str) -> float:
    """The most memory that any process running `module` has held. Off Linux, what it holds now."""

    def peak(process: psutil.Process) -> float:
        status = Path(f"/proc/{process.pid}/status")
        found = re.search(r"VmHWM:\s+(\d+)", status.read_text()) if status.exists() else None
        return int(found[1]) / 1024 if found else process.memory_info().rss / 2**20

    return max(peak(each) for each in psutil.Process().children(recursive=True) if module in each.cmdline())
