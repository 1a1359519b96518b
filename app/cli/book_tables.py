"""A book's answers as tables for a terminal."""

import json
from typing import Any

from app.cli.console import fault, printable
from app.cli.tables import VALUATION, estimate, money, pre_deal, table, valuation

_AMOUNTS = ("notional", "quantity")
_LAST_DATES = ("end", "maturity", "expiry")


def books(answer: Any) -> None:
    rows = [
        [each["name"], each["currency"], each["as_of"], f"{each['netting_sets']:,}", f"{each['trades']:,}"]
        for each in answer["books"]
    ]
    table("Books" if rows else "No books", ["Book", "Currency", "As of", "Netting sets", "Trades"], rows, 3)


def ranked(name: str, settings: Any, answer: Any) -> None:
    sets = answer["netting_sets"]
    rows = [
        [each["id"], each["counterparty"], _marked(each), str(each["version"]), f"{each['trades']:,}"]
        + (valuation(each) if each["cva"] else [""] * len(VALUATION))
        + [money(each["peak_pfe"])]
        for each in sets
    ]
    title = (
        f"{name} in {settings['currency']}, largest CVA first; its market is of {settings['market']['as_of']}"
    )
    header = ["Netting set", "Counterparty", "Marked", "Version", "Trades", *VALUATION, "Peak PFE"]
    table(title, header, rows, labels=3)
    if failed := [[each["id"], fault(error)] for each in sets for error in each["errors"]]:
        table("Not priced by the last mark", ["Netting set", "Why"], failed, labels=2)


def _marked(row: Any) -> str:
    return "never" if row["as_of"] is None else row["as_of"] + " (stale)" * row["stale"]


def netting_set(answer: Any, version: int) -> None:
    _trades(f"{answer['id']} with {answer['counterparty']}, version {version}", answer["trades"])
    for name, value in answer.items():
        if name not in ("id", "counterparty", "trades"):
            print(printable(f"{name}: {json.dumps(value, ensure_ascii=False)}"))


def _trades(title: str, trades: list[Any]) -> None:
    header = ["Trade", "Type", "Direction", "On", "Size", "Rate or strike", "Ends"]
    table(title, header, map(_trade, trades), labels=4)


def _trade(trade: Any) -> list[str]:
    """The terms that most products share. --json has the rest."""
    terms = (trade.get("swap") or {}) | trade

    def first(*names: str) -> Any:
        return next((terms[name] for name in names if terms.get(name) is not None), None)

    rate, strike = (terms.get("fixed") or terms).get("rate"), terms.get("strike")
    return [
        trade["id"],
        trade["type"],
        first("direction") or "",
        first("pair", "asset", "reference", "issuer", "currency") or "",
        money(first(*_AMOUNTS)),
        f"{rate:.4%}" if rate is not None else "" if strike is None else f"{strike:g}",
        first(*_LAST_DATES) or "",
    ]


def history(name: str, answer: Any) -> None:
    rows = [
        [
            each["as_of"] + " (partial)" * each["partial"],
            each["label"] or "",
            each["job_id"],
            str(each["version"] or ""),
            *valuation(each),
        ]
        for each in answer["marks"]
    ]
    title = f"Marks of {name}, newest first" if rows else f"No marks of {name}"
    table(title, ["As of", "Label", "Job", "Version", *VALUATION], rows, labels=3)


def quote(id: str, answer: Any) -> None:
    if answer["trades"]:
        _trades(f"For {id}, version {answer['version']}, as of {answer['as_of']}", answer["trades"])
    sides = [answer[name] for name in ("before", "after", "incremental")]
    more = {"Peak PFE": [money(each["peak_pfe"]) for each in sides]}
    if answer["after"]["fva"]:
        more["FVA"] = [estimate(each["fva"]["net"]) for each in sides]
    pre_deal(answer, more)
