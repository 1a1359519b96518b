"""How files enter a book. A write sends the version that it read, and says what it changed."""

from pathlib import Path
from typing import Any, Literal

from app.cli import sheets
from app.cli.answers import warn
from app.cli.book import Book
from app.cli.client import RefusedError, Versioned
from app.cli.console import CommandError, listed, printable, say

# How far a file may change the trades that a set already holds.
Reach = Literal["add", "amend", "replace"]
_QUOTED = ("discount_curves", "forward_curves", "fx", "assets", "credits")
_NO_VERSION = -1


def sets_to_load(
    book: Book,
    given: list[dict[str, Any]],
    stored: list[Any],
    sheet: Path | None,
    options: sheets.SheetOptions,
) -> list[dict[str, Any]]:
    """The sets that the JSON or the sheet speaks of. The stored ones tell where a client's trades go."""
    ids = _ids(given, "netting_sets")
    known = {each["id"]: {"id": each["id"], "counterparty": each["counterparty"]} for each in stored}
    known |= {id: known.get(id, {}) | each for id, each in ids.items()}
    job = {"netting_sets": list(known.values())}
    sheets.put_trades(book.service, job, sheet, options, "the book")
    found = [each for each in job["netting_sets"] if each["id"] in ids or "trades" in each]
    for each in found:
        _ids(each.get("trades", []), f"the trades of {each['id']!r}")
    return found


def _ids(items: list[Any], what: str) -> dict[str, Any]:
    found = {}
    for each in items:
        if not (isinstance(each, dict) and isinstance(id := each.get("id"), str) and id):
            raise CommandError(f"{what}: each needs an id, as text")
        if id in found:
            raise CommandError(f"{what}: the id {id!r} is repeated")
        found[id] = each
    return found


def load_settings(book: Book, settings: dict[str, Any], old: Versioned) -> None:
    written = book.service.write("PUT", book.path, old.version, settings)
    new = book.service.read(book.path).body
    if not old.version:
        change = "created"
    elif written["version"] == old.version:
        change = "unchanged"
    else:
        names = _changed(old.body["market"], new["market"]) + _changed(old.body, new, but="market")
        change = f"changed {', '.join(names)}"
        _warn_of_old_quotes(old.body["market"], new["market"])
    print(printable(f"{book.name}, version {written['version']}, as of {new['market']['as_of']}: {change}"))
    warn(written)


def _changed(old: dict[str, Any], new: dict[str, Any], but: str = "") -> list[str]:
    return [name for name in old | new if name != but and old.get(name) != new.get(name)]


def _warn_of_old_quotes(old: Any, new: Any) -> None:
    """A sheet that was forgotten would otherwise pass for a quiet day."""
    same = [
        f"{section}.{name}"
        for section in _QUOTED
        for name, quotes in new.get(section, {}).items()
        if quotes == old.get(section, {}).get(name) and not quotes.get("proxy")
    ]
    if same and old["as_of"] != new["as_of"]:
        say("warning", f"these keep their quotes of {old['as_of']}: {listed(same)}")


def load_sets(book: Book, sets: list[dict[str, Any]], stored: list[Any], reach: Reach) -> None:
    ids, withheld = {each["id"] for each in stored}, list[str]()
    for done, given in enumerate(sets):
        id = given["id"]
        try:
            old = book.service.read(book.set_path(id)) if id in ids else Versioned(0, {"trades": []})
            withheld += [f"{id}/{trade}" for trade in _load_set(book, given, old, reach)]
        except RefusedError as refusal:
            left = f"{len(sets) - done} of {len(sets)} sets are not loaded, and loading again is safe"
            raise CommandError(f"netting set {id!r}: {refusal}; {left}") from None
    if withheld:
        raise CommandError(
            f"these trades differ in the file, and stay as they are in the book: {listed(withheld)}; "
            "--amend overwrites them, counting any tenor from the market's date"
        )


def _load_set(book: Book, given: dict[str, Any], old: Versioned, reach: Reach) -> list[str]:
    """Returns the trades that it was not allowed to amend."""
    held = {each["id"]: each for each in old.body["trades"]}
    offered = {each["id"]: each for each in given.get("trades", [])}
    differing = _differing(book, old, [each for id, each in offered.items() if held.get(id, each) != each])
    added = [id for id in offered if id not in held]
    amended = [] if reach == "add" else differing
    absent = [id for id in held if id not in offered and "trades" in given]
    removed = absent if reach == "replace" else []

    trades = held | {id: offered[id] for id in amended + added}
    for id in removed:
        del trades[id]
    new = old.body | given | {"trades": list(trades.values())}
    written = book.service.write("PUT", book.set_path(given["id"]), old.version, new)

    terms = _changed(old.body, new, but="trades") if 0 < old.version < written["version"] else []
    changes = [] if old.version else ["created"]
    changes += [f"{verb} {listed(ids)}" for verb, ids in (("changed", terms), ("added", added)) if ids]
    # In full, as this is the only notice of what was overwritten.
    changes += [
        f"{verb} {', '.join(ids)}" for verb, ids in (("amended", amended), ("removed", removed)) if ids
    ]
    changes = changes or ["unchanged"]
    if absent and not removed:
        changes.append(f"kept {listed(absent)}, which the file lacks")
    print(printable(f"{given['id']}, version {written['version']}: {'; '.join(changes)}"), flush=True)
    warn(written, f"{given['id']}: ")
    return differing if reach == "add" else []


def _differing(book: Book, old: Versioned, trades: list[Any]) -> list[str]:
    """Only the service can tell whether "5Y" is the date that it stored. One call clears a whole set."""
    if not trades:
        return []
    id, offered = old.body["id"], {each["id"]: each for each in trades}
    whole = old.body | {"trades": [offered.get(each["id"], each) for each in old.body["trades"]]}
    if _is_stored(book, book.set_path(id), whole):
        return []
    return [each["id"] for each in trades if not _is_stored(book, book.trade_path(id, each["id"]), each)]


def _is_stored(book: Book, path: str, body: Any) -> bool:
    """On a version that nothing has, a write succeeds only if it changes nothing."""
    try:
        book.service.write("PUT", path, _NO_VERSION, body)
    except RefusedError as refusal:
        if refusal.status != 412:
            raise
        return False
    return True
