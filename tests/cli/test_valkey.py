"""Finding or fetching the local server, each time with an empty cache."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from app.cli.stack import PYTHON, listen, url_of
from tests.harness import PATIENCE_SECONDS

FIND = [*PYTHON, "app.cli.valkey"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}


@pytest.fixture
def env(tmp_path):
    return os.environ | {"PATH": str(tmp_path / "bin"), "XDG_CACHE_HOME": str(tmp_path / "a cache")}


def through(proxy, env):
    direct = {name: value for name, value in env.items() if not name.lower().endswith("_proxy")}
    return direct | {"HTTPS_PROXY": url_of(proxy)}


@pytest.fixture
def offline(env):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield through(closed, env)


def program(path, says):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\necho '{says} sha=00000000:0 bits=64'\n")
    path.chmod(0o755)
    return path


def test_the_first_new_enough_valkey_on_the_path_is_used(tmp_path, offline):
    versions = ["Valkey server v=8.1.1", "Redis server v=9.0.0", "Valkey server v=10.0.0"]
    servers = [program(tmp_path / says / "valkey-server", says) for says in versions]
    path = os.pathsep.join(str(server.parent) for server in servers)
    assert subprocess.check_output(FIND, env=offline | {"PATH": path}, text=True).strip() == str(servers[-1])


def test_offline_it_says_what_to_do_and_takes_no_redis_server(tmp_path, offline):
    program(tmp_path / "bin" / "redis-server", "Valkey server v=9.0.0")
    cva = Path(sys.executable).with_name("cva")
    run = subprocess.run([cva, "serve", "--port", "0"], cwd=tmp_path, env=offline, **PIPES)
    assert run.returncode == 1
    last = run.stderr.splitlines()[-1]
    assert last.startswith("cva: found no valkey-server 9 or later")
    assert "Install one" in last and "set CVA_REDIS_URL" in last


def test_after_a_fetch_is_killed_two_at_once_fetch_one_copy_that_serves_offline(tmp_path, env, offline):
    with listen("127.0.0.1", 0) as silent, subprocess.Popen(FIND, env=through(silent, env)) as cut_short:
        try:
            silent.settimeout(PATIENCE_SECONDS)
            silent.accept()[0].close()
        finally:
            cut_short.kill()

    both = [subprocess.Popen(FIND, env=env, **PIPES) for _ in range(2)]
    (server, log), (same, other_log) = (process.communicate() for process in both)
    assert [process.returncode for process in both] == [0, 0], log + other_log
    assert (log + other_log).count("Fetching") == 1
    assert server == same == subprocess.check_output(FIND, env=offline, text=True)
    assert subprocess.check_output([server.strip(), "--version"]).startswith(b"Valkey server v=9.")
    assert sorted(each.suffix for each in (tmp_path / "a cache" / "cva").iterdir()) == ["", ".lock"]
