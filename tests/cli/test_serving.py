"""`cva serve`, `cva api` and `cva worker`, as real processes."""

import os
import signal
import stat
import subprocess
import sys
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path

import psutil
import pytest

from app.cli.stack import listen
from tests.forks import run_cva
from tests.harness import (
    JOBS,
    PATIENCE_SECONDS,
    Cluster,
    client_for,
    figures,
    is_running,
    job_request,
    long_request,
    status_of,
    submit,
    until,
)

CVA = Path(sys.executable).with_name("cva")
LONG = long_request(sets=2)


@contextmanager
def cva(*words, cwd, **env):
    process = psutil.Popen([CVA, *words], cwd=cwd, env=os.environ | env, stdout=subprocess.PIPE, text=True)
    try:
        yield process
    finally:
        if process.poll() is None:
            process.kill()
        process.communicate()


@contextmanager
def serving(folder, **env):
    with (
        cva("serve", "--port", "0", "--workers", "1", cwd=folder, **env) as process,
        connect(process) as client,
    ):
        yield process, client


def connect(process):
    return client_for(process.stdout.readline().removeprefix("Serving on ").strip())


def refusal(*words, cwd, **env):
    code, _, said = run_cva(words, env=os.environ | env, cwd=cwd)
    assert code == 1
    assert "Traceback" not in said
    return said


def stop(process, how):
    parts = process.children(recursive=True)
    process.send_signal(how)
    code = process.wait(PATIENCE_SECONDS)
    return code, [part for part in parts if is_running(part)]


def test_no_way_of_stopping_loses_a_job_or_leaves_a_process(tmp_path, service, capfd):
    folder = tmp_path / ("too long for a socket, with spaces and 100% more " * 2)
    (folder / "app").mkdir(parents=True)
    (folder / "app" / "__init__.py").write_text("raise ImportError('not ours')")
    jobs = []
    for how in (signal.SIGTERM, signal.SIGKILL):
        with serving(folder) as (process, client):
            jobs.append(submit(client, LONG))
            until(lambda: status_of(client, jobs[-1])["status"] != "queued")
            code, left = stop(process, how)
        if how == signal.SIGTERM:
            assert (code, left) == (0, [])
    with serving(folder) as (process, client):
        assert not any(map(is_running, left))
        assert [figures(client, id) for id in jobs] == [figures(service, submit(service, LONG))] * 2
        assert stop(process, signal.SIGINT) == (0, [])
    assert "serving loopback only" in capfd.readouterr().err


def test_parts_that_die_are_restarted_and_the_folder_is_private(tmp_path):
    with serving(tmp_path) as (process, client):
        id = submit(client, job_request())
        result = figures(client, id)
        assert "in use by another instance" in refusal("serve", "--port", "0", cwd=tmp_path)
        assert stat.S_IMODE((tmp_path / ".cva-data").stat().st_mode) == 0o700
        [valkey] = [part for part in process.children() if "valkey" in part.name()]
        assert valkey.net_connections("inet") == []

        for part in process.children():
            part.kill()
        until(lambda: client.get(JOBS).is_success)
        assert figures(client, id) == figures(client, submit(client, job_request())) == result
        _, left = stop(process, signal.SIGKILL)
        until(lambda: not any(map(is_running, left)))


def test_the_parts_run_apart_or_together_on_a_given_redis(tmp_path):
    with Cluster() as cluster:
        until(cluster.start("redis").redis.ping)
        env = {"CVA_REDIS_URL": f"{cluster.redis_url}?db=3"}
        with (
            cva("worker", "--workers", "1", cwd=tmp_path, **env) as worker,
            cva("api", "--port", "0", cwd=tmp_path, **env) as api,
            connect(api) as client,
        ):
            id = submit(client, job_request())
            result = figures(client, id)
            assert stop(worker, signal.SIGINT) == (0, [])

            queued = submit(client, job_request())
            waiter = HTTPConnection(client.base_url.host, client.base_url.port)
            waiter.request("GET", f"{JOBS}/{queued}?wait=60")
            assert status_of(client, queued, wait=0.5)["status"] == "queued"
            stop(api, signal.SIGTERM)
            assert waiter.getresponse().status == 503
        with serving(tmp_path, **env) as (_, client):
            assert figures(client, id) == figures(client, queued) == result
        assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("words", "env", "message"),
    [
        (["serve", "--host", "0.0.0.0"], {}, "needs CVA_API_KEYS"),
        (["api", "--host", "0.0.0.0"], {"CVA_REDIS_URL": "unix:///never-opened"}, "needs CVA_API_KEYS"),
        (["worker"], {}, "set CVA_REDIS_URL"),
        (["serve"], {"CVA_MAX_TRADES": "many"}, "CVA_MAX_TRADES"),
        (["serve"], {"CVA_API_KEYS": "s3cret"}, "CVA_API_KEYS: entry 1 is not NAME:KEY"),
        (["serve"], {"CVA_API_KEYS": "desk:s3cret,risk:s3cret"}, "desk and risk have the same key"),
        (["serve"], {"CVA_REDIS_URL": "http://:s3cret@localhost"}, "CVA_REDIS_URL: expected a redis://"),
        (["serve"], {"CVA_CORS_ORIGINS": "*"}, "'*' is not an origin"),
    ],
)
def test_a_bad_setting_stops_the_start_and_shows_no_secret(tmp_path, words, env, message):
    said = refusal(*words, cwd=tmp_path, **env)
    assert message in said
    assert "s3cret" not in said


def test_a_port_in_use_is_named(tmp_path):
    with listen("127.0.0.1", 0) as taken:
        port = taken.getsockname()[1]
        assert f"cannot listen on 127.0.0.1:{port}" in refusal("serve", "--port", str(port), cwd=tmp_path)


def test_it_exits_with_the_cause_when_a_part_can_no_longer_start(tmp_path, capfd):
    with serving(tmp_path) as (process, _):
        parts = process.children(recursive=True)
        [manifest] = tmp_path.glob(".cva-data/appendonlydir/*.manifest")
        manifest.write_text("damaged\n")
        next(part for part in parts if "valkey" in part.name()).kill()
        assert process.wait(PATIENCE_SECONDS) == 1
        until(lambda: not any(map(is_running, parts)))
    last = capfd.readouterr().err.splitlines()[-1]
    assert last.startswith("cva: the valkey process failed to start 5 times in a row")
    assert "Invalid AOF manifest" in last
