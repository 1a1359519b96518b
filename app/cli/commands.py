"""The commands that use the service: `calibrate`, `price`, `run`, `pre-deal` and `jobs`."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from app.cli import sheets, tables
from app.cli.client import LOCAL_URL, Service, connect, job_path
from app.cli.console import CommandError, say
from app.cli.credit_models import OneModel, OneOrBoth, model_of, run_both, under, warn_of_both
from app.cli.files import read_json, write_bytes
from app.cli.market import put_market
from app.cli.progress import await_result, run_job
from app.cli.sheets import Market, Quotes, SheetOptions, Trades, with_sheet_flags


def _check_output(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".xlsx", ".csv"):
        raise typer.BadParameter(f"{path} must end in .xlsx or .csv")
    if path and not path.parent.is_dir():
        raise typer.BadParameter(f"there is no folder {path.parent}")
    return path


def _file(text: str) -> Any:
    return typer.Argument(metavar="FILE", help=f"{text}, as JSON; - is standard input.", show_default=False)


def _url(default: str) -> Any:
    return typer.Option("--url", envvar="CVA_URL", metavar="URL", help="The service.", show_default=default)


Url = Annotated[str | None, _url("a temporary one")]
Json = Annotated[bool, typer.Option("--json", help="Print the service's answer as JSON, and nothing else.")]
Output = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Also save the result as .xlsx or .csv.", callback=_check_output),
]
NO_OPTIONS = SheetOptions()


@with_sheet_flags
def calibrate(
    file: Annotated[Path | None, _file("A calibration request, a market or a job")] = None,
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
        _show(service.post("calibrations", under(credit_model, request)), tables.calibration, as_json)


@with_sheet_flags
def price(
    file: Annotated[Path | None, _file("A price request, a market or a job")] = None,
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
        _show(service.post("prices", under(credit_model, request)), tables.prices, as_json)


@with_sheet_flags
def run(
    file: Annotated[Path, _file("A job")],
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
        _show(result, tables.result, as_json)
        _save(service, job_id, output)
        if url and not as_json:
            print(f"Job {job_id}")


@with_sheet_flags
def pre_deal(
    file: Annotated[Path | None, _file("A pre-deal request")] = None,
    job: Annotated[
        str | None, typer.Option(metavar="ID|FILE", help="A finished job's id, or a job to run first.")
    ] = None,
    netting_set: Annotated[
        str | None, typer.Option(metavar="ID", help="The netting set.", show_default="the only one")
    ] = None,
    remove: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A trade to take out; may be repeated.")
    ] = None,
    url: Annotated[str | None, _url(f"{LOCAL_URL}, or a temporary one for a job's file")] = None,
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
    if "job_id" not in request:
        raise CommandError("name the job with --job, or with job_id in the request")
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
        if trades:
            _add_trades(service, request, imported, trades)
        if "netting_set" not in request:
            request["netting_set"] = _only_netting_set(service, str(request["job_id"]))
        _show(service.post("pre-deal", request), tables.pre_deal, as_json)


def jobs(
    id: Annotated[str | None, typer.Argument(help="Print this job's result, once it has one.")] = None,
    cancel: Annotated[bool, typer.Option("--cancel", help="Cancel the job instead.")] = False,
    limit: Annotated[int, typer.Option(help="How many of the newest jobs to list.")] = 20,
    url: Annotated[str, _url(LOCAL_URL)] = LOCAL_URL,
    as_json: Json = False,
    output: Output = None,
) -> None:
    """List a service's jobs, or show or cancel one."""
    if id is None and (cancel or output):
        raise CommandError("--cancel and --output need a job's id")
    with connect(url) as service:
        if id is None:
            _show(service.get("cva/jobs", limit=limit), tables.jobs, as_json)
        elif cancel:
            _show(service.cancel(id), lambda job: tables.jobs({"jobs": [job]}), as_json)
        else:
            _show(await_result(service, id), tables.result, as_json)
            _save(service, id, output)


def _compare(
    service: Service, request: dict[str, Any], as_json: bool, output: Path | None, shows_ids: bool
) -> None:
    ids, results = run_both(service, request)
    _show(results, tables.comparison, as_json)
    warn_of_both(request, results)
    for model, job_id in ids.items():
        if output:
            _save(service, job_id, path := output.with_stem(f"{output.stem}.{model}"))
            say("note", f"the result under {model} is in {path}")
        if shows_ids and not as_json:
            print(f"Job {job_id} ({model})")


def _read_request(file: Path | None, market: Path | None) -> dict[str, Any]:
    if file is None:
        if market is None:
            raise typer.BadParameter("give a FILE, or a sheet with --market")
        return {}
    document = read_json(file)
    return {"market": document} if "as_of" in document and "market" not in document else document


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


def _add_trades(service: Service, request: dict[str, Any], imported: Any, path: Path) -> None:
    if isinstance(imported["trades"], dict):
        sets = await_result(service, str(request["job_id"]))["netting_sets"]
        sets = [each for each in sets if each["id"] == request.get("netting_set", each["id"])]
        for id in imported["trades"]:
            named = sheets.set_for(imported, id, sets, path, "name one with --netting-set")
            if (wanted := request.setdefault("netting_set", named)) != named:
                raise CommandError(f"{path} has trades for {id!r}, but this check is on {wanted!r} alone")
    sheets.replace_trades(request, sheets.all_trades(imported), path, "add")


def _only_netting_set(service: Service, job_id: str) -> str:
    first, *others = (str(each["id"]) for each in await_result(service, job_id)["netting_sets"])
    if others:
        raise CommandError(
            f"the job has {len(others) + 1} netting sets; name one, as in --netting-set {first}"
        )
    return first


def _show(answer: Any, as_tables: Callable[[Any], None], as_json: bool) -> None:
    if as_json:
        print(json.dumps(answer, indent=2))
    else:
        as_tables(answer)
    for warning in answer.get("warnings", ()):
        say("warning", warning)


def _save(service: Service, job_id: str, path: Path | None) -> None:
    if path:
        write_bytes(path, service.send("GET", f"{job_path(job_id)}/result{path.suffix.lower()}").content)
