"""Marks, on workers that can be stopped and that break on some sets."""

import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from app.store import keys
from tests.api.desk_day import Book, morning
from tests.harness import JOBS, Cluster, client_for, figures, metric, status_of, swap, until

DAY = 86_400
BREAKS_IN_LANES = """
import os, signal
from worker import runner

advance = runner.advance_lane

def advance_or_break(plan, parent, lane, *rest):
    if plan.set.spec.id == "kills" and lane == 0:
        os.kill(os.getpid(), signal.SIGKILL)
    if plan.set.spec.id == "raises" and lane == 1:
        raise ArithmeticError("in a lane")
    return advance(plan, parent, lane, *rest)

runner.advance_lane = advance_or_break
import worker.__main__
"""


@pytest.fixture(scope="module")
def cluster():
    with Cluster(pool_size=2) as cluster:
        yield cluster.start("redis", "api").start("worker", program=BREAKS_IN_LANES).await_ready()


@pytest.fixture(scope="module")
def client(cluster):
    with client_for(cluster.url) as client:
        yield client


@pytest.fixture
def book(client):
    return Book(client)


@contextmanager
def workers_stopped(cluster):
    cluster.signal_pools(signal.SIGSTOP)
    try:
        yield
    finally:
        cluster.signal_pools(signal.SIGCONT)


def start(book, key=None, **request):
    return book.client.post(
        f"{book.path}/marks", json=request, headers={"Idempotency-Key": key} if key else {}
    )


def add_set(book, id, *trades):
    book.put(f"/netting-sets/{id}", {"counterparty": "ACME", "trades": list(trades)}).raise_for_status()


def test_a_mark_prices_the_book_as_it_was_when_accepted(cluster, book):
    _, before = book.mark()
    with workers_stopped(cluster):
        id = start(book).json()["id"]
        book.put("/netting-sets/acme/trades/b", swap("b")).raise_for_status()
        book.put("/market", morning() | {"as_of": "2026-03-23"}).raise_for_status()
    assert figures(book.client, id) == before
    assert book.get("/netting-sets").json()["netting_sets"][0]["stale"]


def test_a_mark_among_bookings_is_of_one_moment(book):
    add_set(book, "zeta", swap())

    def book_in_turn():
        for number in range(15):
            for id in ("acme", "zeta"):
                book.put(f"/netting-sets/{id}/trades/{number}", swap(str(number))).raise_for_status()

    with ThreadPoolExecutor(1) as pool:
        booking = pool.submit(book_in_turn)
        marks = [start(book).json()["id"] for _ in range(6)]
        booking.result()
    for id in marks:
        first, second = book.client.get(f"{JOBS}/{id}/request").json()["netting_sets"]
        assert len(first["trades"]) - len(second["trades"]) in (0, 1)
        book.client.delete(f"{JOBS}/{id}")


def test_a_retry_gets_its_mark_whatever_has_become_of_the_book(book):
    id = start(book, book.name, netting_sets=["acme"]).json()["id"]
    book.delete("/netting-sets/acme", 1).raise_for_status()
    assert start(book, book.name, netting_sets=["acme"]).json()["id"] == id
    assert start(book, book.name, label="other").json()["errors"][0]["path"] == "Idempotency-Key"


def test_a_set_that_breaks_in_a_lane_or_kills_its_worker_is_left_out(cluster, client):
    book = Book(client, simulation={"paths": 400_000, "grid": "1Y"})
    for id in ("kills", "raises"):
        add_set(book, id, swap())
    id = start(book).json()["id"]

    def has_ended():
        for ticket in cluster.redis.zrange(keys.work("leases"), 0, -1):
            if "/1.0/" in ticket:  # only the lane that kills, or the others would use up their attempts
                cluster.redis.zadd(keys.work("leases"), {ticket: 0}, xx=True)
        return status_of(client, id, wait=0.5)["ended_at"]

    until(has_ended)
    result = figures(client, id)
    kills, raises = (each["errors"][0]["message"] for each in result["failed"])
    assert ("process died" in kills, raises) == (True, "ArithmeticError: in a lane")
    assert result["total"] == book.mark(netting_sets=["acme"])[1]["total"]
    assert (metric(client, "cva_queue_jobs"), metric(client, "cva_queue_steps")) == (0, 0)
    assert not cluster.redis.keys(keys.work("*", id))


def test_matured_trades_are_worth_nothing(book):
    book.put("/market", morning() | {"as_of": "2032-03-22"}).raise_for_status()
    _, result = book.mark()
    assert (result["failed"], result["total"]["npv"], result["total"]["cva"]["value"]) == ([], 0, 0)
    assert book.delete("/netting-sets/acme/trades/swap").is_success


def test_a_mark_whose_every_set_fails_still_says_why(book):
    book.put("/market", morning() | {"as_of": "2026-03-27"}).raise_for_status()
    _, result = book.mark()
    assert ([each["id"] for each in result["failed"]], result["netting_sets"]) == (["acme"], [])


def test_only_a_labelled_mark_with_a_result_outlives_other_jobs(cluster, book):
    with workers_stopped(cluster):
        cancelled = start(book, label="close").json()["id"]
        assert book.client.delete(f"{JOBS}/{cancelled}").json()["status"] == "cancelled"
    assert book.get("/netting-sets").json()["netting_sets"][0]["cva"] is None
    (plain, _), (labelled, _) = book.mark(), book.mark(label="close")
    (market,) = {each["market"] for each in book.get("/marks").json()["marks"]}
    assert [each["job_id"] for each in book.get("/marks").json()["marks"]] == [labelled, plain]
    for id, days in ((cancelled, 7), (plain, 7), (labelled, 400)):
        assert {round(cluster.redis.ttl(name) / DAY) for name in keys.job_records(id)[:3]} == {days}
    kept_until = int(cluster.redis.hget(keys.market("local", market), "keep_until")) // 10**6
    assert kept_until >= cluster.redis.expiretime(f"cva:job:{labelled}") - 1
    cluster.redis.delete(*keys.job_records(plain))
    assert [each["job_id"] for each in book.get("/marks").json()["marks"]] == [labelled]


def test_a_full_redis_refuses_writes_finishes_marks_and_lets_a_book_be_deleted(cluster, book):
    spare = Book(book.client)
    try:
        with workers_stopped(cluster):
            id = start(book, book.name).json()["id"]
            cluster.redis.config_set("maxmemory", 1)
        for answer in (book.put("/netting-sets/acme/trades/b", swap("b")), start(book)):
            assert (answer.status_code, answer.json()["detail"][:13]) == (503, "Redis is full")
        assert start(book, book.name).json()["id"] == id
        assert figures(book.client, id)["total"]["cva"]["value"] > 0
        assert book.get("/marks").json()["marks"][0]["job_id"] == id
        for answer in (book.get("/export"), book.quote(add=[swap("q")]), spare.delete("", 1)):
            assert answer.is_success
    finally:
        cluster.redis.config_set("maxmemory", 0)
