from collections import Counter

import pytest

from app.cli.stack import temporary_stack
from tests.harness import client_for


@pytest.fixture(scope="session")
def service():
    """A client of a real stack, with two worker processes and no keys."""
    with temporary_stack(workers=2) as url, client_for(url) as client:
        yield client


def pytest_terminal_summary(terminalreporter):
    """Ends the run by saying what it left out."""
    reasons = Counter(report.longrepr[2] for report in terminalreporter.stats.get("skipped", []))
    for reason, count in reasons.items():
        line = f"NOT TESTED ({count} skipped): {reason.removeprefix('Skipped: ')}"
        terminalreporter.write_line(line, yellow=True, bold=True)
