"""Pre-deal checks on a desk's netting set: their time, and their errors with wrong-way risk."""

from collections.abc import Iterator
from random import Random
from statistics import median

from benchmarks import desk_book
from benchmarks.desk import LARGE, new_job, with_set
from benchmarks.service import Service, warm_service
from benchmarks.timing import Row, shown
from benchmarks.workloads import Json


def swap(currency: str, direction: str, end: str) -> Json:
    fixed = {"rate": desk_book.RATES[currency] + 0.002}
    return {"type": "swap", "currency": currency, "direction": direction, "end": end, "fixed": fixed}


def fx(kind: str, pair: str, direction: str, **terms: str) -> Json:
    return {"type": kind, "pair": pair, "direction": direction, "strike": desk_book.SPOTS[pair]} | terms


NEW_TRADES = {
    "a 2-year USD swap": swap("USD", "pay_fixed", "2Y"),
    "a 5-year USD swap": swap("USD", "receive_fixed", "5Y"),
    "a 10-year EUR swap": swap("EUR", "pay_fixed", "10Y"),
    "a 25-year GBP swap": swap("GBP", "receive_fixed", "25Y"),
    "a 1-month FX forward": fx("fx_forward", "GBPUSD", "buy", maturity="1M"),
    "a 3-month FX forward": fx("fx_forward", "EURUSD", "sell", maturity="3M"),
    "a 1-year FX forward": fx("fx_forward", "EURUSD", "buy", maturity="1Y"),
    "a 1-year FX option": fx("fx_option", "EURUSD", "buy", option="put", expiry="1Y"),
}


def check(service: Service, job_id: str, trade: Json) -> tuple[float, Json]:
    return service.post("/v1/pre-deal", {"job_id": job_id, "netting_set": "main", "add": [trade]})


def desk_pre_deal() -> Iterator[Row]:
    random = Random(7)
    with warm_service(1) as service:
        for wrong_way in (False, True):
            firsts, later = [], []
            for _ in range(3):
                job = new_job(LARGE, wrong_way, to_target=True)
                job_id = service.run(job)[1]["id"]
                first, *rest = (check(service, job_id, desk_book.trade(random, "new"))[0] for _ in range(21))
                firsts.append(first)
                later += rest
            work = f"Pre-deal on a desk's {LARGE} trades{', with wrong-way risk' * wrong_way}"
            measured = f"median {shown(median(later))}; slowest of {len(later)}, {shown(max(later))}"
            yield work, measured, "60 ms", median(later) <= 0.06
            yield "The first check on a job", shown(median(firsts)), "1.5 s", median(firsts) <= 1.5

        for name, terms in NEW_TRADES.items():
            trade = terms | {"id": "new", "notional": 1e7}
            alone = service.run(with_set(job, trades=[trade]))[1]["total"]["cva"]["value"]
            error = check(service, job_id, trade)[1]["incremental"]["cva"]["std_error"] / alone
            target = 0.01 if trade["type"] == "swap" else 0.025
            yield (
                f"Wrong-way error ÷ stand-alone CVA, {name}",
                f"{error:.2%}",
                f"{target:.1%}",
                error <= target,
            )
