"""The rules of writing to a book."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from app.store import keys
from tests.api.desk_day import NEW_CLIENT, Book, morning
from tests.harness import JOBS, Cluster, client_for, swap, until

ACME = "/netting-sets/acme"
LIMITS = {"max_books": 2, "max_book_sets": 2, "max_book_trades": 4, "max_trades": 3, "max_set_versions": 3}


def acme(*trades):
    return {"counterparty": "ACME", "trades": list(trades)}


def ids(book, path=ACME, **parameters):
    return [each["id"] for each in book.get(path, **parameters).raise_for_status().json()["trades"]]


@pytest.fixture
def book(service):
    return Book(service)


@pytest.fixture(scope="module")
def cluster():
    with Cluster() as cluster:
        yield cluster.start("redis", "api", "worker").await_ready()


@pytest.fixture(scope="module")
def pair(cluster):
    """Clients of two API processes on one Redis."""
    with (
        Cluster(redis_url=cluster.redis_url) as second,
        client_for(cluster.url) as one,
        client_for(second.start("api").await_ready().url) as two,
    ):
        yield one, two


def test_replacing_or_deleting_needs_the_current_version(book):
    for path, body in ((ACME, acme()), ("", book.settings | {"simulation": {"paths": 2048}})):
        assert [book.put(path, body, version).status_code for version in (None, 0, 7)] == [428, 412, 412]
        assert book.put(path, body, 1).headers["ETag"] == book.get(path).headers["ETag"] == '"2"'
        assert [book.delete(path, version).status_code for version in (None, 1, 2)] == [428, 412, 200]
        assert book.get(path).status_code == 404


def test_a_retry_succeeds_and_makes_no_version(book):
    for write, version in (
        (lambda: book.put(f"{ACME}/trades/b", swap("b"), 1), 2),
        (lambda: book.delete(f"{ACME}/trades/b", 2), 3),
        (lambda: book.put(ACME, acme(swap("c"), swap()), 3), 4),
        (lambda: book.delete(ACME, 4), 5),
        (lambda: book.put(ACME, acme(), 0), 6),
        (lambda: book.put("/market", morning() | {"as_of": "2026-03-23"}, 1), 2),
    ):
        assert [write().json()["version"] for _ in range(2)] == [version, version]
    assert [ids(book, version=each) for each in (1, 2, 3, 4)] == [
        ["swap"],
        ["swap", "b"],
        ["swap"],
        ["c", "swap"],
    ]
    assert [book.get(ACME, version=each).status_code for each in (5, 6, 7)] == [404, 200, 404]


def test_a_trade_is_checked_and_stored_with_dates(book):
    assert book.get(ACME).json()["trades"][0]["end"] == "2031-03-20"
    for bad in (swap("b") | {"currency": "EUR"}, swap("another")):
        assert book.put(f"{ACME}/trades/b", bad).status_code == 422
    assert book.put("/netting-sets/none/trades/b", swap("b")).status_code == 404
    assert book.delete(f"{ACME}/trades/b").status_code == 404
    assert book.get(ACME).headers["ETag"] == '"1"'


def test_a_market_inherits_fixings_and_its_own_win(book):
    for fixings in ({"2026-03-17": 0.01, "2026-03-18": 0.02}, {"2026-03-18": 0.03}):
        book.put("/market", morning() | {"fixings": {"USD-SOFR": fixings}}).raise_for_status()
    book.put("/market", morning()).raise_for_status()
    assert book.get("/market").json()["fixings"] == {"USD-SOFR": {"2026-03-17": 0.01, "2026-03-18": 0.03}}


def test_the_currency_is_fixed_while_there_are_sets(book):
    curves = {"discount_curves": {"USD": {"flat_rate": 0.04}, "EUR": {"flat_rate": 0.02}}}
    euros = book.settings | {"currency": "EUR", "market": morning() | curves}
    assert book.put("", euros, 1).json()["errors"][0]["path"] == "currency"
    book.delete(ACME, 1).raise_for_status()
    assert book.put("", euros, 1).is_success


@pytest.mark.parametrize("id", ["a/b", "a:b", "a/trades/b", "é 1%"])
def test_ids_may_hold_slashes_and_colons(book, id):
    own = id.replace("/trades/", "/")  # which would be the address of a trade
    path, trade = (f"/netting-sets/{own}".replace("%", "%25"), id.replace("%", "%25"))
    book.put(path, acme()).raise_for_status()
    book.put(f"{path}/trades/{trade}", swap(id)).raise_for_status()
    assert ids(book, path) == [id]
    assert book.mark(netting_sets=[own])[1]["netting_sets"][0]["id"] == own
    assert book.delete(f"{path}/trades/{trade}").json()["version"] == 3


def test_traders_who_write_at_once_through_two_processes_lose_nothing(pair):
    book = Book(pair[0])

    def put(number, path, body, headers=None):
        return pair[number % 2].put(book.path + path, json=body, headers=headers)

    with ThreadPoolExecutor(8) as pool:
        booked = pool.map(lambda n: put(n, f"{ACME}/trades/{n}", swap(str(n))).json()["version"], range(16))
        assert sorted(booked) == list(range(2, 18))
        assert len(ids(book)) == 17
        answers = list(
            pool.map(lambda n: put(n, ACME, acme(swap(f"by-{n}")), {"If-Match": '"17"'}), range(8))
        )
    statuses = [each.status_code for each in answers]
    assert sorted(statuses) == [200] + [412] * 7
    assert ids(book) == [f"by-{statuses.index(200)}"]


def test_a_quote_sees_what_was_written_through_another_process(pair):
    book = Book(pair[0])

    def quote():
        return pair[1].post(f"{book.path}/pre-deal", json={"netting_set": "acme", "add": [swap("q")]}).json()

    first = quote()
    book.put(f"{ACME}/trades/b", swap("b")).raise_for_status()
    second = quote()
    assert second["version"] == 2
    assert second["before"]["cva"]["value"] == pytest.approx(first["after"]["cva"]["value"], rel=1e-6)
    assert book.put(f"{ACME}/trades/q", first["trades"][0], first["version"]).status_code == 412
    book.put("/market", morning() | {"as_of": "2026-03-23"}).raise_for_status()
    assert quote()["as_of"] == "2026-03-23"


def test_a_client_never_sees_another_s_books(desk, risk):
    book = Book(desk)
    id, _ = book.mark()
    assert book.name not in risk.get("/v1/books").text
    book.client = risk
    answers = [book.get(path) for path in ("", "/market", "/netting-sets", ACME, "/marks", "/export")]
    answers += [book.delete("", 1), book.put(ACME, acme(), 1), book.quote(add=[swap("q")])]
    answers += [risk.post(f"{book.path}/marks", json={}), risk.get(f"{JOBS}/{id}")]
    answers += [risk.post("/v1/cva/explains", json={"from": id, "to": id})]
    assert {each.status_code for each in answers} == {404}
    assert book.put("", book.settings).json()["version"] == 1
    assert book.get("/netting-sets").json()["netting_sets"] == []


def test_a_page_of_an_allowed_origin_can_write(desk):
    origin = {"Origin": "https://desk.example.com"}
    asked = {"Access-Control-Request-Method": "PUT", "Access-Control-Request-Headers": "if-match"}
    assert desk.options("/v1/books/any", headers=origin | asked).status_code == 200
    assert "ETag" in desk.get("/v1/books", headers=origin).headers["Access-Control-Expose-Headers"]


def test_each_limit_is_named_when_it_refuses():
    with Cluster(**LIMITS) as cluster, client_for(cluster.url) as client:
        until(cluster.start("redis", "api").redis.ping)
        book, _ = Book(client), Book(client)
        for id in "bc":
            book.put(f"{ACME}/trades/{id}", swap(id)).raise_for_status()
        assert "CVA_MAX_TRADES" in book.put(f"{ACME}/trades/d", swap("d")).text
        assert "CVA_MAX_BOOK_TRADES" in book.put("/netting-sets/b", acme(swap("a"), swap("b"))).text
        book.put("/netting-sets/b", acme(swap())).raise_for_status()
        assert "CVA_MAX_BOOK_SETS" in book.put("/netting-sets/c", acme()).text
        assert "CVA_MAX_BOOKS" in client.put("/v1/books/third", json=book.settings).text
        book.put(f"{ACME}/trades/c", swap("c", "2Y")).raise_for_status()  # an amendment takes no room
        assert [book.get(ACME, version=each).status_code for each in (1, 2, 3, 4)] == [404, 200, 200, 200]


def test_a_write_stores_only_what_changed(cluster, pair):
    book, trades = Book(pair[0]), [swap(str(number)) for number in range(200)]
    book.put(ACME, acme(*trades), 1).raise_for_status()
    id = cluster.redis.hget(keys.books("local"), book.name)
    before = cluster.redis.hgetall(keys.book(id, "trades", "acme"))
    book.put(f"{ACME}/trades/b", swap("b")).raise_for_status()
    book.put(ACME, acme(*trades[:50], swap("c"), *trades[51:], swap("b")), 3).raise_for_status()
    after = cluster.redis.hgetall(keys.book(id, "trades", "acme"))
    assert {name for name, _ in before.items() ^ after.items()} == {"b", "c", "50"}
    assert all(cluster.redis.hstrlen(keys.book(id, "undo", "acme"), version) < 600 for version in "34")


def test_a_deleted_book_s_keys_are_freed_and_its_marks_stay(cluster, pair):
    book = Book(pair[0])
    book.put("/netting-sets/newco", NEW_CLIENT | {"trades": [swap()]}).raise_for_status()
    book.delete("/netting-sets/newco", 1).raise_for_status()
    job, _ = book.mark(label="close")
    id = cluster.redis.hget(keys.books("local"), book.name)
    book.delete("", 1).raise_for_status()
    until(lambda: not cluster.redis.keys(keys.book(id) + "*") and not cluster.redis.exists(keys.TRASH))
    assert pair[0].get(f"{JOBS}/{job}/request").is_success


def test_an_acknowledged_write_outlives_a_kill_of_redis(cluster, pair):
    book = Book(pair[0])
    book.put(f"{ACME}/trades/b", swap("b")).raise_for_status()
    cluster.kill("redis")
    assert book.put(f"{ACME}/trades/c", swap("c")).status_code == 503
    cluster.start("redis")
    until(lambda: book.get(ACME).is_success)
    assert (ids(book), ids(book, version=1)) == (["swap", "b"], ["swap"])
