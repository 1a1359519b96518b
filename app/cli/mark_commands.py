"""`cva mark` and `cva explain`: the jobs that are made from what is stored."""

from itertools import islice
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli import tables
from app.cli.answers import save, show
from app.cli.book import Book
from app.cli.client import LOCAL_URL, connect
from app.cli.console import CommandError, say
from app.cli.files import read_json
from app.cli.flags import BookName, Json, LastingUrl, Output
from app.cli.progress import run_job


def mark(
    name: BookName,
    label: Annotated[
        str | None, typer.Option(help="Such as close. A labelled mark is kept for longer.")
    ] = None,
    netting_set: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this set; may be repeated.")
    ] = None,
    measure: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="allocation or sensitivities; may be repeated.")
    ] = None,
    stresses: Annotated[
        Path | None, typer.Option(metavar="FILE", help="JSON that holds a list, stresses.")
    ] = None,
    url: LastingUrl = LOCAL_URL,
    as_json: Json = False,
    output: Output = None,
) -> None:
    """Price a book on its current market, and add the figures to its history."""
    request: dict[str, Any] = {
        "label": label,
        "netting_sets": netting_set or None,
        "measures": measure or None,
    }
    if stresses:
        request["stresses"] = read_json(stresses).get("stresses")
        if request["stresses"] is None:
            raise CommandError(f'{stresses} must hold {{"stresses": [...]}}')
    with connect(url) as service:
        job_id, result = run_job(service, request, f"{Book(service, name).path}/marks")
        show(result, tables.result, as_json)
        save(service, job_id, output)
        if not as_json:
            print(f"Job {job_id}")


def explain(
    start: Annotated[str, typer.Argument(metavar="BOOK|FROM", help="A book, or the earlier job's id.")],
    end: Annotated[str | None, typer.Argument(metavar="[TO]", help="The later job's id.")] = None,
    label: Annotated[
        str | None,
        typer.Option(help="The book's last two marks with this label.", show_default="whole marks"),
    ] = None,
    url: LastingUrl = LOCAL_URL,
    as_json: Json = False,
    output: Output = None,
) -> None:
    """Show what moved CVA between a book's last two marks, or between two jobs."""
    if end is not None and label is not None:
        raise typer.BadParameter("--label goes with a BOOK, not with two jobs")
    with connect(url) as service:
        if end is None:
            start, end = _last_two(Book(service, start), label)
        job_id, result = run_job(service, {"from": start, "to": end}, "cva/explains")
        show(result, tables.explain, as_json)
        save(service, job_id, output)
        if not as_json:
            print(f"Job {job_id}")


def _last_two(book: Book, label: str | None) -> tuple[str, str]:
    marks = book.service.pages(f"{book.path}/marks", "marks", label=label)
    found = list(islice((each for each in marks if label or not each["partial"]), 2))
    if len(found) < 2:
        kind = f"marks labelled {label!r}" if label else "whole marks"
        raise CommandError(f"an explain needs two {kind}, and {book.name!r} has {len(found)}; see `cva mark`")
    later, earlier = found
    for side, each in (("from", earlier), ("to", later)):
        say("note", f"{side} the {each['label'] or 'mark'} of {each['as_of']}, job {each['job_id']}")
    if earlier["partial"] or later["partial"]:
        say("warning", "a mark leaves out some netting sets: one that only the other has counts under trades")
    return earlier["job_id"], later["job_id"]
