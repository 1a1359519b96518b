"""The `cva` command, run as a user runs it."""

import json
import os
import pty
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import openpyxl
import pytest

from tests.forks import run_cva
from tests.harness import (
    JOBS,
    Cluster,
    client_for,
    endless_request,
    figures,
    free_port,
    job_request,
    long_request,
    submit,
    swap,
    until,
)
from tests.sheets.files import TEMPLATES

CVA = Path(sys.executable).with_name("cva")
EXAMPLES = Path("examples").resolve()
SHEETS = ["--quotes", TEMPLATES / "quotes.csv", "--trades", TEMPLATES / "trades.csv"]
HEADER = "id,type,currency,notional,direction,start,end,rate"
SWAP_ROW = "swap,USD,12345678,pay,24-Mar-2026,5y,4%"  # the harness's swap


class Terminal:
    def __init__(self, url, folder):
        self.folder, self.env = folder, os.environ | {"CVA_URL": url}

    def file(self, name, content):
        content = content if isinstance(content, str | bytes) else json.dumps(content)
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return name

    def start(self, *arguments, stderr=subprocess.PIPE, **env):
        options = {"cwd": self.folder, "env": self.env | env, "stdout": subprocess.PIPE, "stderr": stderr}
        # A shell's background job ignores SIGINT, and a child would inherit that. A handler it does not.
        before = signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            return subprocess.Popen([CVA, *arguments], encoding="utf-8", **options)
        finally:
            signal.signal(signal.SIGINT, before)

    def run(self, *arguments, **env):
        if "PYTHONIOENCODING" in env or env.get("CVA_URL") == "":  # these need a Python of their own
            out, err = (process := self.start(*arguments, **env)).communicate(timeout=180)
            return process.returncode, out, err
        return run_cva(arguments, env=self.env | env, cwd=self.folder)

    def text(self, *arguments, **env):
        code, out, err = self.run(*arguments, **env)
        assert code == 0, err
        return out

    def json(self, *arguments, **env):
        return json.loads(self.text(*arguments, "--json", **env))

    def error(self, *arguments, **env):
        code, out, err = self.run(*arguments, **env)
        assert (code != 0, out, err.count("\n")) == (True, "", 1), err
        return err


@pytest.fixture
def cva(service, tmp_path):
    return Terminal(str(service.base_url), tmp_path)


def test_run_prints_the_services_result_as_json_or_as_a_table(cva, service):
    expected = figures(service, submit(service, job_request(sets=2)))
    file = cva.file("job.json", job_request(sets=2))
    assert cva.json("run", file)["netting_sets"] == expected["netting_sets"]
    total = next(line for line in cva.text("run", file).splitlines() if line.startswith("Total"))
    assert f"{expected['total']['cva']['value']:,.0f} ± " in total


def test_run_without_a_url_uses_a_temporary_stack_and_can_save_the_result(cva):
    result = cva.json("run", EXAMPLES / "swap.json", "--output", "result.XLSX", CVA_URL="")
    summary = dict(
        zip(*list(openpyxl.load_workbook(cva.folder / "result.XLSX").active.values)[:2], strict=True)
    )
    assert summary["cva"] == pytest.approx(result["total"]["cva"]["value"])
    assert [each.name for each in cva.folder.iterdir()] == ["result.XLSX"]


def test_sheets_give_the_figures_of_the_same_job_in_json(cva, service):
    job = job_request(sets=2)
    job["netting_sets"][0]["csa"] = {"counterparty_threshold": 100_000}
    job["market"]["credits"]["BANK"]["loadings"] = {"IR:USD": 0.3}
    expected = figures(service, submit(service, job))

    job["market"]["credits"]["BANK"] |= {"par_spreads": None, "hazard_rate": 0.5}
    job["netting_sets"] = [job["netting_sets"][0] | {"trades": [swap("old")]}]
    quotes = cva.file("quotes.csv", "name;1y;5y;recovery;ccy\nBANK;40;60;0,4;USD")
    rows = "".join(f"set-{index},ACME,swap,{SWAP_ROW}\n" for index in range(2))
    trades = cva.file("trades.csv", f"netting set,counterparty,{HEADER}\n{rows}")
    flags = "--quotes", quotes, "--trades", trades, "--spread-unit", "bp", "--json"
    code, out, err = cva.run("run", cva.file("job.json", job), *flags)
    assert (code, json.loads(out)["netting_sets"]) == (0, expected["netting_sets"])
    assert "take the place of the 1 in netting set 'set-0'" in err


@pytest.mark.parametrize(("column", "cell"), [("", ""), ("counterparty,", "ACME,")])
def test_a_sheet_that_names_no_set_fills_the_jobs_own(cva, column, cell):
    trades = cva.file("trades.csv", f"{column}{HEADER}\n{cell}new,{SWAP_ROW}")
    job = cva.file("job.json", job_request(measures=["allocation"]))
    [only] = cva.json("run", job, "--trades", trades)["netting_sets"]
    assert (only["id"], [share["id"] for share in only["allocation"]]) == ("set-0", ["new"])


@pytest.mark.parametrize(
    ("columns", "cells", "message"),
    [
        ("", "", "names no netting set, and the job has 2"),
        ("netting_set,", "other,", "the job has no netting set 'other'"),
        ("counterparty,", "ACME,", "the job has 2 netting sets with 'ACME'"),
        ("netting_set,counterparty,", "set-0,BANK,", "with 'BANK' here, but with 'ACME' in the job"),
    ],
)
def test_trades_that_have_no_clear_place_are_refused(cva, columns, cells, message):
    trades = cva.file("trades.csv", f"{columns}{HEADER}\n{cells}new,{SWAP_ROW}")
    assert message in cva.error("run", cva.file("job.json", job_request(sets=2)), "--trades", trades)


def test_a_set_that_bears_its_clients_name_is_not_chosen_for_that(cva):
    job = job_request(sets=2)
    job["netting_sets"][0]["id"] = "ACME"
    trades = cva.file("trades.csv", f"client,{HEADER}\nACME,new,{SWAP_ROW}")
    assert "('ACME', 'set-1')" in cva.error("run", cva.file("job.json", job), "--trades", trades)


def test_a_pre_deal_trade_joins_its_clients_only_set_or_asks_which(cva, service):
    trades = cva.file("new.csv", f"client,{HEADER}\nACME,new,{SWAP_ROW}")
    for sets, flags in ((1, ()), (2, ("--netting-set", "set-1"))):
        figures(service, id := submit(service, job_request(sets=sets)))
        request = {"job_id": id, "netting_set": f"set-{sets - 1}", "add": [swap("new")]}
        expected = service.post("/v1/pre-deal", json=request).json()
        assert cva.json("pre-deal", "--job", id, "--trades", trades, *flags) == expected
    assert "name one with --netting-set" in cva.error("pre-deal", "--job", id, "--trades", trades)


def test_a_column_is_mapped_in_whichever_sheet_has_it(cva):
    quotes = cva.file("quotes.csv", "name,tenor,Niveau,recovery,ccy\nBANK,5Y,60bp,0.4,USD")
    trades = cva.file("trades.csv", f"{HEADER},Own,Trader\nnew,{SWAP_ROW},7,Kim")
    command = "price", cva.file("job.json", job_request()), "--quotes", quotes, "--trades", trades
    assert "set --column 'Niveau=FIELD' to read it, or --column 'Niveau=ignore'" in cva.error(*command)
    command += "--column", "Niveau=spread", "--column", "Own=ignore"
    code, out, err = cva.run(*command)
    assert (code, "new" in out, "column 'Trader' was left out" in err) == (0, True, True)
    assert "--column 'Lost=ignore' fits neither file" in cva.error(*command, "--column", "Lost=ignore")


def test_calibrate_takes_a_request_a_market_or_a_job(cva):
    job = job_request()
    for document in (job, job["market"], {"market": job["market"]}):
        assert re.search(r"2031-06-20 +60\.00 ", cva.text("calibrate", cva.file("in.json", document)))


def test_calibrate_fits_the_markets_template_alone(cva):
    code, out, err = cva.run("calibrate", "--market", TEMPLATES / "market.csv")
    assert (code, err) == (0, "")
    for row in (
        r"Swap \(%\) +10Y +4.0000 +4.0000",
        r"1Y x 5Y +95.00 +95.00",
        r"Basis \(bp\) +5Y +-12.00 +-12.00",
    ):
        assert re.search(rf"{row} +0.00", out)


def test_a_markets_sheet_replaces_quotes_and_keeps_conventions(cva, service):
    terms = {"swap": {"fixed": {"frequency": "6M"}}}
    own = {"as_of": "2026-03-19", "discount_curves": {"USD": {"swap_rates": {"2Y": 0.09}} | terms}}
    own["rate_models"] = {"USD": {"mean_reversion": 0.05, "volatility": 0.02}}
    rows = "swap,SOFR,,5Y,4%\nswaption,USD,1Y,2Y,98bp\nswaption,USD,1Y,5Y,95bp"
    sheet = cva.file("market.csv", f"As of 2026-03-20\ntype,name,expiry,tenor,quote\n{rows}")
    merged = {"as_of": "2026-03-20", "discount_curves": {"USD": {"swap_rates": {"5Y": 0.04}} | terms}}
    quotes = {"1Y": {"2Y": 0.0098, "5Y": 0.0095}}
    merged["rate_models"] = {"USD": {"mean_reversion": 0.05, "normal_volatilities": quotes}}
    expected = service.post("/v1/calibrations", json={"market": merged}).json()
    code, out, err = cva.run("calibrate", cva.file("own.json", own), "--market", sheet, "--json")
    assert (code, json.loads(out) | {"cached": False}) == (0, expected | {"cached": False})
    assert "takes the place of as_of 2026-03-19" in err


def test_price_needs_only_sheets(cva):
    prices = cva.json("price", "--market", TEMPLATES / "market.csv", *SHEETS)["prices"]
    assert len(prices) == len((TEMPLATES / "trades.csv").read_text().splitlines()) - 1


def test_price_lists_every_trade_of_the_template(cva):
    prices = cva.json("price", EXAMPLES / "for_sheets.json", *SHEETS)["prices"]
    table = cva.text("price", EXAMPLES / "for_sheets.json", *SHEETS)
    assert len(prices) == len((TEMPLATES / "trades.csv").read_text().splitlines()) - 1
    for price in prices:
        assert re.search(rf"{price['id']} +{price['currency']} +{price['npv']:,.2f}", table)


def test_pre_deal_takes_a_request_or_flags_and_a_jobs_id_or_file(cva, service):
    figures(service, id := submit(service, job_request()))
    request = {"job_id": id, "netting_set": "set-0", "add": [swap("new")]}
    expected = service.post("/v1/pre-deal", json=request).json()
    trades = cva.file("new.csv", f"{HEADER}\nnew,{SWAP_ROW}")
    assert cva.json("pre-deal", cva.file("deal.json", request)) == expected
    assert cva.json("pre-deal", "--job", id, "--trades", trades) == expected
    assert cva.json("pre-deal", "--job", cva.file("job.json", job_request()), "--trades", trades) == expected
    assert re.search(r"After +0\.00 +0\.00 ± 0\.00", cva.text("pre-deal", "--job", id, "--remove", "swap"))


def test_jobs_lists_shows_and_cancels(cva, service):
    expected = figures(service, done := submit(service, job_request()))
    assert re.search(f"{done} +succeeded", cva.text("jobs"))
    assert cva.json("jobs", done)["total"] == expected["total"]
    endless = submit(service, endless_request())
    assert cva.json("jobs", endless, "--cancel")["status"] == "cancelled"
    assert cva.error("jobs", endless) == f"cva: job {endless} was cancelled\n"


def test_a_terminal_shows_the_running_estimate_and_ctrl_c_cancels_the_job(cva, service):
    screen, terminal = pty.openpty()
    os.set_blocking(screen, False)
    earlier = {job["id"] for job in service.get(JOBS).json()["jobs"]}
    process = cva.start("run", cva.file("job.json", endless_request()), stderr=terminal, TERM="xterm")
    shown = bytearray()

    def shows(pattern):
        with suppress(BlockingIOError):
            shown.extend(os.read(screen, 2**16))
        return re.search(pattern, shown.decode(errors="replace"))

    try:
        until(lambda: shows(r"\d+%.*CVA [\d,]+ ± [\d,.]+ USD"))
        process.send_signal(signal.SIGINT)
        id = until(lambda: shows(r"job (\w+) is cancelled"))[1]
        assert (process.communicate(timeout=60)[0], process.returncode) == ("", 130)
        assert service.get(f"{JOBS}/{id}").json()["status"] == "cancelled"
    finally:  # other tests share the service
        process.kill()
        process.wait()
        for id in {job["id"] for job in service.get(JOBS).json()["jobs"]} - earlier:
            service.delete(f"{JOBS}/{id}")
        os.close(screen)
        os.close(terminal)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_json_as_windows_saves_it(cva, encoding):
    text = json.dumps(job_request()).replace("ACME", "Société")
    assert "Société" in cva.json("calibrate", cva.file("job.json", text.encode(encoding)))["credits"]


def test_a_name_cannot_steer_the_terminal_or_break_an_ascii_one(cva):
    job = cva.file("job.json", json.dumps(job_request()).replace("ACME", r"\u001b[2J[bold]É"))
    assert r"\x1b[2J[bold]\xc9" in cva.text("calibrate", job, PYTHONIOENCODING="ascii")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "job.json is empty"),
        ('{"market":\n  nope}', "not valid JSON: line 2, column 3"),
        ("[]", "must hold a JSON object"),
        ("[" * 100_000, "job.json: "),
        ('{"currency": "USD", "currency": "EUR"}', "the key 'currency' is repeated"),
        (json.dumps(job_request()).replace("0.04", "NaN", 1), "market.discount_curves.USD.flat_rate: "),
        (json.dumps(job_request(investor="BNAK")), "did you mean 'BANK'?"),
    ],
    ids=["empty", "broken", "list", "deep", "repeated", "nan", "refused"],
)
def test_a_bad_file_is_one_clear_line(cva, content, message):
    assert message in cva.error("run", cva.file("job.json", content))


def test_other_mistakes_are_one_clear_line(cva):
    job = cva.file("job.json", job_request())
    quotes = cva.file("quotes.csv", "name,tenor,spread,recovery,currency\nACME,5Y,120,0.4,USD")
    assert cva.error("run", job, "--quotes", quotes).startswith(
        "cva: quotes.csv: row 2, column 'spread': 120 has no unit; set --spread-unit bp,"
    )
    assert "cannot read lost.json" in cva.error("run", "lost.json")
    assert "No such option" in cva.error("run", job, "--jsno")
    assert "must end in .xlsx or .csv" in cva.error("run", job, "--output", "result.pdf")
    assert "is not an address" in cva.error("run", job, "--url", "ftp://127.0.0.1")
    assert "no answer from" in cva.error("jobs", "--url", f"127.0.0.1:{free_port()}")


def test_loopback_goes_through_no_proxy(cva):
    proxy = f"http://127.0.0.1:{free_port()}"
    assert "jobs" in cva.json("jobs", http_proxy=proxy, all_proxy=proxy, no_proxy="", NO_PROXY="")


def test_the_key_is_sent_as_a_bearer_token(tmp_path):
    with Cluster(api_keys="desk:secret").start("redis", "api") as cluster:
        cva = Terminal(cluster.url, tmp_path)
        assert "set CVA_API_KEY" in cva.error("jobs", CVA_API_KEY="wrong")
        until(cluster.redis.ping)
        assert cva.json("jobs", CVA_API_KEY="secret")["jobs"] == []


def test_a_clients_command_imports_no_server_or_engine():
    code = "import sys, app.cli.main; print({'numpy', 'pydantic', 'redis', 'openpyxl'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_price_takes_a_job_whose_sets_share_trade_ids(cva):
    prices = cva.json("price", cva.file("job.json", job_request(sets=2)))["prices"]
    assert [price["id"] for price in prices] == ["set-0/swap", "set-1/swap"]


def test_run_follows_its_job_while_redis_is_restarted(tmp_path):
    with Cluster().start("redis", "api", "worker") as cluster:
        cva = Terminal(cluster.await_ready().url, tmp_path)
        process = cva.start("run", cva.file("job.json", long_request(sets=1, paths=1_500_000)), "--json")
        assert "progress" in process.stderr.readline()
        cluster.kill("api", "redis")
        cluster.start("api")
        with client_for(cluster.url) as client:
            until(lambda: client.get("/readyz").status_code == 503)
        cluster.start("redis")
        assert json.loads(process.communicate(timeout=180)[0])["run"]["paths"] == 1_500_000
