"""`cva book`: the commands that keep a book."""

from copy import deepcopy
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from app.cli import book_tables, sheets
from app.cli.answers import show, warn
from app.cli.book import Book
from app.cli.book_loading import load_sets, load_settings, sets_to_load
from app.cli.client import LOCAL_URL, connect
from app.cli.console import CommandError, printable
from app.cli.files import read_bytes, read_request, write_bytes
from app.cli.flags import BookName, Json, LastingUrl, file_argument
from app.cli.market import put_market
from app.cli.sheets import NO_OPTIONS, Market, Quotes, SheetOptions, Trades, with_sheet_flags

group = typer.Typer(help="Keep a book: its settings, its market and its netting sets.")

AnySet = Annotated[
    str | None, typer.Argument(metavar="[SET]", help="A netting set's id.", show_default=False)
]
Archive = Annotated[Path, typer.Argument(metavar="FILE", help="A gzip file.", show_default=False)]


@group.command("list")
def list_books(url: LastingUrl = LOCAL_URL, as_json: Json = False) -> None:
    """List the books."""
    with connect(url) as service:
        show({"books": list(service.pages("books", "books"))}, book_tables.books, as_json)


@group.command()
@with_sheet_flags
def load(
    name: BookName,
    file: Annotated[Path | None, file_argument("Settings, a market or a whole job")] = None,
    amend: Annotated[bool, typer.Option("--amend", help="Overwrite the trades that differ.")] = False,
    replace: Annotated[
        bool,
        typer.Option("--replace", help="Amend, and remove from the file's sets the trades that it lacks."),
    ] = False,
    url: LastingUrl = LOCAL_URL,
    market: Market = None,
    quotes: Quotes = None,
    trades: Trades = None,
    options: SheetOptions = NO_OPTIONS,
) -> None:
    """Create a book, or give it new settings, a new market or more trades."""
    if not (file or market or quotes or trades):
        raise typer.BadParameter("give a FILE, or a sheet with --market, --quotes or --trades")
    request = read_request(file) if file else {}
    given = sheets.netting_sets(request)
    del request["netting_sets"]
    with connect(url) as service:
        old = (book := Book(service, name)).find()
        if not old.version and "currency" not in request:
            raise CommandError(f"there is no book {name!r}; to create it, give a FILE with its currency")
        # Every file is read before the first write, so that a bad one changes nothing.
        settings, stored = deepcopy(old.body) | request, book.ranked() if old.version else []
        if market and old.version and "market" not in request:
            del settings["market"]["as_of"]  # a sheet with no date must not pass for the old day's
        put_market(service, settings, market, options)
        sheets.put_quotes(service, settings, quotes, options)
        sets = sets_to_load(book, given, stored, trades, options)
        if request or market or quotes:
            load_settings(book, settings, old)
        load_sets(book, sets, stored, "replace" if replace else "amend" if amend else "add")


@group.command("show")
def show_book(
    name: BookName,
    netting_set: AnySet = None,
    version: Annotated[int | None, typer.Option(min=1, help="An older version of the set.")] = None,
    url: LastingUrl = LOCAL_URL,
    as_json: Json = False,
) -> None:
    """Rank the netting sets by their last marked CVA, or show one set's terms and trades."""
    if version and netting_set is None:
        raise typer.BadParameter("--version needs a SET")
    with connect(url) as service:
        book = Book(service, name)
        if netting_set is None:
            settings, ranked = service.read(book.path).body, {"netting_sets": book.ranked()}
            show(ranked, lambda answer: book_tables.ranked(name, settings, answer), as_json)
        else:
            found = service.read(book.set_path(netting_set), version=version)
            show(found.body, lambda answer: book_tables.netting_set(answer, found.version), as_json)


@group.command()
def history(
    name: BookName,
    netting_set: AnySet = None,
    label: Annotated[str | None, typer.Option(help="Only the marks with this label.")] = None,
    limit: Annotated[int, typer.Option(min=1, help="How many of the newest marks to list.")] = 20,
    url: LastingUrl = LOCAL_URL,
    as_json: Json = False,
) -> None:
    """List the marks of the book's total, or of one netting set."""
    with connect(url) as service:
        marks = service.pages(
            f"{Book(service, name).path}/marks", "marks", netting_set=netting_set, label=label
        )
        answer = {"marks": list(islice(marks, limit))}
        show(answer, lambda answer: book_tables.history(netting_set or name, answer), as_json)


@group.command()
def remove(
    name: BookName,
    netting_set: Annotated[str, typer.Argument(metavar="SET", help="A netting set's id.")],
    trade: Annotated[str, typer.Argument(metavar="TRADE", help="The trade's id.")],
    url: LastingUrl = LOCAL_URL,
) -> None:
    """Remove a trade. Earlier versions of its set keep it."""
    with connect(url) as service:
        written = service.write("DELETE", Book(service, name).trade_path(netting_set, trade), None)
        print(printable(f"{netting_set}, version {written['version']}: removed {trade}"))
        warn(written)


@group.command()
def export(name: BookName, file: Archive, url: LastingUrl = LOCAL_URL) -> None:
    """Save a book to a file."""
    with connect(url) as service:
        write_bytes(file, service.send("GET", f"{Book(service, name).path}/export").content)


@group.command()
def restore(name: BookName, file: Archive, url: LastingUrl = LOCAL_URL) -> None:
    """Create a book from an exported file."""
    data, headers = read_bytes(file), {"Content-Type": "application/gzip"}
    with connect(url) as service:
        written = service.send(
            "POST", f"{Book(service, name).path}/restore", content=data, headers=headers
        ).json()
        print(printable(f"{name}, version {written['version']}: restored"))
        warn(written)


@group.command()
def delete(
    name: BookName,
    netting_set: AnySet = None,
    yes: Annotated[
        bool, typer.Option("--yes", help="Needed for a whole book, which is gone for good.")
    ] = False,
    url: LastingUrl = LOCAL_URL,
) -> None:
    """Delete a book, or one of its netting sets."""
    with connect(url) as service:
        book = Book(service, name)
        path = book.path if netting_set is None else book.set_path(netting_set)
        version = service.read(path).version
        if netting_set is None and not yes:
            raise CommandError(f"this deletes {name!r} for good, with its trades and its history; add --yes")
        warn(service.write("DELETE", path, version))
        print(printable(f"{netting_set or name}: deleted at version {version}"))
