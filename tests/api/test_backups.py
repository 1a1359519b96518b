"""Exporting a book, and restoring it."""

import gzip
import hashlib
import json
import random

import pytest

from app.store import keys
from tests.api.desk_day import NEW_CLIENT, Book, explain, morning, rerun
from tests.harness import JOBS, Cluster, client_for, figures, swap, until


def restore(client, name, data, media_type="application/gzip"):
    return client.post(f"/v1/books/{name}/restore", content=data, headers={"Content-Type": media_type})


def signed(lines):
    """A file of these lines, with the checksum that they should have."""
    text = "".join(f"{json.dumps(line)}\n" for line in lines).encode()
    end = {"kind": "end", "sha256": hashlib.sha256(text).hexdigest()}
    return gzip.compress(text + json.dumps(end).encode())


def lines_of(data):
    return [json.loads(line) for line in gzip.decompress(data).splitlines()[:-1]]


def seen(client, name):
    """All that can be read of the book, with each job's result in the place of its id."""

    def get(path, **parameters):
        return client.get(f"/v1/books/{name}{path}", params=parameters).raise_for_status().json()

    def with_jobs(rows):
        for row in rows:
            id = row.pop("job_id")
            row["job"] = figures(client, id), client.get(f"{JOBS}/{id}/request").json()
        return rows

    return {
        "book": get(""),
        "sets": [get("/netting-sets/acme", version=each) for each in (1, 2)],
        "deleted": get("/netting-sets/gone/a:b", version=1),
        "ranking": [row | {"job_id": None} for row in get("/netting-sets")["netting_sets"]],
        "marks": with_jobs(get("/marks", label="close")["marks"]),
        "history": with_jobs(get("/marks", label="close", netting_set="newco")["marks"]),
    }


@pytest.fixture(scope="module")
def book(service):
    book = Book(service)
    book.put("/netting-sets/newco", NEW_CLIENT | {"trades": [swap() | {"start": "2026-06-24"}]})
    book.put("/netting-sets/gone/a:b", {"counterparty": "ACME", "trades": [swap()]})
    book.mark(label="close")
    book.delete("/netting-sets/gone/a:b", version=1).raise_for_status()
    book.put("/netting-sets/acme/trades/second", swap("second", "2Y")).raise_for_status()
    book.mark()
    book.put("/market", morning() | {"as_of": "2026-03-27"}).raise_for_status()
    assert book.mark(label="close", netting_sets=["newco"])
    assert book.mark(label="close")[1]["failed"]
    return book


@pytest.fixture(scope="module")
def exported(book):
    answer = book.get("/export").raise_for_status()
    assert (answer.headers["Content-Type"], answer.headers.get("Content-Encoding")) == (
        "application/gzip",
        None,
    )
    return answer.content


@pytest.fixture(scope="module")
def other():
    with Cluster(api_keys="a:a,b:b", max_body_mb=1, max_restore_mb=8, max_book_sets=3) as cluster:
        yield cluster.start("redis", "api", "worker").await_ready()


@pytest.fixture
def a(other):
    with client_for(other.url, "a") as client:
        yield client


def records(redis):
    return {key for kind in ("book", "job", "market", "trash") for key in redis.keys(f"cva:{kind}*")}


def test_a_book_comes_back_whole_on_another_server_under_another_name(service, book, exported, other, a):
    assert restore(a, "copy", exported).json() == {"version": 2, "warnings": []}
    assert seen(a, "copy") == seen(service, book.name)
    ids = [
        [each["job_id"] for each in client.get(f"/v1/books/{name}/marks?label=close").json()["marks"]]
        for client, name in ((a, "copy"), (service, book.name))
    ]
    assert explain(a, ids[0][-1], ids[0][0]) == explain(service, ids[1][-1], ids[1][0])
    assert rerun(a, ids[0][-1]) == figures(service, ids[1][-1])
    assert a.get(f"{JOBS}/{ids[0][0]}").json()["book"] == "copy"
    ranked = a.get("/v1/books/copy/netting-sets").json()["netting_sets"]
    assert [each["job_id"] for each in ranked] == [None, ids[0][0]]  # acme's last figures had no label
    assert other.redis.ttl(f"cva:job:{ids[0][0]}:result") > 399 * 86_400
    later = swap("third") | {"start": "2026-06-24"}
    assert a.put("/v1/books/copy/netting-sets/acme/trades/third", json=later).json()["version"] == 3
    assert restore(a, "copy", exported).status_code == 409


def test_another_client_gets_jobs_of_its_own(exported, other, a):
    restore(a, "mine", exported).raise_for_status()
    before = seen(a, "mine")
    with client_for(other.url, "b") as b:
        restore(b, "mine", a.get("/v1/books/mine/export").content).raise_for_status()
        assert seen(b, "mine") == seen(a, "mine") == before
        for mark in a.get("/v1/books/mine/marks").json()["marks"]:
            assert b.get(f"{JOBS}/{mark['job_id']}").status_code == 404


def without(kind):
    return lambda data: signed(line for line in lines_of(data) if line["kind"] != kind)


def changed(kind, **fields):
    return lambda data: signed(line | fields if line["kind"] == kind else line for line in lines_of(data))


SPOILED = {
    "empty": (lambda data: b"", "not the export"),
    "cut": (lambda data: data[: len(data) // 2], "cut short"),
    "cut in its trailer": (lambda data: data[:-1], "cut short"),
    "cut at a line": (lambda data: gzip.compress(gzip.decompress(data).rsplit(b"\n", 2)[0]), "cut short"),
    "a flipped bit": (lambda data: data[:-6] + bytes([data[-6] ^ 1]) + data[-5:], "damaged"),
    "edited": (lambda data: gzip.compress(gzip.decompress(data).replace(b"2345", b"2346")), "checksum"),
    "twice": (lambda data: data + data, "checksum"),
    "unzipped": (gzip.decompress, "not gzipped"),
    "foreign": (lambda data: gzip.compress(b"a,b\n1,2\n"), "not the export"),
    "a later format": (changed("cva-book", format=2), "format 2"),
    "no market": (without("market"), "damaged"),
    "no results": (without("marked_set"), "damaged"),
    "a bad result": (changed("marked_set", result="{}"), "damaged"),
    "a bad summary": (changed("mark", summary="[]"), "damaged"),
    "a bad trade": (changed("set", entries={"swap": "1 {}"}), "damaged"),
    "too many sets": (lambda data: signed(lines_of(data) + lines_of(data)[-1:] * 2), "CVA_MAX_BOOK_SETS"),
}


@pytest.mark.parametrize("how", SPOILED)
def test_a_bad_file_is_refused_and_leaves_nothing(exported, other, a, how):
    spoil, cause = SPOILED[how]
    before = records(other.redis)
    answer = restore(a, "bad", spoil(exported))
    assert answer.status_code == 422
    assert cause in answer.json()["detail"]
    assert records(other.redis) == before


def padded(data, megabytes, text):
    """With earlier versions of its last set, a megabyte each."""
    undo = json.dumps([[1, "", 0, 0], {"big": text}])
    return signed(lines_of(data) + [{"kind": "undo", "version": 2, "undo": undo}] * megabytes)


def test_a_file_has_a_limit_of_its_own_on_its_expanded_size_too(exported, other, a):
    noise, before = random.Random(1).randbytes(2**19).hex(), records(other.redis)
    for data, limit in (
        (padded(exported, 9, "0" * 2**20), "CVA_MAX_RESTORE_MB"),
        (padded(exported, 1, "0" * 2**22), "CVA_MAX_BODY_MB"),
        (bytes(9 * 2**20), "CVA_MAX_RESTORE_MB"),
    ):
        answer = restore(a, "large", data)
        assert (answer.status_code, limit in answer.text) == (413, True)
    assert records(other.redis) == before
    assert len(large := padded(exported, 3, noise)) > 2**20
    assert restore(a, "large", large).is_success
    assert restore(a, "form", exported, "text/plain").status_code == 415


def test_a_restore_shows_nothing_until_it_ends_and_one_that_stalls_is_swept_away(exported, other, a):
    data, before = padded(exported, 3, random.Random(1).randbytes(2**19).hex()), records(other.redis)
    jobs = a.get(JOBS).json()

    def stalling():
        yield data[:-100]
        (id,) = until(lambda: other.redis.zrange(keys.TRASH, 0, -1))
        with client_for(other.url, "a") as watcher:
            assert (watcher.get("/v1/books/slow").status_code, watcher.get(JOBS).json()) == (404, jobs)
        other.redis.zadd(keys.TRASH, {id: 0})
        until(lambda: records(other.redis) == before)
        yield data[-100:]

    assert restore(a, "slow", stalling()).status_code == 409
    assert records(other.redis) == before
