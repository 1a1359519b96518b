"""The flags for spreadsheets, and how their contents enter a request."""

import inspect
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from app.cli.client import RefusedError, Service
from app.cli.console import CommandError, say
from app.cli.files import read_bytes

Unit = Literal["bp", "percent", "decimal"]
_CURVE_FIELDS = {
    "par_spreads",
    "quoted_spreads",
    "upfronts",
    "coupon",
    "default_probabilities",
    "hazard_rate",
    "proxy",
}


def _flag(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Spreadsheets", show_default=False)


Quotes = Annotated[Path | None, _flag("A CSV or XLSX file of credit quotes.", "FILE")]
Market = Annotated[Path | None, _flag("A CSV or XLSX file of curves, FX, volatilities and fixings.", "FILE")]
Trades = Annotated[Path | None, _flag("A CSV or XLSX file of trades.", "FILE")]


@dataclass(frozen=True)
class SheetOptions:
    decimal: Annotated[Literal["point", "comma"] | None, _flag("The decimal mark: settles 1,234.")] = None
    date_order: Annotated[Literal["dmy", "mdy"] | None, _flag("Settles 03/04/2026.")] = None
    spread_unit: Annotated[Unit | None, _flag("The unit of a bare spread.")] = None
    rate_unit: Annotated[Unit | None, _flag("The unit of a bare rate or coupon.")] = None
    encoding: Annotated[str | None, _flag("A CSV file's code page, such as cp1251.", "NAME")] = None
    sheet: Annotated[str | None, _flag("The one sheet of a workbook to read.", "NAME")] = None
    ignore_sheet: Annotated[list[str] | None, _flag("A sheet to leave out; may be repeated.", "NAME")] = None
    column: Annotated[
        list[str] | None, _flag("Reads a column as a field, or ignores it; may be repeated.", "HEADING=FIELD")
    ] = None
    # A column or a sheet need be in only one of the files. This counts those that have refused each flag.
    strays: Counter[tuple[str, str]] = field(default_factory=Counter, repr=False)
    files: int = 1


NO_OPTIONS = SheetOptions()
_FLAGS = {
    name: each
    for name, each in inspect.signature(SheetOptions).parameters.items()
    if name not in ("strays", "files")
}


def with_sheet_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Shows a command's parameter `options` to Typer as the flags of SheetOptions."""
    own = [each for each in inspect.signature(command).parameters.values() if each.name != "options"]

    @wraps(command)
    def gathered(**arguments: Any) -> None:
        files = sum(bool(arguments.get(name)) for name in ("market", "quotes", "trades"))
        flags = {name: arguments.pop(name) for name in _FLAGS}
        options = SheetOptions(**flags, files=files)
        command(options=options, **arguments)

    gathered.__signature__ = inspect.Signature([*own, *_FLAGS.values()])  # type: ignore[attr-defined]
    return gathered


def import_sheet(service: Service, kind: str, path: Path, options: SheetOptions) -> Any:
    data, answer = read_bytes(path), None
    given = {name: value for name in _FLAGS if (value := getattr(options, name))}
    while answer is None:
        try:
            answer = service.send("POST", f"imports/{kind}", content=data, params=given).json()
        except RefusedError as refusal:
            places = [error["path"].partition(".") for error in refusal.errors]
            strays = {
                (name, given[name][int(at)]) for name, _, at in places if name in given and at.isdigit()
            }
            if options.files < 2 or not strays:
                raise CommandError(refusal.describe(f"{path}: {_with_flags(refusal)}")) from None
            options.strays.update(strays)
            if lost := [each for each in strays if options.strays[each] >= options.files]:
                name, value = min(lost)
                where = "neither file" if options.files == 2 else "none of the files"
                raise CommandError(f"--{name.replace('_', '-')} {value!r} fits {where}") from None
            for name, value in strays:
                given[name] = [each for each in given[name] if each != value]
    for warning in answer["warnings"]:
        say("warning", f"{path}: {warning}")
    return answer


def _with_flags(refusal: RefusedError) -> str:
    """The first fault, with flags in place of the query parameters that it advises."""
    parameter = re.compile(rf"(?<= )({'|'.join(_FLAGS)})=")
    return parameter.sub(lambda found: f"--{found[1].replace('_', '-')} ", refusal.errors[0]["message"])


def put_quotes(service: Service, request: dict[str, Any], path: Path | None, options: SheetOptions) -> None:
    """A name takes its curve from the sheet, and keeps the rest, such as its loadings."""
    if path is None:
        return
    if not isinstance(market := request.get("market"), dict):
        raise CommandError("--quotes needs a request that holds its market, not the id of a stored one")
    credits = part_of(market, "credits", {})
    for name, quoted in import_sheet(service, "quotes", path, options)["credits"].items():
        kept = {key: value for key, value in part_of(credits, name, {}).items() if key not in _CURVE_FIELDS}
        if jumps := quoted.get("default_jumps"):
            quoted["default_jumps"] = part_of(kept, "default_jumps", {}) | jumps
        credits[name] = kept | quoted


def put_trades(
    service: Service, job: dict[str, Any], path: Path | None, options: SheetOptions, owner: str = "the job"
) -> None:
    """A netting set takes its trades from the sheet, and keeps the rest, such as its CSA."""
    if path is None:
        return
    answer, sets = import_sheet(service, "trades", path, options), netting_sets(job)
    if isinstance(answer["trades"], list):
        if len(sets) != 1:
            advice = "give it a column netting_set or counterparty"
            raise CommandError(f"{path} names no netting set, and {owner} has {len(sets)}; {advice}")
        replace_trades(sets[0], answer["trades"], path)
        return
    filled = set[str]()
    for id, trades in answer["trades"].items():
        counterparty = answer["counterparties"].get(id)
        set_id = set_for(answer, id, sets, path, "add a column netting_set", owner)
        netting_set = next((each for each in sets if each.get("id") == set_id), None)
        if netting_set is None:
            if counterparty is None:
                raise CommandError(
                    f"{path}: {owner} has no netting set {id!r}; add it, or a column counterparty"
                )
            if any(each.get("counterparty") == counterparty for each in sets):
                say(
                    "note",
                    f"{path}: {id!r} is a new netting set, apart from the others with {counterparty!r}",
                )
            sets.append(netting_set := {"id": id})
        if counterparty:
            netting_set.setdefault("counterparty", counterparty)
        if set_id in filled:  # some rows name the set, and others only its client
            netting_set["trades"] += trades
        else:
            replace_trades(netting_set, trades, path)
        filled.add(set_id)


def put_added(request: dict[str, Any], answer: Any, sets: list[Any], path: Path, owner: str) -> None:
    """A pre-deal check takes its trades from the sheet, and its netting set too if it has none."""
    if isinstance(answer["trades"], dict):
        sets = [each for each in sets if each["id"] == request.get("netting_set", each["id"])]
        # The name for a client's new set is the caller's to choose.
        is_new = (
            "netting_set" in request and not sets and not answer["named_sets"] and len(answer["trades"]) == 1
        )
        for id in () if is_new else answer["trades"]:
            named = set_for(answer, id, sets, path, "name one with --netting-set", owner)
            if (wanted := request.setdefault("netting_set", named)) != named:
                raise CommandError(f"{path} has trades for {id!r}, but this check is on {wanted!r} alone")
    replace_trades(request, all_trades(answer), path, "add")


def only_set(sets: list[Any], owner: str) -> str:
    if len(sets) != 1:
        example = sets[0]["id"] if sets else "ID"
        raise CommandError(f"{owner} has {len(sets)} netting sets; name one, as in --netting-set {example}")
    return str(sets[0]["id"])


def set_for(answer: Any, id: str, sets: list[dict[str, Any]], path: Path, advice: str, owner: str) -> Any:
    """The id of the set for a sheet's group of trades: the one named, or its client's only one."""
    counterparty = answer["counterparties"].get(id)
    if id not in answer["named_sets"]:
        theirs = [each.get("id") for each in sets if each.get("counterparty") == counterparty]
        if len(theirs) > 1:
            found = f"{len(theirs)} netting sets with {id!r} ({', '.join(map(repr, theirs[:10]))})"
            raise CommandError(f"{path}: {owner} has {found}; {advice}")
        if theirs:
            return theirs[0]
    own = next((each.get("counterparty") for each in sets if each.get("id") == id), None)
    if counterparty and own not in (None, counterparty):
        raise CommandError(f"{path}: {id!r} is with {counterparty!r} here, but with {own!r} in {owner}")
    return id


def replace_trades(holder: dict[str, Any], trades: list[Any], path: Path, field: str = "trades") -> None:
    if own := part_of(holder, field, []):
        where = f"netting set {holder['id']!r}" if "id" in holder else "the request"
        say("note", f"the trades in {path} take the place of the {len(own)} in {where}")
    holder[field] = trades


def all_trades(answer: Any) -> list[Any]:
    trades = answer["trades"]
    return trades if isinstance(trades, list) else [trade for each in trades.values() for trade in each]


def netting_sets(job: dict[str, Any]) -> list[dict[str, Any]]:
    sets: list[Any] = part_of(job, "netting_sets", [])
    if not all(isinstance(each, dict) and isinstance(each.get("trades", []), list) for each in sets):
        raise CommandError("netting_sets: each must be a JSON object, with a list of trades")
    return sets


def part_of(holder: dict[str, Any], name: str, empty: Any) -> Any:
    if not isinstance(part := holder.setdefault(name, empty), type(empty)):
        raise CommandError(f"{name}: expected a JSON {'list' if empty == [] else 'object'}, not {part!r:.60}")
    return part
