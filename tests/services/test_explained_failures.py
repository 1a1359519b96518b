"""An explain between marks, of which one could not price a set."""

from pytest import approx

from tests.api.desk_day import Book, explain, morning


def test_a_set_that_fails_at_either_end_counts_as_trades(service):
    book = Book(service)
    priced, result = book.mark()
    book.put("/market", morning() | {"as_of": "2026-03-27"}).raise_for_status()
    failed, _ = book.mark()
    for ends, sign in (((priced, failed), -1), ((failed, priced), 1)):
        found = explain(service, *ends)
        moves = {
            row["cause"]: row["cva"]["value"] for row in found["total"]["explain"] if row["cva"]["value"]
        }
        assert moves == {"trades": approx(sign * result["total"]["cva"]["value"])}
        assert any("first job" in each and "'acme'" in each for each in found["warnings"])
