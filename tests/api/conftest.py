import pytest

from tests.harness import Cluster, client_for

KEYS = {"desk": "d3sk-key", "risk": "r1sk-key"}


@pytest.fixture(scope="session")
def guarded():
    """A service with keys, one allowed origin and low limits."""
    settings = {
        "api_keys": ",".join(f"{client}:{key}" for client, key in KEYS.items()),
        "cors_origins": "https://desk.example.com",
        "max_body_mb": 1,
        "max_trades": 50,
        "max_queued_jobs": 3,
    }
    with Cluster(**settings) as cluster:
        cluster.keys = KEYS
        yield cluster.start("redis", "api", "worker").await_ready()


@pytest.fixture
def desk(guarded):
    with client_for(guarded.url, KEYS["desk"]) as client:
        yield client


@pytest.fixture
def risk(guarded):
    with client_for(guarded.url, KEYS["risk"]) as client:
        yield client
