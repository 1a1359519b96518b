import tempfile
from collections import Counter

import pytest

from app.tuning import tune_process
from tests.harness import Cluster, client_for


def pytest_collection_modifyitems(items):
    """The worker's tests mostly wait, so they go first, while other processes have work for the cores."""
    items.sort(key=lambda item: not item.nodeid.startswith("tests/worker/"))


def pytest_collection_finish():
    """Many tests run the engine in this process, so it is tuned as a worker's is."""
    tune_process()


@pytest.fixture(scope="session", autouse=True)
def leftovers():
    """One folder for the temporary files that killed processes leave. Its path is short, for sockets."""
    tempfile.gettempdir()  # this process keeps its own, which must last until it exits
    with (
        tempfile.TemporaryDirectory(prefix="cva-test-", dir="/tmp", ignore_cleanup_errors=True) as folder,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setenv("TMPDIR", folder)
        yield


@pytest.fixture(scope="session")
def service():
    """A client of a real stack, with two worker processes and no keys."""
    with Cluster(pool_size=2, log_level="warning") as cluster, client_for(cluster.url) as client:
        cluster.start("redis", "api", "worker").await_ready()
        yield client


def pytest_terminal_summary(terminalreporter):
    """Ends the run by saying what it left out."""
    reasons = Counter(report.longrepr[2] for report in terminalreporter.stats.get("skipped", []))
    for reason, count in reasons.items():
        line = f"NOT TESTED ({count} skipped): {reason.removeprefix('Skipped: ')}"
        terminalreporter.write_line(line, yellow=True, bold=True)
