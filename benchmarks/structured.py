"""Everyday structured trades: general legs, resets, breaks and Bermudans."""

import random
from collections.abc import Callable, Iterator
from datetime import date
from statistics import median

from benchmarks import desk_book, quantlib_bermudan
from benchmarks.desk import LARGE, new_job, with_set
from benchmarks.service import warm_service
from benchmarks.timing import Row, in_turns, shown, timed, typical
from benchmarks.workloads import Json

BERMUDANS = 50


def _linear(swap: Json, rng: random.Random) -> Json:
    """One of the other linear trades, or a floored swap, in a plain swap's place."""
    currency, notional, fixed, floating = (
        swap[name] for name in ("currency", "notional", "fixed", "floating")
    )
    own, step = {"id": swap["id"]}, str(desk_book.years_after(date.fromisoformat(swap["end"]), -2))
    leg, ahead = {"currency": currency, "notional": notional}, rng.randint(10, 700)
    soon, later = (str(desk_book.weekday(ahead + days)) for days in (0, 182))
    pair = rng.choice(list(desk_book.SPOTS))
    fx = {"pair": pair, "direction": rng.choice(("buy", "sell")), "notional": notional}
    spot, term = desk_book.SPOTS[pair], {"index": f"{currency}-TERM-3M"}
    basis = [
        leg | {"direction": "pay", "floating": floating | {"spread": 0.001}},
        leg | {"direction": "receive", "floating": term},
    ]
    return rng.choice(
        [
            own | {"type": "multi_leg_swap", "start": soon, "end": swap["end"][:4] + "-12-31", "legs": basis}
            if soon < step
            else swap,
            swap | {"fixed": fixed | {"steps": {step: fixed["rate"] + 0.002}}},
            swap | {"floating": floating | {"floor": 0.01}},
            swap | {"floating": floating | {"type": "averaged", "lockout_days": 2}},
            swap | {"floating": floating | {"lookback_days": 2, "observation_shift": True}},
            swap
            | {
                "start": soon,
                "end": str(desk_book.weekday(ahead + 3650)),
                "floating": floating | {"frequency": "once"},
            },
            swap | {"fees": [{"date": soon, "amount": notional / 100}]},
            own
            | leg
            | {
                "type": "fra",
                "direction": swap["direction"],
                "rate": fixed["rate"],
                "start": soon,
                "end": later,
            },
            own
            | fx
            | {
                "type": "fx_swap",
                "near": {"maturity": soon, "strike": spot},
                "far": {"maturity": later, "strike": spot},
            },
            own
            | fx
            | {
                "type": "fx_forward",
                "strike": spot,
                "maturity": str(desk_book.weekday(ahead + 3)),
                "fixing_date": soon,
                "settlement_currency": "USD",
            },
        ]
    )


def _with_swaps(job: Json, change: Callable[[Json, random.Random], Json], every: int) -> Json:
    rng, trades = random.Random(job["simulation"]["seed"]), list(job["netting_sets"][0]["trades"])
    for i in [i for i, trade in enumerate(trades) if trade["type"] == "swap"][::every]:
        trades[i] = change(trades[i], rng)
    return with_set(job, trades=trades)


def _broken(swap: Json, rng: random.Random) -> Json:
    days = (date.fromisoformat(swap["end"]) - desk_book.AS_OF).days
    return swap | {"break_date": str(desk_book.weekday(rng.randint(days // 4, days // 2)))}


def _with_resets(job: Json) -> Json:
    def changed(trade: Json) -> Json:
        resets = trade["type"] == "cross_currency_swap"
        return trade | {"receive": trade["receive"] | {"fx_reset": {}}} if resets else trade

    past = next(iter(job["market"]["fixings"].values()))
    fx = {
        pair: rate | {"fixings": dict.fromkeys(past, rate["spot"])}
        for pair, rate in job["market"]["fx"].items()
    }
    job = with_set(job, trades=list(map(changed, job["netting_sets"][0]["trades"])))
    return job | {"market": job["market"] | {"fx": fx}}


def _bermudan(rng: random.Random, name: str) -> Json:
    """Into a swap that ends ten years after the trade, on each anniversary."""
    swap = desk_book.trade(rng, name, "swap")
    struck = desk_book.weekday(rng.randint(-300, 0))
    days = [str(desk_book.years_after(struck, years)) for years in range(1, 11)]
    terms = {"direction": rng.choice(("buy", "sell")), "settlement": "physical", "exercise_dates": days[:-1]}
    return {"id": name, "type": "swaption", "swap": swap | {"start": days[0], "end": days[-1]}} | terms


def _with_bermudans(job: Json, keep: bool = True) -> Json:
    rng = random.Random(job["simulation"]["seed"])
    if not keep:
        return with_set(job, trades=[_bermudan(rng, "b") | {"direction": "buy"}])
    more = [_bermudan(rng, f"b{i}") for i in range(BERMUDANS)]
    return with_set(job, trades=job["netting_sets"][0]["trades"] + more)


def structured() -> Iterator[Row]:
    variants: dict[str, tuple[Callable[[Json], Json], float | None]] = {
        "half its swaps as other linear trades and floored legs": (
            lambda job: _with_swaps(job, _linear, 2),
            1.5,
        ),
        f"{BERMUDANS} Bermudans added": (_with_bermudans, 3),
        "a break on a tenth of its swaps": (lambda job: _with_swaps(job, _broken, 10), None),
        "its cross-currency swaps resetting": (_with_resets, None),
    }
    with warm_service(1) as service:
        service.run(new_job(LARGE))
        for name, (change, target) in variants.items():
            plain, changed = in_turns(
                lambda _: typical(service, (new_job(LARGE) for _ in range(2))),
                lambda _, change=change: typical(service, (change(new_job(LARGE)) for _ in range(2))),
            )
            measured = f"{shown(changed)}, {changed / plain:.2f} times the plain set's"
            met = None if target is None else changed <= target * plain
            yield f"A desk's {LARGE} trades, with {name}", measured, f"{target or ''}", met

        seconds = typical(
            service, (_with_bermudans(new_job(1, to_target=True), keep=False) for _ in range(9))
        )
        yield "A 10-year Bermudan's CVA, to 1%", shown(seconds), "0.5 s", seconds <= 0.5

        strikes = [0.04 + i / 10_000 for i in range(9)]
        bodies = list(map(quantlib_bermudan.request, strikes))
        ours = median(service.post("/v1/prices", body)[0] for body in bodies)
        npv, limit = (
            service.post("/v1/prices", bodies[0])[1]["prices"][0]["npv"],
            quantlib_bermudan.npv(0.04, 1600),
        )
    points = quantlib_bermudan.fewest_points(strikes[0], limit)
    theirs = median(timed(quantlib_bermudan.npv, strike, points) for strike in strikes)
    measured = f"{shown(ours)}, off by {abs(npv / limit - 1):.3%}; QuantLib takes {shown(theirs)} to 0.1%"
    yield "Its price", measured, "20 ms", ours <= 0.02
