"""A desk's day over the API."""

from pytest import approx

from tests.api.desk_day import NEW_CLIENT, Book, explain, morning, rerun

AT_PAR = {
    "id": "q1",
    "type": "swap",
    "currency": "USD",
    "notional": 5e6,
    "direction": "receive_fixed",
    "end": "7Y",
}
CRISIS = {"id": "crisis", "shifts": [{"factor": "CREDIT:*", "scale": 2}, {"factor": "IR:USD", "add": -0.01}]}


def test_a_day_of_quotes_bookings_marks_and_an_explain(service):
    book = Book(service, funding={"borrowing_spread": 0.01, "lending_spread": 0.005})
    opening, first = book.mark(label="close")

    quote = book.quote(add=[AT_PAR]).json()
    (trade,) = quote["trades"]
    assert (trade["start"], trade["end"], quote["version"]) == ("2026-03-24", "2033-03-24", 1)
    assert quote["incremental"]["npv"] == approx(0, abs=0.01)
    marked = first["netting_sets"][0]
    assert quote["before"]["cva"]["value"] == approx(marked["cva"]["value"], rel=0.03)
    assert quote["before"]["peak_pfe"] == approx(marked["peak_pfe"], rel=0.06)
    assert quote["before"]["fva"]["cost"]["value"] == approx(marked["fva"]["cost"]["value"], rel=0.03)

    booked = book.put("/netting-sets/acme/trades/q1", trade, version=1)
    assert (booked.json(), booked.headers["ETag"]) == ({"version": 2, "warnings": []}, '"2"')
    undone = book.quote(remove=["q1"]).json()
    for name in ("cva", "dva"):
        assert undone["before"][name]["value"] == approx(quote["after"][name]["value"], rel=1e-6)
        assert undone["after"][name]["value"] == approx(quote["before"][name]["value"], rel=1e-6)

    new = book.quote("newco", terms=NEW_CLIENT, add=[AT_PAR]).json()
    assert (new["version"], new["before"]["cva"]["value"]) == (0, 0)
    assert any("own credit, a proxy" in each for each in new["warnings"])
    assert (
        book.put("/netting-sets/newco", NEW_CLIENT | {"trades": new["trades"]}, version=0).json()["version"]
        == 1
    )

    evening = morning() | {"as_of": "2026-03-23", "discount_curves": {"USD": {"flat_rate": 0.041}}}
    assert book.put("/market", evening).json()["version"] == 2
    assert [each["stale"] for each in book.get("/netting-sets").json()["netting_sets"]] == [True, True]
    closing, second = book.mark(label="close", stresses=[CRISIS])
    assert rerun(service, closing) == second
    assert second["total"]["stresses"][0]["cva"]["value"] > 0

    ranked = book.get("/netting-sets").json()["netting_sets"]
    by_cva = sorted(second["netting_sets"], key=lambda each: -each["cva"]["value"])
    assert [(each["id"], each["cva"], each["stale"]) for each in ranked] == [
        (each["id"], each["cva"], False) for each in by_cva
    ]
    history = book.get("/marks", netting_set="acme", label="close").json()["marks"]
    assert [(each["job_id"], each["as_of"], each["version"]) for each in history] == [
        (closing, "2026-03-23", 2),
        (opening, "2026-03-20", 1),
    ]

    rows = explain(service, opening, closing)["total"]["explain"]
    moved = {row["cause"] for row in rows if row["cva"]["value"]}
    assert moved == {"time", "rates", "trades", "simulation"}
    move = second["total"]["cva"]["value"] - first["total"]["cva"]["value"]
    assert sum(row["cva"]["value"] for row in rows) == approx(move, rel=1e-9)


def test_a_set_that_cannot_be_priced_does_not_stop_the_mark(service):
    book = Book(service)
    book.put("/netting-sets/newco", NEW_CLIENT | {"trades": []}).raise_for_status()
    book.put("/market", morning() | {"as_of": "2026-03-27"}).raise_for_status()
    id, result = book.mark()
    (failed,) = result["failed"]
    assert (failed["id"], failed["errors"][0]["path"]) == ("acme", "trades.0")
    assert "2026-03-24, 2026-03-25, 2026-03-26" in failed["errors"][0]["message"]
    assert [each["id"] for each in result["netting_sets"]] == ["newco"]
    assert "the total omits" in result["warnings"][0]
    assert rerun(service, id)["total"] == result["total"]
    assert book.get("/marks").json()["marks"][0]["partial"]
    ranked = {each["id"]: each for each in book.get("/netting-sets").json()["netting_sets"]}
    assert (ranked["acme"]["errors"], ranked["acme"]["stale"]) == (failed["errors"], True)
