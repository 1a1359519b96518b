"""`pre-deal --book`: a quote on a stored book, and its booking."""

from pathlib import Path
from typing import Any

from app.cli import sheets
from app.cli.book import Book
from app.cli.client import RefusedError
from app.cli.console import CommandError, listed, say


def quote(
    book: Book,
    request: dict[str, Any],
    trades: Path | None,
    quotes: Path | None,
    options: sheets.SheetOptions,
) -> Any:
    # Ranking is the slow part on a large book, and a named set has no need of it.
    sets = book.ranked() if trades or "netting_set" not in request else []
    if trades:
        imported = sheets.import_sheet(book.service, "trades", trades, options)
        sheets.put_added(request, imported, sets, trades, "the book")
        clients = list(imported["counterparties"].values())
        if clients and not any(each["id"] == request["netting_set"] for each in sets):
            _open_set(request, clients[0], sets)
    if "netting_set" not in request:
        request["netting_set"] = sheets.only_set(sets, "the book")
    if quotes:
        _put_credit(request, sheets.import_sheet(book.service, "quotes", quotes, options)["credits"], quotes)
    try:
        answer = book.service.post(f"{book.path}/pre-deal", request)
    except RefusedError as refusal:
        if refusal.errors[0]["path"] != "terms.counterparty":
            raise
        raise CommandError(f"{refusal}; for a new client, give its proxy with --quotes") from None
    if not answer["version"]:
        say("note", f"{request['netting_set']!r} is a new netting set, so nothing in the book offsets it")
    return answer


def _open_set(request: dict[str, Any], client: str, sets: list[Any]) -> None:
    """For a client who has a set, another id is more likely a slip than a second agreement."""
    theirs = [each["id"] for each in sets if each["counterparty"] == client]
    if theirs and "terms" not in request:
        raise CommandError(
            f"the book has no netting set {request['netting_set']!r}, and {client!r} has {listed(theirs)}; "
            "to open another, give its terms in a FILE"
        )
    if sheets.part_of(request, "terms", {}).setdefault("counterparty", client) != client:
        raise CommandError(f"the sheet's trades are with {client!r}, but the terms name another counterparty")


def _put_credit(request: dict[str, Any], credits: dict[str, Any], path: Path) -> None:
    terms = sheets.part_of(request, "terms", {})
    if not isinstance(client := terms.get("counterparty"), str):
        raise CommandError("with --book, --quotes describes a new client; `cva book load` changes the market")
    if client not in credits:
        raise CommandError(f"{path} has no row for {client!r}")
    terms["credit"] = credits[client]


def accept(book: Book, request: dict[str, Any], answer: Any) -> None:
    """In one write, so that a package of trades is booked whole or not at all."""
    id, version, removed = request["netting_set"], answer["version"], request.get("remove") or []
    old = book.service.read(book.set_path(id)).body if version else request["terms"] | {"trades": []}
    trades = [each for each in old["trades"] if each["id"] not in removed] + answer["trades"]
    try:
        written = book.service.write("PUT", book.set_path(id), version, old | {"id": id, "trades": trades})
    except RefusedError as refusal:
        cause = f"{id!r} has changed since the quote; quote again" if refusal.status == 412 else refusal
        raise CommandError(f"nothing was booked: {cause}") from None
    added = [each["id"] for each in answer["trades"]]
    changes = [f"{verb} {listed(ids)}" for verb, ids in (("removed", removed), ("added", added)) if ids]
    say("booked", f"{id}, version {written['version']}: {'; '.join(changes)}")
    for warning in written["warnings"]:
        if warning not in answer["warnings"]:
            say("warning", warning)
