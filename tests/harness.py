"""Runs the service's parts as separate processes that can be killed, and builds requests for them."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
from redis import RedisError

from app.cli.stack import listen, url_of, valkey_command
from app.store import keys
from app.store.connection import connect
from tests.forks import Fork

JOBS = "/v1/cva/jobs"
PATIENCE_SECONDS = 120


def client_for(url, key=None):
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    # Plain HTTP needs no certificates, which are slow to load.
    return httpx.Client(
        base_url=url, headers=headers, timeout=PATIENCE_SECONDS, trust_env=False, verify=False
    )


def until(condition):
    """Waits for `condition()` to be true, and returns it. A part that is still away counts as false."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError, RedisError):
            if found := condition():
                return found
        time.sleep(0.02)
    raise TimeoutError(f"still false after {PATIENCE_SECONDS} s")


def held(redis):
    """The tickets in workers' hands."""
    return redis.zrange(keys.work("leases"), 0, -1)


def lapse(redis, deadlines):
    """Moves the deadlines of "leases" or "sent" into the past, to spare a test the wait."""
    for ticket in redis.zrange(keys.work(deadlines), 0, -1):
        redis.zadd(keys.work(deadlines), {ticket: 0}, xx=True)


def free_port():
    with listen("127.0.0.1", 0) as listener:
        return listener.getsockname()[1]


def market(hazard_rate=0.02):
    return {
        "as_of": "2026-03-20",
        "discount_curves": {"USD": {"flat_rate": 0.04}},
        "credits": {
            "ACME": {"currency": "USD", "recovery": 0.4, "hazard_rate": hazard_rate},
            "BANK": {"currency": "USD", "recovery": 0.4, "par_spreads": {"1Y": 0.004, "5Y": 0.006}},
        },
        "rate_models": {"USD": {"mean_reversion": 0.03, "volatility": 0.01}},
    }


def swap(id="swap", end="5Y"):
    return {
        "id": id,
        "type": "swap",
        "currency": "USD",
        "notional": 12_345_678,
        "direction": "pay_fixed",
        "start": "2026-03-24",
        "end": end,
        "fixed": {"rate": 0.04},
    }


def job_request(sets=1, paths=1024, seed=1, **fields):
    return {
        "market": market(),
        "currency": "USD",
        "investor": "BANK",
        "netting_sets": [
            {"id": f"set-{index}", "counterparty": "ACME", "trades": [swap()]} for index in range(sets)
        ],
        "simulation": {"paths": paths, "seed": seed},
    } | fields


def long_request(sets=4, paths=200_000, seed=1):
    """Several short chunks a set, and a second or two of work in all."""
    return job_request(sets, simulation={"paths": paths, "seed": seed, "grid": "1Y"})


def swaptions_request(count=1000):
    """A set whose every block of paths takes many seconds."""
    option = {"type": "swaption", "direction": "buy", "settlement": "physical"}
    underlying = {name: value for name, value in swap(end="10Y").items() if name != "start"}
    trades = [option | {"id": str(k), "expiry": f"{100 + k}D", "swap": underlying} for k in range(count)]
    return job_request(
        paths=65_536, netting_sets=[{"id": "options", "counterparty": "ACME", "trades": trades}]
    )


def endless_request():
    """Minutes of work."""
    return long_request(sets=50, paths=10_000_000)


def submit(client, request, **headers):
    answer = client.post(JOBS, json=request, headers=headers)
    assert answer.status_code == 202, answer.text
    return answer.json()["id"]


def status_of(client, id, wait=0):
    """The job, or {} while Redis is away."""
    answer = client.get(f"{JOBS}/{id}", params={"wait": wait})
    assert answer.status_code in (200, 503), answer.text
    return answer.json() if answer.is_success else {}


def ended(client, id):
    return until(lambda: (job := status_of(client, id, wait=5)).get("ended_at") and job)


def figures(client, id):
    """The job's result, less its running time."""
    job = ended(client, id)
    assert job["status"] == "succeeded", job
    result = until(lambda: (answer := client.get(f"{JOBS}/{id}/result")).is_success and answer.json())
    del result["run"]["seconds"]
    return result


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Cluster:
    """Parts named "redis", "api" and "worker…", on one data folder. Keywords are settings."""

    def __init__(self, redis_options=(), redis_server=None, pool_size=1, **settings):
        self.folder = Path(tempfile.mkdtemp(prefix="cva-test-", dir="/tmp"))
        self.socket = self.folder / "valkey.sock"
        self.redis_url = f"unix://{self.socket}"
        self.redis = connect(self.redis_url)
        self.settings = {"redis_url": self.redis_url} | settings
        self.processes, self._pool_size = {}, pool_size
        self._redis_command = [*valkey_command(self.folder, self.socket), *redis_options]
        self._redis_command[0] = redis_server or self._redis_command[0]
        self._listener = listen("127.0.0.1", 0)
        self.url = url_of(self._listener)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill(*self.processes)
        self._listener.close()
        self.redis.close()
        shutil.rmtree(self.folder)

    def start(self, *names, program=None, fresh=False):
        """`program` is Python source to run in place of the part.

        A part is forked with its imports done, unless it is `fresh`: a new Python, with its own hash seed.
        """
        env = {name: value for name, value in os.environ.items() if not name.startswith("CVA_")}
        env |= {f"CVA_{name.upper()}": str(value) for name, value in self.settings.items()}
        for name in names:
            log = self.folder / f"{name}.log"
            log.touch()
            module = "app.api.server" if name == "api" else "worker"
            argument = self._listener if name == "api" else self._pool_size
            source = program or f"import runpy; runpy.run_module({module!r}, run_name='__main__')"
            if name == "redis":
                self.processes[name] = self._spawn(self._redis_command, env, log)
            elif fresh:
                number = argument.fileno() if name == "api" else argument
                self.processes[name] = self._spawn([sys.executable, "-c", source, str(number)], env, log)
            else:
                self.processes[name] = Fork(source, [argument], env=env, stdout=log, stderr=log)
        return self

    def _spawn(self, command, env, log):
        with log.open("a") as file:
            streams = {"stdin": subprocess.DEVNULL, "stdout": file, "stderr": file}
            return psutil.Popen(command, env=env, pass_fds=[self._listener.fileno()], **streams)

    def await_ready(self, workers=1):
        with client_for(self.url) as client:
            until(lambda: metric(client, "cva_workers") >= workers)
        return self

    def kill(self, *names):
        """Sends SIGKILL to the named parts together, and waits for them to go."""
        processes = [self.processes.pop(name) for name in names]
        processes = [process for process in processes if process.poll() is None]
        children = [child for process in processes for child in process.children()]
        for process in processes:
            process.kill()
        for process in processes:
            process.wait(PATIENCE_SECONDS)
        for child in children:
            with suppress(psutil.NoSuchProcess):
                child.kill()

    def signal_pools(self, how, *names):
        """Signals the pool processes of the named workers, or of all."""
        for name in names or [name for name in self.processes if name.startswith("worker")]:
            for child in self.processes[name].children():
                with suppress(psutil.NoSuchProcess):
                    child.send_signal(how)

    def log(self, name):
        return (self.folder / f"{name}.log").read_text()


def metric(client, name):
    """A sample's value, or 0 where there is none. `name` includes any labels."""
    lines = client.get("/metrics").text.splitlines()
    return next((float(line.split()[-1]) for line in lines if line.startswith(f"{name} ")), 0)
