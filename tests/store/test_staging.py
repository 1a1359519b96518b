import pytest
from redis.exceptions import OutOfMemoryError

from app.store.jobs import JobStore


def test_a_snapshot_that_does_not_fit_leaves_the_margin_free_and_nothing_behind(redis):
    redis.config_set("maxmemory", redis.info("memory")["used_memory"] + 20 * 2**20)
    with pytest.raises(OutOfMemoryError, match="within a tenth"):
        JobStore(redis).stage((str(number), "x" * 2**17, 1) for number in range(400))
    assert not redis.keys()
