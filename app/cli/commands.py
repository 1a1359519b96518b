"""The commands that use the service: `calibrate`, `price`, `run`, `pre-deal` and `jobs`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli import book_quotes, book_tables, sheets, tables
from app.cli.answers import save, show
from app.cli.book import Book
from app.cli.client import LOCAL_URL, Service, connect
from app.cli.console import CommandError, say
from app.cli.credit_models import OneModel, OneOrBoth, model_of, run_both, under, warn_of_both
from app.cli.files import read_json, read_request
from app.cli.flags import Json, LastingUrl, Output, Url, file_argument, url_flag
from app.cli.market import put_market
from app.cli.progress import await_result, run_job
from app.cli.sheets import NO_OPTIONS, Market, Quotes, SheetOptions, Trades, with_sheet_flags


@with_sheet_flags
def calibrate(
    file: Annotated[Path | None, file_argument("A calibration request, a market or a job")] = None,
    url: Url = None,
    as_json: Json = False,
    credit_model: OneModel = None,
    market: Market = None,
    quotes: Quotes = None,
    options: SheetOptions = NO_OPTIONS,
) -> None:
    """Calibrate a market's curves, volatilities and credits."""
    request = _read_request(file, market)
    if _is_job(request) or "trades" in request:
        request = {"market": request.get("market", {})} | model_of(request)
    with connect(url) as service:
        put_market(service, request, market, options)
        sheets.put_quotes(service, request, quotes, options)
        show(service.post("calibrations", under(credit_model, request)), tables.calibration, as_json)


@with_sheet_flags
def price(
    file: Annotated[Path | None, file_argument("A price request, a market or a job")] = None,
    url: Url = None,
    as_json: Json = False,
    credit_model: OneModel = None,
    market: Market = None,
    quotes: Quotes = None,
    trades: Trades = None,
    options: SheetOptions = NO_OPTIONS,
) -> None:
    """Price trades, today or in a scenario."""
    request = _read_request(file, market)
    if _is_job(request):
        own = _trades_of(sheets.netting_sets(request))
        request = {"market": request.get("market", {}), "trades": own} | model_of(request)
    with connect(url) as service:
        put_market(service, request, market, options)
        sheets.put_quotes(service, request, quotes, options)
        if trades:
            imported = sheets.import_sheet(service, "trades", trades, options)
            sheets.replace_trades(request, sheets.all_trades(imported), trades)
        show(service.post("prices", under(credit_model, request)), tables.prices, as_json)


@with_sheet_flags
def run(
    file: Annotated[Path, file_argument("A job")],
    url: Url = None,
    as_json: Json = False,
    output: Output = None,
    credit_model: OneOrBoth = None,
    market: Market = None,
    quotes: Quotes = None,
    trades: Trades = None,
    options: SheetOptions = NO_OPTIONS,
) -> None:
    """Run a CVA job, and print its result."""
    request = read_json(file)
    with connect(url) as service:
        put_market(service, request, market, options)
        sheets.put_quotes(service, request, quotes, options)
        sheets.put_trades(service, request, trades, options)
        if credit_model == "both":
            _compare(service, request, as_json, output, shows_ids=bool(url))
            return
        job_id, result = run_job(service, under(credit_model, request))
        show(result, tables.result, as_json)
        save(service, job_id, output)
        if url and not as_json:
            print(f"Job {job_id}")


@with_sheet_flags
def pre_deal(
    file: Annotated[Path | None, file_argument("A pre-deal request")] = None,
    job: Annotated[
        str | None, typer.Option(metavar="ID|FILE", help="A finished job's id, or a job to run first.")
    ] = None,
    book: Annotated[
        str | None, typer.Option(metavar="NAME", help="A stored book, in place of a job.")
    ] = None,
    accept: Annotated[
        bool, typer.Option("--accept", help="Book the quoted change, unless the set has changed meanwhile.")
    ] = False,
    netting_set: Annotated[
        str | None, typer.Option(metavar="ID", help="The netting set.", show_default="the only one")
    ] = None,
    remove: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A trade to take out; may be repeated.")
    ] = None,
    url: Annotated[str | None, url_flag(f"{LOCAL_URL}, or a temporary one for a job's file")] = None,
    as_json: Json = False,
    market: Market = None,
    quotes: Quotes = None,
    trades: Trades = None,
    options: SheetOptions = NO_OPTIONS,
) -> None:
    """Show the change in CVA from adding or removing trades."""
    request = read_json(file) if file else {}
    flags = {"job_id": job, "netting_set": netting_set, "remove": remove}
    request |= {name: value for name, value in flags.items() if value}
    if book is not None:
        if job or market:
            raise typer.BadParameter("--book has its own trades and market: leave out --job and --market")
        with connect(url or LOCAL_URL) as service:
            answer = book_quotes.quote(stored := Book(service, book), request, trades, quotes, options)
            show(answer, lambda answer: book_tables.quote(request["netting_set"], answer), as_json)
            if accept:
                book_quotes.accept(stored, request, answer)
        return
    if accept:
        raise typer.BadParameter("--accept needs --book")
    if "job_id" not in request:
        raise CommandError("name the job with --job, or with job_id in the request; or a book with --book")
    new_job = read_json(Path(job)) if job and not job.isalnum() else None
    if (quotes or market) and new_job is None:
        raise CommandError(
            f"a finished job keeps its market; --{'quotes' if quotes else 'market'} needs --job FILE"
        )
    with connect(url or (LOCAL_URL if new_job is None else None)) as service:
        imported = sheets.import_sheet(service, "trades", trades, options) if trades else None
        if new_job is not None:
            put_market(service, new_job, market, options)
            sheets.put_quotes(service, new_job, quotes, options)
            request["job_id"], _ = run_job(service, new_job)
        needs_sets = "netting_set" not in request or (imported and isinstance(imported["trades"], dict))
        sets = await_result(service, str(request["job_id"]))["netting_sets"] if needs_sets else []
        if trades:
            sheets.put_added(request, imported, sets, trades, "the job")
        if "netting_set" not in request:
            request["netting_set"] = sheets.only_set(sets, "the job")
        show(service.post("pre-deal", request), tables.pre_deal, as_json)


def jobs(
    id: Annotated[str | None, typer.Argument(help="Print this job's result, once it has one.")] = None,
    cancel: Annotated[bool, typer.Option("--cancel", help="Cancel the job instead.")] = False,
    limit: Annotated[int, typer.Option(help="How many of the newest jobs to list.")] = 20,
    url: LastingUrl = LOCAL_URL,
    as_json: Json = False,
    output: Output = None,
) -> None:
    """List a service's jobs, or show or cancel one."""
    if id is None and (cancel or output):
        raise CommandError("--cancel and --output need a job's id")
    with connect(url) as service:
        if id is None:
            show(service.get("cva/jobs", limit=limit), tables.jobs, as_json)
        elif cancel:
            show(service.cancel(id), lambda job: tables.jobs({"jobs": [job]}), as_json)
        else:
            show(await_result(service, id), tables.result, as_json)
            save(service, id, output)


def _compare(
    service: Service, request: dict[str, Any], as_json: bool, output: Path | None, shows_ids: bool
) -> None:
    ids, results = run_both(service, request)
    show(results, tables.comparison, as_json)
    warn_of_both(request, results)
    for model, job_id in ids.items():
        if output:
            save(service, job_id, path := output.with_stem(f"{output.stem}.{model}"))
            say("note", f"the result under {model} is in {path}")
        if shows_ids and not as_json:
            print(f"Job {job_id} ({model})")


def _read_request(file: Path | None, market: Path | None) -> dict[str, Any]:
    if file is None:
        if market is None:
            raise typer.BadParameter("give a FILE, or a sheet with --market")
        return {}
    return read_request(file)


def _is_job(request: dict[str, Any]) -> bool:
    return "netting_sets" in request or "currency" in request


def _trades_of(netting_sets: list[dict[str, Any]]) -> list[Any]:
    """In one list. Where there are several sets, which may share ids, each id is put after its set's."""
    return [
        trade | {"id": f"{each.get('id')}/{trade['id']}"}
        if len(netting_sets) > 1 and isinstance(trade, dict) and "id" in trade
        else trade
        for each in netting_sets
        for trade in each.get("trades", [])
    ]
