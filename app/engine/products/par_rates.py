"""Quoted par rates as arrays, built once and then valued on any curves, with their derivatives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from app.engine.arrays import Array, joined
from app.engine.errors import InputError
from app.engine.market import dates
from app.engine.market.curve import Curve
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.market import Market
from app.engine.products.floating import Spans
from app.engine.products.leg import Leg
from app.engine.products.periods import Periods, Resets
from app.engine.products.projection import last_observation, spans_of

# One currency's curves, keyed as a leg's source names them: None is the discount curve.
Curves = Mapping[str | None, Curve]


class QuotedLeg(NamedTuple):
    """A floating leg on a notional of 1."""

    curve: str | None
    spread: float
    periods: Periods
    resets: Resets
    spans: Spans
    observed_end: int  # of its rate, in days from the market's date

    @classmethod
    def of(cls, leg: Leg, market: Market, is_swap: bool = True) -> Self:
        """A leg that has wholly fixed would tell nothing of the curve, so it is fitted on the forecast.

        A longer one uses the fixings. Unless it has begun to accrue, it can do without them. A future under
        way always needs them, and at least its last day is forecast.
        """
        floating, periods = leg.floating, leg.periods(market)
        assert floating
        if not len(periods.pay):
            raise InputError(f"it has expired: its end, {leg.schedule.end}, rolls to as_of or before")
        resets = leg.resets(market)
        last_fixing, end = last_observation(floating, market, resets)
        under_way = not is_swap and periods.start[0] < 0
        if under_way and last_fixing < 0:
            fixed_on = dates.add_tenor(market.as_of, "1D", last_fixing)
            raise InputError(f"it has expired: its rate was fixed on {fixed_on}, before as_of")
        if last_fixing <= 0 and not under_way:
            floating = floating._replace(past_fixings="ignored")
        elif leg.schedule.start >= market.as_of and not under_way:
            floating = floating._replace(past_fixings="optional")
        spans = spans_of(floating, market, leg.schedule, leg.day_count, resets)
        spans.published[-1] = np.nan
        return cls(floating.source.curve, leg.rate, periods, resets, spans, end)


@dataclass(frozen=True, eq=False)
class ParQuote:
    """The fixed rate, paid over `periods`, that is worth as much as `floating` less `over`."""

    rate: float
    periods: Periods
    floating: QuotedLeg
    over: QuotedLeg | None
    name: str  # as a refusal calls it
    quoted: float  # in its own unit
    path: tuple[str | int, ...]


class ParRates:
    """Of one currency's quotes, all at once.

    Spans make a reset's growth G = Π(1 + interest), and resets a period's coupon
    c = Π(1 + scale·(G − 1) + spread·accrual) − 1, as in `project`. With P the discount curve,

        par rate = Σ ±c·P(pay) ÷ Σ accrual·P(pay)
    """

    def __init__(self, quotes: Sequence[ParQuote], market: Market) -> None:
        signed = [(i, 1, each.floating) for i, each in enumerate(quotes)]
        signed += [(i, -1, each.over) for i, each in enumerate(quotes) if each.over]
        owners, signs, legs = zip(*signed, strict=True)
        periods = [len(leg.periods.pay) for leg in legs]
        resets = [len(leg.resets.start) for leg in legs]
        spans = [len(leg.spans.start) for leg in legs]
        self._count = len(quotes)

        # [fixed periods]
        self._fixed_quote = np.repeat(range(self._count), [len(each.periods.pay) for each in quotes])
        self._fixed_pay = np.concatenate([each.periods.pay for each in quotes]) / DAYS_A_YEAR
        self._accrual = np.concatenate([each.periods.accrual for each in quotes])
        # [floating periods]
        self._quote, self._sign = np.repeat(owners, periods), np.repeat(signs, periods)
        self._pay = np.concatenate([leg.periods.pay for leg in legs]) / DAYS_A_YEAR
        # [resets]
        self._period = np.concatenate([leg.resets.period for leg in legs]) + _offsets(periods, resets)
        self._scale = np.concatenate([leg.resets.scale for leg in legs])
        self._margin = np.concatenate([leg.spread * leg.resets.accrual for leg in legs])
        # [spans]
        every = joined([leg.spans for leg in legs])
        self._reset = every.reset + _offsets(resets, spans)
        self._times = np.array([every.start, every.end]) / DAYS_A_YEAR
        self._share = np.where(np.isnan(every.published), every.share, 0)
        self._published = np.nan_to_num(every.published)
        self._on = {
            key: np.flatnonzero(np.repeat([leg.curve == key for leg in legs], spans))
            for key in dict.fromkeys(leg.curve for leg in legs)
        }

    def __call__(self, curves: Curves) -> Array:
        return self.with_slopes(curves, [])[0]

    def with_slopes(self, curves: Curves, moved: Sequence[str | None]) -> tuple[Array, list[Array]]:
        """The rates, and for each `moved` curve ∂rate/∂log P(node), as [quotes, nodes after time 0]."""
        forward = np.empty(len(self._reset))
        for key, on in self._on.items():
            forward[on] = curves[key].growth(*self._times[:, on])
        by_span = 1 + self._published + self._share * (forward - 1)
        growth = _products(by_span, self._reset)
        by_reset = 1 + self._scale * (growth - 1) + self._margin
        by_period = _products(by_reset, self._period)

        fixed = self._accrual * curves[None](self._fixed_pay)
        annuity = np.bincount(self._fixed_quote, fixed)
        discount = self._sign * curves[None](self._pay) / annuity[self._quote]
        coupons = (by_period - 1) * discount
        rates = np.bincount(self._quote, coupons)

        slopes = []
        for key in moved:
            on = self._on.get(key, np.empty(0, int))
            reset = self._reset[on]
            period = self._period[reset]
            weight = (discount * by_period)[period] * (self._scale * growth / by_reset)[reset]
            weight *= (self._share * forward / by_span)[on]
            (start, end), quote = self._times[:, on], self._quote[period]
            terms = [(quote, start, weight), (quote, end, -weight)]
            if key is None:
                on_annuity = -fixed * (rates / annuity)[self._fixed_quote]
                terms += [(self._quote, self._pay, coupons), (self._fixed_quote, self._fixed_pay, on_annuity)]
            slopes.append(self._on_nodes(curves[key].times, *map(np.concatenate, zip(*terms, strict=True))))
        return rates, slopes

    def _on_nodes(self, nodes: Array, quote: Array, time: Array, slope: Array) -> Array:
        """Shares each slope on log P(time) between the two nodes that it is interpolated from."""
        left = np.searchsorted(nodes[1:-1], time)
        right_share = (time - nodes[left]) / np.diff(nodes)[left]
        cell, size = quote * len(nodes) + left, self._count * len(nodes)
        total = np.bincount(cell, slope * (1 - right_share), size)
        total += np.bincount(cell + 1, slope * right_share, size)
        return total.reshape(self._count, -1)[:, 1:]


def _offsets(parents: list[int], children: list[int]) -> Array:
    """For each leg's children, how many parents the legs before it have."""
    return np.repeat(np.cumsum(parents) - parents, children)


def _products(factors: Array, group: Array) -> Array:
    products = np.ones(group[-1] + 1)
    np.multiply.at(products, group, factors)
    return products
