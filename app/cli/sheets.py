"""The flags for spreadsheets, and how their contents enter a request."""

import inspect
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass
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
}


def _flag(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Spreadsheets", show_default=False)


Quotes = Annotated[Path | None, _flag("A CSV or XLSX file of credit quotes.", "FILE")]
Trades = Annotated[Path | None, _flag("A CSV or XLSX file of trades.", "FILE")]


@dataclass(frozen=True)
class SheetOptions:
    decimal: Annotated[Literal["point", "comma"] | None, _flag("The decimal mark: settles 1,234.")] = None
    date_order: Annotated[Literal["dmy", "mdy"] | None, _flag("Settles 03/04/2026.")] = None
    spread_unit: Annotated[Unit | None, _flag("The unit of a bare spread.")] = None
    rate_unit: Annotated[Unit | None, _flag("The unit of a bare rate or coupon.")] = None
    encoding: Annotated[str | None, _flag("A CSV file's code page, such as cp1251.", "NAME")] = None
    sheet: Annotated[str | None, _flag("The sheet to read, where several hold a table.", "NAME")] = None


def with_sheet_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Shows a command's parameter `options` to Typer as one flag for each field of SheetOptions."""
    own = [each for each in inspect.signature(command).parameters.values() if each.name != "options"]
    flags = inspect.signature(SheetOptions).parameters

    @wraps(command)
    def gathered(**arguments: Any) -> None:
        options = SheetOptions(**{name: arguments.pop(name) for name in flags})
        command(options=options, **arguments)

    gathered.__signature__ = inspect.Signature([*own, *flags.values()])  # type: ignore[attr-defined]
    return gathered


def import_sheet(service: Service, kind: str, path: Path, options: SheetOptions) -> Any:
    given = {name: value for name, value in asdict(options).items() if value is not None}
    try:
        answer = service.send("POST", f"imports/{kind}", content=read_bytes(path), params=given).json()
    except RefusedError as refusal:
        first = refusal.errors[0]
        message, option = first["message"], first["path"]
        if option in asdict(options):
            message = re.sub(rf"\b{option}=", f"--{option.replace('_', '-')} ", message)
        raise CommandError(refusal.describe(f"{path}: {message}")) from None
    for warning in answer["warnings"]:
        say("warning", f"{path}: {warning}")
    return answer


def put_quotes(service: Service, request: dict[str, Any], path: Path | None, options: SheetOptions) -> None:
    """A name takes its curve from the sheet, and keeps the rest, such as its loadings."""
    if path is None:
        return
    if not isinstance(market := request.get("market"), dict):
        raise CommandError("--quotes needs a request that holds its market, not the id of a stored one")
    credits = _part(market, "credits", {})
    for name, quoted in import_sheet(service, "quotes", path, options)["credits"].items():
        kept = {key: value for key, value in _part(credits, name, {}).items() if key not in _CURVE_FIELDS}
        credits[name] = kept | quoted


def put_trades(service: Service, job: dict[str, Any], path: Path | None, options: SheetOptions) -> None:
    """A netting set takes its trades from the sheet, and keeps the rest, such as its CSA."""
    if path is None:
        return
    answer, sets = import_sheet(service, "trades", path, options), netting_sets(job)
    if isinstance(answer["trades"], list):
        if len(sets) != 1:
            advice = "give it a column netting_set or counterparty"
            raise CommandError(f"{path} names no netting set, and the job has {len(sets)}; {advice}")
        replace_trades(sets[0], answer["trades"], path)
        return
    by_id = {str(each.get("id")): each for each in sets}
    for id, trades in answer["trades"].items():
        counterparty = answer["counterparties"].get(id)
        netting_set = by_id.get(id) or _new_set(sets, id, counterparty, path)
        if counterparty and (own := netting_set.setdefault("counterparty", counterparty)) != counterparty:
            raise CommandError(f"{path}: {id!r} is with {counterparty!r} here, but with {own!r} in the job")
        replace_trades(netting_set, trades, path)


def _new_set(sets: list[dict[str, Any]], id: str, counterparty: str | None, path: Path) -> dict[str, Any]:
    if counterparty is None:
        raise CommandError(f"{path}: the job has no netting set {id!r}; add it, or a column counterparty")
    # A sheet with counterparties alone means the set that the job has with each, and its CSA.
    theirs = [each for each in sets if each.get("counterparty") == id == counterparty]
    if len(theirs) > 1:
        raise CommandError(
            f"{path}: the job has {len(theirs)} netting sets with {id!r}; add a column netting_set"
        )
    if not theirs:
        sets.append({"id": id})
    return theirs[0] if theirs else sets[-1]


def replace_trades(holder: dict[str, Any], trades: list[Any], path: Path, field: str = "trades") -> None:
    if own := _part(holder, field, []):
        where = f"netting set {holder['id']!r}" if "id" in holder else "the request"
        say("note", f"the trades in {path} take the place of the {len(own)} in {where}")
    holder[field] = trades


def all_trades(answer: Any) -> list[Any]:
    trades = answer["trades"]
    return trades if isinstance(trades, list) else [trade for each in trades.values() for trade in each]


def netting_sets(job: dict[str, Any]) -> list[dict[str, Any]]:
    sets: list[Any] = _part(job, "netting_sets", [])
    if not all(isinstance(each, dict) and isinstance(each.get("trades", []), list) for each in sets):
        raise CommandError("netting_sets: each must be a JSON object, with a list of trades")
    return sets


def _part(holder: dict[str, Any], name: str, empty: Any) -> Any:
    if not isinstance(part := holder.setdefault(name, empty), type(empty)):
        raise CommandError(f"{name}: expected a JSON {'list' if empty == [] else 'object'}, not {part!r:.60}")
    return part
