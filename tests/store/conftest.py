import pytest

from tests.harness import Cluster, until


@pytest.fixture(scope="session")
def server():
    with Cluster() as cluster:
        until(cluster.start("redis").redis.ping)
        yield cluster


@pytest.fixture
def redis(server):
    server.redis.config_set("maxmemory", 0)
    server.redis.flushall()
    return server.redis
