"""The market on a later date, if rates follow their forwards and names stand where they are told."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np

from app.engine.credit.models import dynamics
from app.engine.errors import InputError, within
from app.engine.market.curve import Curve
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.market import Market
from app.engine.market.volatility import Volatility

_NO_CHANCE = 1e-50


def roll(market: Market, day: date, standings: Mapping[str, float], lives: Mapping[str, int]) -> Market:
    """Only the names in `lives` are kept, with survival curves that reach that many days from today."""
    time = market.time(day)

    def discount(currency: str) -> float:
        # A currency with no curve can only be a stepping stone in a cross rate, where it cancels.
        return float(market.discount_curves.get(currency, Curve.flat(0))(time))

    def survival(name: str) -> Curve:
        ahead = np.arange(1, max(lives[name] - market.day(day), 1) + 1) / DAYS_A_YEAR
        credit = dynamics(market, name, is_reference=True)
        with within(name):
            if credit.survival(time) < _NO_CHANCE:
                raise InputError(f"{name!r} has no chance of surviving until {day}")
            return Curve.through(ahead, credit.scenario(standings[name], time, time + ahead))

    def later(volatility: Volatility | None) -> Volatility | None:
        return None if volatility is None else volatility.seen_from(time)

    return replace(
        market,
        as_of=day,
        days_rolled=market.day(day),
        credit_model="first_passage",  # either prices on the new curves alone, and this one needs no fit
        discount_curves={name: curve.seen_from(time) for name, curve in market.discount_curves.items()},
        forward_curves={name: curve.seen_from(time) for name, curve in market.forward_curves.items()},
        credits={name: replace(market.credits[name], survival=survival(name)) for name in lives},
        rate_models={
            name: replace(rates, volatility=rates.volatility.seen_from(time))
            for name, rates in market.rate_models.items()
        },
        fx={
            pair: replace(
                rate,
                spot=rate.spot * discount(pair[:3]) / discount(pair[3:]),
                volatility=later(rate.volatility),
            )
            for pair, rate in market.fx.items()
        },
        # Not rebased to 1: as on a simulated path, a flow keeps its b(T) until it is paid.
        basis={name: Curve(curve.times - time, curve.logs) for name, curve in market.basis.items()},
        assets={
            name: replace(
                asset,
                spot=asset.spot * float(asset.yields(time)) / discount(asset.currency),
                volatility=later(asset.volatility),
                yields=asset.yields.seen_from(time),
            )
            for name, asset in market.assets.items()
        },
    )
