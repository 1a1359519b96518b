"""Opens the books that earlier releases stored and exported. Run as a module, it saves this release's."""

import json

import pytest

from app.store.connection import FORMAT
from tests.api.desk_day import Book
from tests.harness import JOBS, Cluster, client_for, swap, until
from tests.store.test_formats import SAMPLES

READ = ("", "/netting-sets/acme", "/netting-sets/acme?version=1", "/netting-sets", "/marks?netting_set=acme")


@pytest.fixture(scope="module")
def cluster():
    with Cluster() as cluster:
        until(cluster.start("redis", "api").redis.ping)
        yield cluster


def holds(new, old):
    """Later releases may add fields, and a restore gives jobs new ids."""
    if isinstance(old, dict):
        return all(holds(new[name], old[name]) for name in old.keys() - {"job_id"})
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize("version", range(1, int(FORMAT) + 1))
def test_a_stored_book_and_its_export_open(cluster, version):
    sample = json.loads((SAMPLES / f"{version}-book.json").read_text())
    for key, fields in sample["hashes"].items():
        cluster.redis.hset(key, mapping=fields)
    for key, scores in sample["sorted_sets"].items():
        cluster.redis.zadd(key, scores)
    with client_for(cluster.url) as client:
        restored, file = f"/v1/books/restored-{version}", SAMPLES / f"{version}-book.jsonl.gz"
        headers = {"Content-Type": "application/gzip"}
        client.post(f"{restored}/restore", content=file.read_bytes(), headers=headers).raise_for_status()
        for book in (sample["path"], restored):
            for path, answer in sample["answers"].items():
                assert holds(client.get(book + path).json(), answer), path
            (mark,) = client.get(f"{book}/marks").json()["marks"]
            assert client.get(f"{JOBS}/{mark['job_id']}/result").json()["total"]["cva"] == mark["cva"]
            assert client.put(f"{book}/netting-sets/acme/trades/c", json=swap("c")).json()["version"] == 3


if __name__ == "__main__":
    with Cluster() as stack, client_for(stack.url) as desk:
        redis = stack.start("redis", "api", "worker").await_ready().redis
        book = Book(desk, simulation={"paths": 1024, "grid": "2Y"})
        book.put("/netting-sets/acme/trades/b", swap("b", "1Y"))
        book.mark(label="close")
        keys = sorted(key for kind in ("book", "job:", "market") for key in redis.keys(f"cva:{kind}*"))
        saved = {
            "path": book.path,
            "answers": {path: desk.get(book.path + path).json() for path in READ},
            "hashes": {key: redis.hgetall(key) for key in keys if redis.type(key) == "hash"},
            "sorted_sets": {
                key: dict(redis.zrange(key, 0, -1, withscores=True))
                for key in keys
                if redis.type(key) == "zset"
            },
        }
        (SAMPLES / f"{FORMAT}-book.jsonl.gz").write_bytes(book.get("/export").content)
    (SAMPLES / f"{FORMAT}-book.json").write_text(json.dumps(saved, indent=1) + "\n")
