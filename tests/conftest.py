import pytest

from app.cli.stack import temporary_stack
from tests.harness import client_for


@pytest.fixture(scope="session")
def service():
    """A client of a real stack, with two worker processes and no keys."""
    with temporary_stack(workers=2) as url, client_for(url) as client:
        yield client
