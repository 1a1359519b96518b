"""A stored book: booking, quotes, the ranked list, the night's mark, explains and stresses."""

import json
import random
import time
from collections.abc import Iterator
from copy import deepcopy
from statistics import median, quantiles

from benchmarks import desk_book
from benchmarks.desk import LARGE, new_job
from benchmarks.service import JOBS, Service, peak_mb, warm_service
from benchmarks.timing import Row, in_turns, shown
from benchmarks.workloads import Json

BOOK, TRADES, FEW, MANY = "/v1/books/desk", 20, 200, 2000
STRESSES = [
    {"id": "credit", "shifts": [{"factor": "CREDIT:*", "scale": 2}]},
    {"id": "rates", "shifts": [{"factor": "IR:*", "add": -0.01}]},
    {"id": "fx", "shifts": [{"factor": "FX:*", "scale": 0.85}, {"factor": "VOL:FX:*", "scale": 1.5}]},
]


def _send(service: Service, method: str, path: str, body: Json | None = None) -> float:
    content, started = body and json.dumps(body), time.perf_counter()
    service.client.request(method, path, content=content).raise_for_status().json()
    return time.perf_counter() - started


def _open_book(service: Service, market: Json) -> None:
    settings = {"currency": "USD", "investor": "BANK", "simulation": {"target_error": 0.01}}
    _send(service, "PUT", BOOK, {"market": market} | settings)


def _put_set(service: Service, id: str, counterparty: str, trades: int, rng: random.Random) -> None:
    body = {"counterparty": counterparty, "trades": [desk_book.trade(rng, f"t{n}") for n in range(trades)]}
    _send(service, "PUT", f"{BOOK}/netting-sets/{id}", body)


def _quote(service: Service, id: str, rng: random.Random) -> float:
    return _send(
        service, "POST", f"{BOOK}/pre-deal", {"netting_set": id, "add": [desk_book.trade(rng, "new")]}
    )


def _moved(market: Json, by: float) -> Json:
    """Every quote that a morning would change."""
    market = deepcopy(market)
    quotes = [each["swap_rates"] for each in market["discount_curves"].values()]
    for row in quotes + [each["par_spreads"] for each in market["credits"].values()]:
        row |= {tenor: quote * (1 + by) for tenor, quote in row.items()}
    for each in (*market["fx"].values(), *market["rate_models"].values()):
        each |= {name: each[name] * (1 + by) for name in ("spot", "volatility") if name in each}
    return market


def book_day() -> Iterator[Row]:
    rng, market = random.Random(1), desk_book.market(False)
    with warm_service(1) as service:
        _open_book(service, market)
        _put_set(service, "large", "CLIENT", 1000, rng)
        _put_set(service, "quoted", "CLIENT", LARGE, rng)

        def book(id: str, n: int) -> float:
            return _send(
                service, "PUT", f"{BOOK}/netting-sets/{id}/trades/n{n}", desk_book.trade(rng, f"n{n}")
            )

        seconds = median(book("large", n) for n in range(30))
        yield "Booking a trade into a set of 1,000", shown(seconds), "30 ms", seconds <= 0.03
        firsts = []
        for n in range(1, 4):
            _send(service, "PUT", f"{BOOK}/market", _moved(market, n / 100))
            firsts.append(_quote(service, "quoted", rng))
        quotes = [_quote(service, "quoted", rng) for _ in range(30)]
        after = [book("quoted", n) and _quote(service, "quoted", rng) for n in range(30)]
        for work, times, target in (
            ("", quotes, 0.1),
            (", just after a booking", after, 0.1),
            (", the first on a market", firsts, 2),
        ):
            measured = f"{shown(median(times))}; at most {shown(max(times))}"
            yield (
                f"A quote on a stored set of {LARGE}{work}",
                measured,
                shown(target),
                median(times) <= target,
            )

        for n in range(10_000):
            _put_set(service, f"empty-{n}", "CLIENT", 0, rng)
        seconds = median(_send(service, "GET", f"{BOOK}/netting-sets?cursor={500 * n}") for n in range(20))
        yield "A page of the ranked list of 10,000 sets", shown(seconds), "100 ms", seconds <= 0.1
        yield from _explain_and_stress(service)


def _explain_and_stress(service: Service) -> Iterator[Row]:
    def explain(_: int) -> float:
        """Every cause moves."""
        first = new_job(LARGE)
        second = first | {"market": _moved(first["market"], 0.02) | {"as_of": "2026-03-23"}}
        for fixings in second["market"]["fixings"].values():
            fixings["2026-03-20"] = 0.03
        second["market"]["correlations"][0]["value"] += 0.05
        second["netting_sets"] = [
            first["netting_sets"][0] | {"trades": first["netting_sets"][0]["trades"][1:]}
        ]
        ids = [service.run(each)[1]["id"] for each in (first, second)]
        started = time.perf_counter()
        job = service.client.post("/v1/cva/explains", json=dict(zip(("from", "to"), ids, strict=True))).json()
        service.client.get(f"{JOBS}/{job['id']}/result", params={"wait": 60}).raise_for_status().json()
        return time.perf_counter() - started

    plain, explained, stressed = in_turns(
        lambda _: median(service.run(new_job(LARGE))[0] for _ in range(3)),
        explain,
        lambda _: service.run(new_job(LARGE) | {"stresses": STRESSES})[0],
    )
    for work, runs, target in (
        ("An explain", explained / plain, 10),
        ("Each of three stresses", (stressed / plain - 1) / 3, 1.5),
    ):
        yield (
            f"{work}, on {LARGE} trades",
            f"{runs:.2f} plain runs of {shown(plain)}",
            f"{target}",
            runs <= target,
        )


def book_mark() -> Iterator[Row]:
    rng, market = random.Random(2), desk_book.market(False)
    client = market["credits"]["CLIENT"]
    for n in range(MANY):
        level = rng.uniform(0.5, 3)
        spreads = {tenor: level * each for tenor, each in client["par_spreads"].items()}
        market["credits"][f"C{n}"] = client | {"par_spreads": spreads}
    with warm_service(2) as service:
        _open_book(service, market)
        for n in range(MANY):
            _put_set(service, f"s{n}", f"C{n}", TRADES, rng)
        for _ in range(5):
            _quote(service, "s0", rng)
        peaks = []
        for count in (FEW, MANY):
            started, quotes = time.perf_counter(), []
            request = {"label": "close", "netting_sets": [f"s{n}" for n in range(count)]}
            job = service.client.post(f"{BOOK}/marks", json=request).raise_for_status().json()
            while not (job := service.client.get(f"{JOBS}/{job['id']}", params={"wait": 2}).json())[
                "ended_at"
            ]:
                quotes.append(_quote(service, "s0", rng))
            assert job["status"] == "succeeded", job
            seconds = time.perf_counter() - started
            peaks.append([peak_mb(module) for module in ("worker", "app.api.server")])
    yield (
        f"Marking {MANY:,} sets of {TRADES} trades, each to 1%, on two processes",
        shown(seconds),
        "300 s",
        seconds <= 300,
    )
    slow = quantiles(quotes, n=20)[-1]
    yield (
        "A quote meanwhile",
        f"median {shown(median(quotes))}; 95th percentile {shown(slow)}",
        "250 ms",
        slow <= 0.25,
    )
    (few_worker, few_api), (worker, api) = peaks
    measured = f"worker {worker:.0f} MB against {few_worker:.0f}; API {api:.0f} MB against {few_api:.0f}"
    yield (
        f"Its peak memory, against {FEW} sets",
        measured,
        "no higher",
        worker <= few_worker and api <= few_api,
    )
