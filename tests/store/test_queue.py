"""The scripts on a real server. The tests play the workers, and move deadlines instead of waiting."""

import json

import pytest
from redis.exceptions import OutOfMemoryError

from app.engine import ENGINE_VERSION
from app.store import queue as queue_module
from app.store.curves import RedisCurveCache
from app.store.documents import Documents
from app.store.errors import KeyReusedError, NotFoundError, QueueFullError
from app.store.health import statistics
from app.store.jobs import JobStore, NewJob, NewSet
from app.store.queue import CELERY_QUEUE, Outcome, Queue

RETENTION = 1000
MARKET = "cva:market:desk:m1"


@pytest.fixture
def jobs(redis):
    return JobStore(redis, RETENTION, max_queued=5)


def new_job(sets=1, chunks=2):
    names = [str(number) for number in range(chunks)]
    netting_sets = [NewSet(f"s{index}", json.dumps({"id": f"s{index}"}), names) for index in range(sets)]
    return NewJob('{"currency":"USD"}', "m1", '{"as_of":"2026-03-20"}', netting_sets, "{}", pre_deal=False)


def submit(jobs, client="desk", **shape):
    return jobs.submit(client, new_job(**shape))["id"]


def done(step):
    outcomes = {
        "chunk": Outcome.sums(f"sums of {step.name}", [1, 0.5]),
        "conclude": Outcome("set", json.dumps({"index": step.index})),
        "total": Outcome("total", '{"total":1}', "{}"),
    }
    return step, outcomes[step.kind]


def work(queue, step=None):
    steps, step = [], step or queue.advance()
    while step:
        steps.append(step)
        step = queue.advance(done(step))
    return steps


def lapse_leases(redis):
    redis.zadd("cva:leases", dict.fromkeys(redis.zrange("cva:leases", 0, -1), 0))
    return Queue(redis).beat()


def test_a_job_runs_each_step_once_and_leaves_only_its_records(redis, jobs):
    id = submit(jobs, sets=2)
    steps = work(Queue(redis))
    one_set = ["chunk", "chunk", "conclude"]
    assert [step.kind for step in steps] == [*one_set, *one_set, "total"]
    job = jobs.get("desk", id)
    assert (job["status"], job["done"]) == ("succeeded", job["steps"])
    assert json.loads(jobs.result(job)) == {"netting_sets": [{"index": 0}, {"index": 1}], "total": 1}
    assert {key.removeprefix(f"cva:job:{id}") for key in redis.keys("cva:job:*")} == {
        *("", ":request", ":index", ":result")
    }
    assert statistics(redis)["steps"] == statistics(redis)["unfinished"] == 0


@pytest.mark.parametrize(("seconds", "power"), [(-10, -5), (0.51, 0), (100, 7)])
def test_a_duration_is_counted_under_the_power_of_two_above_it(redis, jobs, seconds, power):
    id, queue = submit(jobs, chunks=0), Queue(redis)
    total = queue.advance(done(queue.advance()))
    now, microseconds = redis.time()
    redis.hset(f"cva:job:{id}", "created", int((now - seconds) * 10**6) + microseconds)
    queue.advance(done(total))
    taken = statistics(redis)["duration"] / 10**6
    # A stalled machine may have moved the job into a later bucket.
    assert statistics(redis)[f"duration:{power}"] == 1 or taken > 2**power


def test_a_set_with_no_chunks_is_concluded(redis, jobs):
    submit(jobs, chunks=0)
    assert [step.kind for step in work(Queue(redis))] == ["conclude", "total"]


def test_a_conclusion_can_ask_for_more_chunks(redis, jobs):
    id, queue = submit(jobs, chunks=1), Queue(redis)
    first = queue.advance(done(queue.advance()))
    second = queue.advance(done(queue.advance((first, Outcome.more(["extra"])))))
    assert queue.sums(second) == {"0": "sums of 0", "extra": "sums of extra"}
    # A repeat of the first round's conclusion is not taken for the second's.
    assert queue.advance((first, Outcome.more(["extra"]))).name == second.name
    assert [step.kind for step in work(queue)] == ["conclude", "total"]
    assert jobs.get("desk", id)["done"] == jobs.get("desk", id)["steps"] == "5"


def test_a_call_whose_reply_was_lost_can_be_repeated(redis, jobs):
    id, queue = submit(jobs, chunks=3), Queue(redis)
    first = queue.advance()
    assert queue.advance().name == first.name == "0"
    assert queue.advance(done(first)).name == queue.advance(done(first)).name == "1"
    assert jobs.tallies(jobs.get("desk", id)) == [[1, 0.5]]


def test_a_lapsed_step_goes_to_another_worker_and_counts_once(redis, jobs):
    id, slow, other = submit(jobs), Queue(redis), Queue(redis)
    late = slow.advance()
    assert lapse_leases(redis) == [id]
    again = other.advance()
    assert again.name == late.name
    last = other.advance(done(again))
    assert slow.advance((late, Outcome.sums("late", [100, 100]))) is None
    assert jobs.tallies(jobs.get("desk", id)) == [[1, 0.5]]
    assert other.sums(last) == {"0": "sums of 0"}


def test_a_late_commit_spares_the_repeat(redis, jobs):
    submit(jobs)
    queue = Queue(redis)
    late = queue.advance()
    lapse_leases(redis)
    assert [step.name for step in work(queue, late) if step.kind == "chunk"] == ["0", "1"]


def test_only_a_busy_worker_renews_its_lease(redis, jobs):
    id, queue = submit(jobs), Queue(redis)
    queue.advance()
    for busy, lost in (([queue], []), ([], [id])):
        redis.zadd("cva:leases", dict.fromkeys(redis.zrange("cva:leases", 0, -1), 0))
        assert queue.beat(*busy) == lost


@pytest.mark.parametrize("kind", ["chunk", "conclude", "total"])
def test_a_step_that_keeps_losing_its_lease_fails_its_job(redis, jobs, kind):
    id, queue = submit(jobs, chunks=1), Queue(redis)
    step = queue.advance()
    while step.kind != kind:
        step = queue.advance(done(step))
    for _ in range(3):
        lapse_leases(redis)
        assert Queue(redis).advance().kind == kind
    lapse_leases(redis)
    job = jobs.get("desk", id)
    assert job["status"] == "failed"
    assert "4 attempts" in job["error"]
    assert queue.advance() is None


def test_newcomers_go_first_and_clients_take_turns(redis, jobs):
    queue = Queue(redis)
    huge = submit(jobs, chunks=100)
    step = queue.advance()
    batch = [submit(jobs, chunks=100) for _ in range(3)]
    other = submit(jobs, "risk", chunks=100)
    order = [(step := queue.advance(done(step))).job for _ in range(8)]
    assert order == [other, batch[0], other, batch[1], other, batch[2], other, huge]
    assert queue.advance(done(step), "stay").job == huge


def test_workers_keep_to_their_own_sets_until_none_is_left(redis, jobs):
    submit(jobs, sets=2, chunks=3)
    first, second, third = Queue(redis), Queue(redis), Queue(redis)
    steps = [first.advance(), second.advance()]
    assert [step.index for step in steps] == [0, 1]
    assert second.advance(done(steps[1])).index == 1
    assert first.advance(done(steps[0])).index == 0
    assert third.advance().name == "2"


def test_no_more_messages_wait_than_there_are_workers(redis, jobs):
    for _ in range(3):
        Queue(redis).beat()
    submit(jobs, chunks=1)
    assert redis.llen(CELERY_QUEUE) == 1
    submit(jobs, chunks=50)
    assert redis.llen(CELERY_QUEUE) == 3


def test_the_sweep_replaces_lost_messages(redis, jobs):
    submit(jobs)
    assert redis.llen(CELERY_QUEUE) == 0
    Queue(redis).beat()
    assert redis.llen(CELERY_QUEUE) == 1


def test_cancelling_drops_the_work_in_hand(redis, jobs):
    id, queue = submit(jobs, sets=3), Queue(redis)
    step = queue.advance()
    assert jobs.cancel("desk", id)["status"] == "cancelled"
    assert queue.advance(done(step), "stay") is None
    assert all(redis.ttl(key) > 0 for key in redis.keys("cva:job:*"))
    assert statistics(redis)["steps"] == 0


def test_a_job_whose_engine_has_no_workers_fails_with_the_reason(redis, jobs, monkeypatch):
    id = submit(jobs)
    monkeypatch.setattr(queue_module, "ENGINE_VERSION", "next")
    newer = Queue(redis)
    newer.beat()
    newer.beat()
    assert newer.advance() is None
    assert jobs.get("desk", id)["status"] == "queued"
    redis.hincrby("cva:engines", ENGINE_VERSION, -601 * 10**6)
    newer.beat()
    assert f"engine version {ENGINE_VERSION}" in jobs.get("desk", id)["error"]


def test_a_market_outlasts_every_job_that_uses_it(redis, jobs):
    markets = Documents(redis, "market", retention_seconds=5)
    markets.put("desk", "m1", "{}")
    assert 0 < redis.ttl(MARKET) <= 5
    first, second = submit(jobs), submit(jobs)
    jobs.cancel("desk", first)
    markets.put("desk", "m1", "{}")
    assert redis.ttl(MARKET) == redis.ttl(f"cva:job:{second}") == -1
    jobs.cancel("desk", second)
    markets.put("desk", "m1", "{}")
    assert redis.pexpiretime(MARKET) >= redis.pexpiretime(f"cva:job:{second}") > 0


def test_expired_jobs_leave_the_list(redis, jobs):
    id = submit(jobs)
    jobs.cancel("desk", id)
    redis.zadd("cva:expiries", {f"desk:{id}": 0}, xx=True)
    Queue(redis).beat()
    assert not redis.exists("cva:jobs:desk", "cva:expiries")


def test_the_cap_counts_one_clients_unfinished_jobs(jobs):
    ids = [submit(jobs) for _ in range(5)]
    with pytest.raises(QueueFullError, match="CVA_MAX_QUEUED_JOBS"):
        submit(jobs)
    submit(jobs, "risk")
    jobs.cancel("desk", ids[0])
    submit(jobs)


def test_an_idempotency_key_lasts_as_long_as_its_job(redis, jobs):
    id = jobs.submit("desk", new_job(), "key")["id"]
    assert jobs.submit("desk", new_job(), "key")["id"] == id
    with pytest.raises(KeyReusedError):
        jobs.submit("desk", new_job(sets=2), "key")
    jobs.cancel("desk", id)
    assert redis.pexpiretime("cva:idempotency:desk:key") == redis.pexpiretime(f"cva:job:{id}")


def test_an_id_cannot_name_another_kind_of_key(jobs):
    with pytest.raises(NotFoundError):
        jobs.get("desk", f"{submit(jobs)}:index")


def test_a_full_server_stores_nothing_new_but_finishes_what_it_took(redis, jobs):
    id = submit(jobs)
    redis.config_set("maxmemory", 1)
    before = set(redis.keys())
    with pytest.raises(OutOfMemoryError):
        submit(jobs)
    curves = RedisCurveCache(redis, "desk", seconds=5)
    curves.put({"a": "curve"})
    assert set(redis.keys()) == before
    assert curves.get(["a"]) == [None]
    work(Queue(redis))
    assert jobs.get("desk", id)["status"] == "succeeded"


def test_curves_are_private_and_expire(redis):
    RedisCurveCache(redis, "desk", seconds=5).put({"a": "curve"})
    assert RedisCurveCache(redis, "desk", seconds=5).get(["b", "a"]) == [None, "curve"]
    assert RedisCurveCache(redis, "risk", seconds=5).get(["a"]) == [None]
    assert [0 < redis.ttl(key) <= 5 for key in redis.keys("cva:curve:*")] == [True]
