"""What a floating leg's periods pay, on a market's fixings and curves."""

from bisect import bisect_right
from datetime import timedelta
from typing import Literal, NamedTuple

import numpy as np

from app.engine.arrays import Array, joined, select
from app.engine.market import dates
from app.engine.market.dates import DATE, DAYS_A_YEAR, NUMBER, DayCount, Schedule
from app.engine.market.market import Market
from app.engine.products.floating import Floating, Spans, account, daily, index_days
from app.engine.products.overnight import is_taken_daily, period_rates
from app.engine.products.periods import Resets

Method = Literal["straight", "flat", "spread_exclusive"]


class Projection(NamedTuple):
    """Each period's coupon on a notional of 1, and the resets that can still change it.

    A reset moves with the growth of money from its `start` to its `end`, in days from the market's date.
    If that growth turns out R times its forward, the coupon gains weight·(R − 1).
    """

    coupon: Array  # [periods], with the spread
    period: Array  # [open resets], as are the rest
    fixing: Array
    start: Array
    end: Array
    weight: Array

    def part(self, first: int, stop: int) -> "Projection":
        own = slice(*np.searchsorted(self.period, [first, stop]))
        return Projection(
            self.coupon[first:stop], self.period[own] - first, *(each[own] for each in self[2:])
        )


def project(
    floating: Floating,
    market: Market,
    schedule: Schedule,
    day_count: DayCount,
    resets: Resets,
    spread: Array | float,
    gearing: float = 1.0,
    method: Method = "straight",
) -> Projection:
    """With G a reset's growth on the index's day count, δ its accrual and k = δ ÷ the index's accrual,
    it earns gearing·k·(G − 1) + δ·spread. `spread` may differ by period.
    """
    weight = _growth(floating, market, schedule, day_count, resets) * resets.scale
    coupon = weight - resets.scale
    if floating.averaged:  # no interest is earned on interest
        weight = resets.scale
    if gearing != 1:
        coupon, weight = gearing * coupon, gearing * weight
    margin = resets.accrual * (spread[resets.period] if isinstance(spread, np.ndarray) else spread)
    if floating.reset_tenor:
        coupon, slope = compounded(coupon, margin, resets.period, method)
        weight = weight * slope
    else:
        coupon += margin
    return Projection(coupon, *resets.open, weight[len(weight) - len(resets.open.period) :])


def compounded(earned: Array, margin: Array, period: Array, method: Method) -> tuple[Array, Array]:
    """Each period's coupon, and its slope by what each of its sub-periods has `earned` from the index.

    straight:          Π(1 + e + m) − 1
    spread_exclusive:  Π(1 + e) − 1 + Σm
    flat:              Π(1 + e) − 1 + Σ m·Π(1 + each later e)
    """
    factors = 1 + earned + margin if method == "straight" else 1 + earned
    growth = np.ones(period.max(initial=-1) + 1)
    np.multiply.at(growth, period, factors)
    coupon, moved = growth - 1, growth[period]
    if method == "spread_exclusive":
        coupon += np.bincount(period, margin)
    elif method == "flat":
        first, last = (np.searchsorted(period, period, side) for side in ("left", "right"))
        logs = np.cumsum(np.log(factors))
        grown = margin * np.exp(logs[last - 1] - logs)
        before = np.cumsum(grown) - grown
        coupon, moved = coupon + np.bincount(period, grown), moved + before - before[first]
    return coupon, moved / factors


def _growth(
    floating: Floating, market: Market, schedule: Schedule, day_count: DayCount, resets: Resets
) -> Array:
    if is_taken_daily(floating):
        edges = np.append(resets.start, resets.end[-1:])[resets.agreed :]
        rates = period_rates(floating, market, edges, floating.index.day_count or day_count)
        growth: Array = 1 + np.append([0] * resets.agreed, rates) * resets.index_accrual
    else:
        growth = _plain_growth(floating, market, schedule, day_count, resets)
    if resets.agreed:
        growth[:1] = 1 + floating.first_rate * resets.index_accrual[:1]
    return growth


def _plain_growth(
    floating: Floating, market: Market, schedule: Schedule, day_count: DayCount, resets: Resets
) -> Array:
    """An overnight rate's comes from its index's account. What that cannot give is taken day by day."""
    curve = forecast = floating.curve(market)
    begun, basis, by_day = _begun(market, resets), floating.index.day_count or day_count, []
    if floating.type == "compounded" and (split := len(resets.start) if floating.fixing_days else begun):
        # A lookback has no closed form. Its horizon is rounded up, so that legs share their accounts.
        horizon = (
            1 << max(int(resets.end[-1]), 4096).bit_length() if floating.fixing_days else -market.days_rolled
        )
        since, curve = account(
            floating, market, basis, schedule if basis == "ACT/ACT-ICMA" else None, horizon
        )
        if resets.on_holidays or resets.start[0] < since:
            by_day = [i for i in range(split) if resets.start[i] < since or i in resets.on_holidays]
    logs = curve.log(resets.times)
    growth: Array = np.exp(logs[:-1] - logs[1:])
    for i in by_day:
        growth[i] = np.prod(1 + _daily(floating, market, schedule, basis, resets, i).interest(forecast))
    for i in range(resets.agreed, begun if floating.type == "term" else 0):
        if (interest := _term_interest(floating, market, resets, i)) is not None:
            growth[i] = 1 + interest
        else:
            growth[i] = forecast.growth(resets.start[i] / DAYS_A_YEAR, resets.end[i] / DAYS_A_YEAR)
    return growth


def last_observation(floating: Floating, market: Market, resets: Resets) -> tuple[int, int]:
    """The days of the last fixing, and of the end of the span that it covers."""
    fixings, today = resets.fixing, dates.number(market.as_of)
    if floating.type == "compounded":
        last = (resets.observed_end[-1:] + today).view(DATE)
        fixings = dates.shift(last, -1, floating.calendar).view(NUMBER) - today
    return int(fixings[-1]), int(resets.observed_end[-1])


def spans_of(
    floating: Floating, market: Market, schedule: Schedule, day_count: DayCount, resets: Resets
) -> Spans:
    """What `project` reads from a curve, for a fit that tries many. Days are split only if need be."""
    count, begun = len(resets.start), _begun(market, resets)
    whole = Spans(np.arange(count), resets.start, resets.end, np.ones(count), np.full(count, np.nan))
    if floating.type == "term":
        whole.published[:begun] = [_term_interest(floating, market, resets, i) for i in range(begun)]
        return whole
    split, basis = count if floating.fixing_days else begun, floating.index.day_count or day_count
    days = [_daily(floating, market, schedule, basis, resets, i) for i in range(split)]
    return joined([*days, select(whole, slice(split, None))]) if days else whole


def _begun(market: Market, resets: Resets) -> int:
    """How many resets had begun to fix on the day of the quotes."""
    return bisect_right(resets.fixing.tolist(), -market.days_rolled)


def _term_interest(floating: Floating, market: Market, resets: Resets, i: int) -> float | None:
    rate = floating.published(market, market.as_of + timedelta(int(resets.fixing[i])))
    return None if rate is None else float(rate * resets.index_accrual[i])


def _daily(
    floating: Floating, market: Market, schedule: Schedule, basis: DayCount, resets: Resets, i: int
) -> Spans:
    days = index_days(floating, market, resets.start[i], resets.end[i])
    return daily(floating, market, days, basis, schedule, i)
