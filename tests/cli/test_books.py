"""A book from the command line: the manual's day, and loading again."""

import json
import re
import shlex
import uuid
from pathlib import Path

import pytest

from app.cli import book_quotes
from app.cli.book import Book
from app.cli.client import connect
from app.cli.console import CommandError
from tests.cli.test_commands import Terminal

ROOT = Path(__file__).parents[2]
DAY = ROOT / "examples/day"
HEADER = "counterparty,id,type,currency,notional,direction,end,rate\n"


def row(id, notional="5m", client="ACME"):
    return f"{client},{id},swap,USD,{notional},pay,5Y,4%\n"


def market(day):
    return "--market", DAY / f"market-{day}.csv", "--quotes", DAY / f"quotes-{day}.csv"


@pytest.fixture
def cva(service, tmp_path):
    return Terminal(str(service.base_url), tmp_path)


@pytest.fixture
def book(cva):
    """With the example's sets, and the trades a and b in acme-isda."""
    name, trades = uuid.uuid4().hex, cva.file("trades.csv", HEADER + row("a") + row("b"))
    cva.text("book", "load", name, DAY / "book.json", "--trades", trades, *market("2026-03-20"))
    yield name
    cva.text("book", "delete", name, "--yes")


def notionals(cva, book, *flags):
    trades = cva.json("book", "show", book, "acme-isda", *flags)["trades"]
    return {each["id"]: each["notional"] for each in trades}


def test_the_manuals_day(cva):
    (cva.folder / "examples").symlink_to(ROOT / "examples")
    blocks = re.findall(r"^```sh\n(.*?)^```", (ROOT / "docs/day.md").read_text(), re.DOTALL | re.MULTILINE)
    lines = "".join(blocks).replace("\\\n", "").replace("/tmp/", "").splitlines()
    printed = "".join(cva.text(*shlex.split(line)[1:]) for line in lines)
    assert "acme-isda, version 2: unchanged; kept acme-3" in printed
    assert re.search(r"^Incremental +0.00 +[\d,]+ ±", printed, re.MULTILINE)  # at par, and it adds CVA
    assert re.search(r"^crisis +\S+ +[\d,]+ ±", printed, re.MULTILINE)

    ranked = cva.json("book", "show", "desk")["netting_sets"]
    assert [(each["id"], each["trades"], each["stale"]) for each in ranked] == [
        ("acme-isda", 3, False),
        ("globex-isda", 2, False),
        ("initech-csa", 1, False),
        ("newco-isda", 1, False),
    ]
    close, before = cva.json("book", "history", "desk")["marks"]
    move = close["cva"]["value"] - before["cva"]["value"]
    assert re.search(rf"^Move +\S+ +{move:,.0f} ", printed, re.MULTILINE)
    explain = re.findall(r"^Job (\w+)", printed, re.MULTILINE)[-1]
    assert "What moved each set's CVA" in cva.text("jobs", explain)
    assert "desk-copy" in cva.text("book", "list")
    assert cva.json("book", "show", "desk-copy", "newco-isda") == cva.json(
        "book", "show", "desk", "newco-isda"
    )
    for name in ("desk", "desk-copy"):
        assert "--yes" in cva.error("book", "delete", name)
        cva.text("book", "delete", name, "--yes")


def test_loading_again_overwrites_and_removes_only_when_asked(cva, book):
    assert "version 1: unchanged" in cva.text("book", "load", book, "--trades", "trades.csv")
    load = "book", "load", book, "--trades", cva.file("again.csv", HEADER + row("a", "6m") + row("c"))
    code, out, err = cva.run(*load)
    assert (code, "added c; kept b" in out, "acme-isda/a; --amend" in err) == (1, True, True)
    assert notionals(cva, book) == {"a": 5e6, "b": 5e6, "c": 5e6}
    assert "amended a; kept b" in cva.text(*load, "--amend")
    assert "version 4: removed b" in cva.text(*load, "--replace")
    cva.text("book", "remove", book, "acme-isda", "c")
    assert notionals(cva, book) == {"a": 6e6}
    assert notionals(cva, book, "--version", "1") == {"a": 5e6, "b": 5e6}


def test_a_later_market_names_its_old_quotes_and_does_not_redate_a_tenor(cva, book):
    before = cva.json("book", "show", book, "acme-isda")
    code, _, err = cva.run("book", "load", book, *market("2026-03-23")[:2], "--trades", "trades.csv")
    assert (code, "keep their quotes of 2026-03-20: credits." in err) == (1, True)
    assert cva.json("book", "show", book, "acme-isda") == before


def test_a_client_with_two_sets_must_be_told_apart(cva, book):
    sheet = "--trades", cva.file("new.csv", HEADER + row("new"))
    quote = "pre-deal", "--book", book, *sheet
    assert "'ACME' has acme-isda" in cva.error(*quote, "--netting-set", "acme-isd", "--accept")
    second = {"netting_sets": [{"id": "acme/2", "counterparty": "ACME"}]}
    cva.text("book", "load", book, cva.file("second.json", second))
    assert "add a column netting_set" in cva.error("book", "load", book, *sheet, *market("2026-03-23"))
    assert "--netting-set" in cva.error(*quote)
    assert cva.json(*quote, "--netting-set", "acme/2", "--accept")["as_of"] == "2026-03-20"
    assert [each["id"] for each in cva.json("book", "show", book, "acme/2")["trades"]] == ["new"]
    assert "no netting set '..'" in cva.error("book", "delete", book, "..")


def test_a_quote_is_not_booked_on_a_set_that_has_changed(cva, book):
    request = json.loads((DAY / "acme-swap.json").read_text())
    answer = cva.json("pre-deal", "--book", book, DAY / "acme-swap.json")
    cva.text("book", "remove", book, "acme-isda", "b")
    with connect(cva.env["CVA_URL"]) as service, pytest.raises(CommandError, match="quote again"):
        book_quotes.accept(Book(service, book), request, answer)
    assert list(notionals(cva, book)) == ["a"]


def test_a_mark_lists_the_sets_that_failed_and_an_explain_passes_over_it(cva, book):
    cva.text("mark", book, "--measure", "allocation")
    later = (DAY / "market-2026-03-23.csv").read_text().replace("03-23", "03-27")
    cva.text("book", "load", book, "--market", cva.file("later.csv", later))
    assert re.search(r"Not priced.*acme-isda +trades.0: .*2026-03-24", cva.text("mark", book), re.DOTALL)
    assert "Not priced" in cva.text("book", "show", book)
    assert "needs two whole marks" in cva.error("explain", book)
