"""The scripts on a real server. The tests play the workers, and move deadlines instead of waiting."""

import json

import pytest
from redis.exceptions import OutOfMemoryError

from app.store import keys
from app.store.connection import script
from app.store.curves import RedisCurveCache
from app.store.documents import Documents
from app.store.errors import KeyReusedError, NotFoundError, QueueFullError
from app.store.health import statistics
from app.store.jobs import JobStore, NewJob, NewSet, unlist_expired
from app.store.steps import Outcome, Steps
from tests.harness import lapse

RETENTION = 1000
MARKET = "cva:market:desk:m1"


def outcome_of(step):
    if step.name == "total":
        return Outcome("finished", '{"total":1}', done=1, estimate="{}")
    if "." in step.name:
        return Outcome("finished", f"sums of {step.name}", "[1, 0.5]", done=1)
    if step.children or step.state == "0":
        return Outcome("finished", json.dumps({"lanes": step.children}), done=1)
    return Outcome("forked", step.state, children=int(step.state))


class Queue:
    """The store, with a list in place of Celery. Each set forks as many lanes as its first state says."""

    def __init__(self, redis):
        self.jobs, self.steps, self.tickets = JobStore(redis), Steps(redis), []

    def submit(self, client="desk", sets=1, lanes=2, key=None):
        each = [
            NewSet(f"s{i}", json.dumps({"id": f"s{i}"}), lanes, str(lanes), f"claims {i}")
            for i in range(sets)
        ]
        job = NewJob('{"currency":"USD"}', "m1", '{"as_of":"2026-03-20"}', each, "{}", pre_deal=False)
        record, urgent, tickets = self.jobs.submit(client, job, key, RETENTION, 5)
        self.tickets = [*urgent, *self.tickets, *tickets]
        return record["id"]

    def claim(self):
        while self.tickets:
            if step := self.steps.claim(self.tickets.pop(0)):
                return step
        return None

    def commit(self, step, outcome=None, go_on=False):
        tickets, following = self.steps.commit(step, outcome or outcome_of(step), go_on)
        self.tickets += tickets
        return following

    def work(self, most=1000):
        done = []
        while len(done) < most and (step := self.claim()):
            self.commit(step)
            done.append(step)
        return done


@pytest.fixture
def queue(redis):
    return Queue(redis)


def test_a_job_runs_each_step_once_and_leaves_only_its_records(redis, queue):
    id = queue.submit(sets=2)
    assert sorted(step.name for step in queue.work()) == [
        "0",
        "0",
        "0.0",
        "0.1",
        "1",
        "1",
        "1.0",
        "1.1",
        "total",
    ]
    job = queue.jobs.get("desk", id)
    assert (job["status"], job["done"]) == ("succeeded", job["steps"])
    sets = [{"lanes": [f"sums of {i}.0", f"sums of {i}.1"]} for i in range(2)]
    assert json.loads(queue.jobs.result(job)) == {"netting_sets": sets, "total": 1}
    assert {key.removeprefix(f"cva:job:{id}") for key in redis.keys(f"*{id}*")} == {
        *("", ":request", ":index", ":result")
    }
    assert not redis.keys(keys.work("*"))
    assert statistics(redis)["steps"] == statistics(redis)["unfinished"] == 0


def test_a_small_job_is_one_task(queue):
    id = queue.submit(lanes=1)
    step, names = queue.claim(), []
    while step:
        names.append(step.name)
        step = queue.commit(step, go_on=True)
    assert (names, queue.tickets) == (["0", "0.0", "0", "total"], [])
    assert queue.jobs.get("desk", id)["status"] == "succeeded"


@pytest.mark.parametrize(("seconds", "power"), [(-10, -5), (0.51, 0), (100, 7)])
def test_a_duration_is_counted_under_the_power_of_two_above_it(redis, queue, seconds, power):
    id = queue.submit(lanes=0)
    now, microseconds = redis.time()
    redis.hset(f"cva:job:{id}", "created", int((now - seconds) * 10**6) + microseconds)
    queue.work()
    taken = statistics(redis)["duration"] / 10**6
    # A stalled machine may have moved the job into a later bucket.
    assert statistics(redis)[f"duration:{power}"] == 1 or taken > 2**power


def test_a_paused_step_goes_on_from_its_state_and_a_set_can_fork_again(queue):
    id = queue.submit(lanes=1)
    queue.work(1)
    queue.commit(queue.claim(), Outcome("paused", "half way"))
    lane = queue.claim()
    assert (lane.state, lane.parent) == ("half way", "1")
    queue.commit(lane)
    queue.commit(queue.claim(), Outcome("forked", "round 2", added=2, children=2))
    assert [(step.state, step.parent) for step in queue.work(2)] == [("", "round 2")] * 2
    queue.work()
    assert queue.jobs.get("desk", id)["done"] == queue.jobs.get("desk", id)["steps"] == "5"


def test_a_second_delivery_or_commit_does_nothing(queue):
    id = queue.submit()
    queue.work(1)
    lane = queue.claim()
    assert queue.steps.claim(lane.ticket) is None
    queue.commit(lane)
    queue.commit(lane, Outcome("finished", "late", "[100, 100]", done=1))
    assert queue.steps.claim(lane.ticket) is None
    assert queue.jobs.tallies(queue.jobs.get("desk", id)) == [[[1, 0.5]]]
    assert queue.work()[1].children == ["sums of 0.0", "sums of 0.1"]


def test_a_lapsed_step_is_sent_again_and_a_late_commit_spares_the_repeat(redis, queue):
    queue.submit()
    late = queue.claim()
    lapse(redis, "leases")
    assert queue.steps.sweep("worker", 1)[0] == [late.ticket]
    queue.commit(late)
    assert queue.steps.claim(late.ticket) is None
    assert statistics(redis)["retries"] == 1


def test_a_renewed_lease_holds_until_its_job_is_cancelled(redis, queue):
    id, step = queue.submit(), queue.claim()
    lapse(redis, "leases")
    assert queue.steps.renew(step)
    assert queue.steps.sweep("worker", 1)[0] == []
    assert queue.jobs.cancel("desk", id)["status"] == "cancelled"
    assert not queue.steps.renew(step)
    assert queue.commit(step, go_on=True) is None
    assert all(redis.ttl(key) > 0 for key in redis.keys("cva:job:*"))
    assert not redis.keys(keys.work("*"))
    assert statistics(redis)["steps"] == 0


@pytest.mark.parametrize("before", [0, 1, 2, 3])
def test_a_step_is_given_up_after_four_deaths_in_a_row(redis, queue, before):
    id = queue.submit(lanes=1)
    queue.work(before)
    for _ in range(4):
        ticket = queue.claim().ticket
        lapse(redis, "leases")
        queue.tickets, _ = queue.steps.sweep("worker", 1)
        assert queue.tickets == [ticket]
    assert queue.claim() is None
    where = "total" if before == 3 else "netting_sets.0"
    assert queue.jobs.get("desk", id)["error"].startswith(f"{where}: its worker process died in each of 4")


def test_a_failure_ends_its_job_and_hands_the_window_to_others(queue):
    failing, step = queue.submit(sets=9), queue.claim()
    other = queue.submit(sets=9, lanes=0)
    queue.commit(step, Outcome("failed", "why"))
    assert queue.jobs.get("desk", failing)["error"] == "netting_sets.0: why"
    queue.work()
    assert queue.jobs.get("desk", other)["status"] == "succeeded"


def test_a_record_deleted_under_a_running_step_does_not_block_the_window(redis, queue):
    id, step = queue.submit(), queue.claim()
    redis.delete(f"cva:job:{id}")
    queue.commit(step)
    assert not redis.exists(f"cva:job:{id}", keys.work("sent"), keys.work("leases"))


def test_adoption_voids_the_old_versions_tickets_in_the_same_write(redis, queue):
    id, step = queue.submit(sets=3), queue.claim()
    adopt = script(redis, "window", "job", "adopt")
    assert adopt([*keys.of_job(step.job), keys.work(engine="next")], [step.job["engine"], "next"])
    queue.commit(step, Outcome("finished", "the old version's result", done=1))
    assert not redis.exists(f"cva:job:{id}:result")
    assert not redis.keys(keys.work("*"))
    assert redis.lrange(keys.work("due", id, engine="next"), 0, -1) == ["0", "1", "2"]


def test_a_lost_message_is_sent_again_but_a_waiting_one_is_not(redis, queue):
    queue.submit()
    lapse(redis, "sent")
    redis.lpush(keys.celery_queue(), "its message")
    assert queue.steps.sweep("worker", 1)[1] == []
    redis.delete(keys.celery_queue())
    assert queue.steps.sweep("worker", 1)[1] == queue.tickets


def test_only_a_window_of_steps_is_sent(queue):
    queue.submit(sets=100)
    assert len(queue.tickets) == 2
    assert len(queue.steps.sweep("worker", 3)[1]) == 4


def test_clients_share_the_workers_however_many_jobs_each_has(queue):
    desk = [queue.submit(sets=50, lanes=0) for _ in range(4)]
    risk = queue.submit("risk", sets=50, lanes=0)
    queue.work(6)
    served = [step.job["id"] for step in queue.work(40)]
    assert [served.count(id) for id in (risk, *desk)] == [20, 5, 5, 5, 5]


def test_jobs_of_one_step_at_a_time_do_not_starve_the_others(queue):
    wide, served = queue.submit(sets=50, lanes=0), []
    for client in "abc":
        queue.submit(client, lanes=0)
    for _ in range(46):
        served.append((step := queue.claim()).job["id"])
        queue.commit(step, None if served[-1] == wide else Outcome("paused", "0"))
    assert served[6:].count(wide) >= 10


def test_a_job_that_the_first_releases_api_cancelled_stays_cancelled(redis, queue):
    id, step = queue.submit(sets=3), queue.claim()
    redis.hset(f"cva:job:{id}", mapping={"status": "cancelled", "ended": 1})
    assert queue.commit(step, go_on=True) is None
    assert queue.claim() is None
    assert not redis.keys(keys.work("*"))


def test_a_new_job_goes_first_but_a_flood_of_them_does_not(redis, queue):
    queue.submit("risk", sets=50, lanes=0)
    queue.work(3)
    assert queue.submit() == queue.tickets[0].split("/")[0]
    redis.lpush(keys.celery_queue(), "its message")
    waiting = list(queue.tickets)
    queue.submit()
    redis.delete(keys.celery_queue())
    queue.submit()
    assert queue.tickets == waiting


def test_a_market_outlasts_every_job_that_uses_it(redis, queue):
    markets = Documents(redis, "market", retention_seconds=5)
    markets.put("desk", "m1", "{}")
    assert 0 < redis.ttl(MARKET) <= 5
    first, second = queue.submit(), queue.submit()
    queue.jobs.cancel("desk", first)
    markets.put("desk", "m1", "{}")
    assert redis.ttl(MARKET) == redis.ttl(f"cva:job:{second}") == -1
    queue.jobs.cancel("desk", second)
    markets.put("desk", "m1", "{}")
    assert redis.pexpiretime(MARKET) >= redis.pexpiretime(f"cva:job:{second}") > 0


def test_expired_jobs_leave_the_list(redis, queue):
    id = queue.submit()
    queue.jobs.cancel("desk", id)
    redis.zadd("cva:expiries", {f"desk:{id}": 0}, xx=True)
    unlist_expired(redis)
    assert not redis.exists("cva:jobs:desk", "cva:expiries")


def test_the_cap_counts_one_clients_unfinished_jobs(queue):
    ids = [queue.submit() for _ in range(5)]
    with pytest.raises(QueueFullError, match="CVA_MAX_QUEUED_JOBS"):
        queue.submit()
    queue.submit("risk")
    queue.jobs.cancel("desk", ids[0])
    queue.submit()


def test_an_idempotency_key_lasts_as_long_as_its_job(redis, queue):
    id = queue.submit(key="key")
    assert queue.submit(key="key") == id
    with pytest.raises(KeyReusedError):
        queue.submit(sets=2, key="key")
    queue.jobs.cancel("desk", id)
    assert redis.pexpiretime("cva:idempotency:desk:key") == redis.pexpiretime(f"cva:job:{id}")


def test_an_id_cannot_name_another_kind_of_key(queue):
    with pytest.raises(NotFoundError):
        queue.jobs.get("desk", f"{queue.submit()}:index")


@pytest.mark.parametrize("room", [1.05, 0.5])
def test_a_nearly_full_server_stores_nothing_new_but_finishes_what_it_took(redis, queue, room):
    id = queue.submit(key="key")
    redis.config_set("maxmemory", int(room * redis.info("memory")["used_memory"]))
    before, curves = set(redis.keys()), RedisCurveCache(redis, "desk", seconds=5)
    with pytest.raises(OutOfMemoryError):
        queue.submit()
    with pytest.raises(OutOfMemoryError):
        Documents(redis, "market", 5).put("desk", "m2", "{}")
    curves.put({"a": "curve"})
    assert queue.submit(key="key") == id
    assert set(redis.keys()) == before
    queue.work()
    assert queue.jobs.get("desk", id)["status"] == "succeeded"


def test_a_booking_is_kept_until_its_job_ends(queue):
    id = queue.submit(sets=2)
    assert [queue.jobs.booking(id, index) for index in (0, 1)] == ["claims 0", "claims 1"]
    queue.work()
    assert queue.jobs.booking(id, 0) == ""


def test_a_server_that_is_filling_up_takes_jobs_without_their_bookings(redis, queue):
    redis.config_set("maxmemory", 2 * redis.info("memory")["used_memory"])
    id = queue.submit()
    assert queue.jobs.booking(id, 0) == ""
    queue.work()
    assert queue.jobs.get("desk", id)["status"] == "succeeded"


def test_curves_are_private_and_expire(redis):
    RedisCurveCache(redis, "desk", seconds=5).put({"a": "curve"})
    assert RedisCurveCache(redis, "desk", seconds=5).get(["b", "a"]) == [None, "curve"]
    assert RedisCurveCache(redis, "risk", seconds=5).get(["a"]) == [None]
    assert [0 < redis.ttl(key) <= 5 for key in redis.keys("cva:curve:*")] == [True]
