"""When the supervisor gives up on a part, and when it does not."""

import threading
from contextlib import contextmanager

import pytest

from app.cli import supervisor as supervising
from app.cli.supervisor import Part, Supervisor
from tests.harness import PATIENCE_SECONDS, until


@pytest.fixture(autouse=True)
def quick_restarts(monkeypatch):
    monkeypatch.setattr(supervising, "RESTART_SECONDS", 0)
    monkeypatch.setattr(supervising, "WATCH_SECONDS", 0.01)


@contextmanager
def supervised(folder, script):
    """The script finds the number of this start in $n."""
    program, starts = folder / "part", folder / "starts"
    starts.touch()
    program.write_text(f'#!/bin/sh\nulimit -c 0; echo >>"{starts}"; n=$(($(wc -l <"{starts}")))\n{script}\n')
    program.chmod(0o755)
    failed = threading.Event()
    supervisor = Supervisor(failed.set)
    try:
        supervisor.start(Part("api", [str(program)]))
        yield supervisor, failed, lambda: len(starts.read_text())
    finally:
        supervisor.stop(0)


@pytest.mark.parametrize(
    ("script", "cause", "runs"),
    [("exit 3", "exit code 3", 5), ("kill -s SEGV $$", "signal 11", 5), ('rm "$0"', "No such file", 1)],
)
def test_it_gives_up_on_a_part_that_cannot_start(tmp_path, script, cause, runs):
    with supervised(tmp_path, script) as (supervisor, failed, starts):
        assert failed.wait(PATIENCE_SECONDS)
    assert supervisor.failure.startswith("the api process failed to start 5 times in a row")
    assert cause in supervisor.failure
    assert starts() == runs


@pytest.mark.parametrize(
    "script", ["kill -s KILL $$", "kill -s TERM $$", "exit 0", "[ $((n % 5)) = 0 ] && kill -9 $$; exit 1"]
)
def test_kills_and_scattered_failures_never_make_it_give_up(tmp_path, script):
    with supervised(tmp_path, script) as (_, failed, starts):
        until(lambda: starts() > 20 or failed.is_set())
        assert not failed.is_set()


def test_nor_do_crashes_after_the_start(tmp_path, monkeypatch):
    monkeypatch.setattr(supervising, "START_SECONDS", 0)
    with supervised(tmp_path, "exit 1") as (_, failed, starts):
        until(lambda: starts() > 20 or failed.is_set())
        assert not failed.is_set()
