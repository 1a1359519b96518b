"""Starts Python programs by forking a process that has done their imports, which take seconds each time."""

import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

import psutil

CONTEXT = multiprocessing.get_context("forkserver")
# None of these reads a setting as it is imported.
CONTEXT.set_forkserver_preload(
    [
        "app.api.application",
        "app.cli.main",
        "app.cli.serving",
        "celery.apps.worker",
        "celery.concurrency.prefork",
        "httpcore",
        "kombu.transport.redis",
        "uvicorn",
        "worker.consumer",
        "worker.runner",
        "worker.sweeper",
        __name__,
    ]
)


class Fork(psutil.Process):
    """Like `psutil.Popen` of `python -c program *arguments`. A socket among them is passed as its number."""

    def __init__(self, program, arguments, *, env, stdout, stderr, cwd="."):
        self._child = CONTEXT.Process(target=_run, args=(program, arguments, env, stdout, stderr, cwd))
        self._child.start()
        super().__init__(self._child.pid)

    def poll(self):
        return self._child.exitcode

    def wait(self, timeout=None):
        self._child.join(timeout)
        if self.poll() is None:
            self.kill()
            raise psutil.TimeoutExpired(timeout, self.pid)
        return self.poll()


def run_cva(arguments, *, env, cwd):
    """The exit code, output and error output of a `cva` command."""
    with tempfile.TemporaryDirectory() as folder:
        out, err = Path(folder, "out"), Path(folder, "err")
        program = "from app.cli.main import main; main()"
        code = Fork(program, arguments, env=env, stdout=out, stderr=err, cwd=cwd).wait(180)
        return code, out.read_text(), err.read_text()


def _run(program, arguments, env, stdout, stderr, cwd):
    for number, path in enumerate((stdout, stderr), start=1):
        with path.open("a") as file:
            os.dup2(file.fileno(), number)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.argv = ["-c", *(str(each.detach() if hasattr(each, "detach") else each) for each in arguments)]
    exec(program, {"__name__": "__main__"})
