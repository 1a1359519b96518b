"""The swaptions behind a rate model's quotes."""

from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import erf, erfinv

from app.engine.arrays import Array
from app.engine.errors import InputError, within
from app.engine.market import dates
from app.engine.market.market import Market
from app.engine.market.swaption_fit import Matrix, ParSwap, Swaptions
from app.engine.products.swap import Swap
from app.loading.misses import require_positive
from app.schemas.curves import QuotedSwap
from app.schemas.rate_models import RateModel, Strip
from app.schemas.trades.exercise import exercise_date
from app.schemas.trades.leg_builder import LegBuilder, trade_calendar
from app.schemas.types import Pillar, pillars

# In plain coupons: a swap, a coupon that is counted or compounded alone, and a month of a refitted strip.
_SWAP_WORK, _DAY_COUNT_WORK, _LOOKBACK_WORK, _REFIT_WORK = 120, 3, 50, 10
_MOST_MONTHS = 3000  # a longer swap is refused for its dates


class Quote(NamedTuple):
    row: int
    expiry: Pillar
    tenor: str
    value: float
    swap: Swap  # a payer, at a rate of 1
    weight: float  # in its row's strip


class QuotedSwaptions:
    """Errors point at the fields of the rate model."""

    def __init__(self, market: Market, currency: str, model: RateModel) -> None:
        self.market, self.currency, self.model = market, currency, model
        self._terms = terms = model.swap or QuotedSwap()
        self._kinds = [(currency, terms.floating.rate_type(currency))]
        self.lognormal = model.lognormal_volatilities is not None
        with within(model.kind):
            market.curve(currency)
        with within("swap"):  # so that a fault in the conventions is not blamed on a quote
            if terms.currency not in (None, currency):
                raise InputError(f"the {currency} model's swaps cannot be in {terms.currency}", "currency")
            self._calendar = trade_calendar(terms, self._kinds)
            self._sample = self._swap(market, str(dates.LATEST))
        (self.floating,) = self._sample.floating_rates()
        self._par_swaps: dict[tuple[int, str], ParSwap] = {}

    @property
    def work(self) -> float:
        """Roughly what fitting and reporting the quotes takes, in coupons."""
        as_of, a_month, total = self.market.as_of, 0.0, 0.0
        for leg in self._sample.fixed, self._sample.floating:
            each = 1 if leg.day_count in ("ACT/360", "ACT/365F") else _DAY_COUNT_WORK
            if leg.floating and leg.floating.type == "compounded" and leg.floating.fixing_days:
                each = _LOOKBACK_WORK
            reset = leg.floating and leg.floating.reset_tenor
            a_month += each / _months(reset or leg.schedule.frequency, as_of)
        for row in self.model.matrix.values():
            months = [min(max(_months(tenor, as_of), 0), _MOST_MONTHS) for tenor in row]
            refits = _REFIT_WORK * max(months) if self.model.mean_reversion is None else 0
            total += _SWAP_WORK * len(row) + a_month * sum(months) + refits
        return total

    @cached_property
    def expiries(self) -> list[Pillar]:
        with within(self.model.kind):
            return pillars(
                dict.fromkeys(self.model.matrix, 0.0),
                self.market.as_of,
                lambda when, as_of: exercise_date(when, as_of, self._calendar, self._terms.roll),
            )

    @cached_property
    def quotes(self) -> list[Quote]:
        """By expiry, and then by tenor."""
        return [quote for row in range(len(self.expiries)) for quote in self._row(row)]

    def _row(self, row: int) -> list[Quote]:
        expiry, swaps = self.expiries[row], dict[str, Swap]()
        given, at_expiry = self.model.matrix[expiry.label], replace(self.market, as_of=expiry.date)

        def end_of(tenor: str, _: date) -> date:
            try:
                swaps[tenor] = self._swap(at_expiry, tenor)
            except InputError as error:
                raise InputError(error.message) from None  # the key has no `end` field to point at
            return swaps[tenor].fixed.schedule.end

        with within(self.model.kind, expiry.label):
            ends = pillars(given, expiry.date, end_of)
            require_positive(ends)
        start = swaps[ends[0].label].fixed.schedule.start
        months = [_months(each.label, start) for each in ends]
        strip = self.model.strip or Strip(tenor="5Y")
        if strip.coterminal:
            as_of = self.market.as_of
            wanted = float(round(_months(strip.coterminal, as_of) - _months(expiry.label, as_of)))
        else:
            wanted = _months(strip.tenor or "", start)
        place = np.interp(wanted, months, range(len(ends)))
        return [
            Quote(row, expiry, each.label, each.value, swaps[each.label], max(1 - abs(i - place), 0))
            for i, each in enumerate(ends)
        ]

    def _swap(self, market: Market, end: str) -> Swap:
        """As it would be traded on that market's date."""
        terms, currency = self._terms, self.currency
        legs = LegBuilder(market, terms.start, end, terms, self._kinds)
        fixed = legs.fixed(currency, -1, 1, terms.fixed, {})
        return Swap(currency, (fixed, legs.floating(currency, 1, terms.floating, {})))

    def _par_swap(self, quote: Quote) -> ParSwap:
        if (key := (quote.row, quote.tenor)) not in self._par_swaps:
            with within(self.model.kind, quote.expiry.label, quote.tenor):
                fixed_days, fixed = quote.swap.fixed.flows(self.market).zero_bonds
                days, floating = quote.swap.floating.flows(self.market).zero_bonds
                if not (annuity := -fixed.sum()) > 1e-100:
                    raise InputError(f"the swap's annuity is {abs(annuity):.3g}, so it has no forward rate")
            forward = float(floating.sum() / annuity)
            values = np.append(forward * fixed, floating) / annuity
            self._par_swaps[key] = ParSwap(np.append(fixed_days, days), values, forward)
        return self._par_swaps[key]

    def matrix(self, quotes: list[Quote]) -> Matrix:
        days = np.array([self.market.day(each.expiry.date) for each in quotes])
        swaptions = Swaptions.of(days, [self._par_swap(each) for each in quotes])
        values = np.array([each.value for each in quotes])
        if self.lognormal:
            root = np.sqrt(swaptions.expiries)
            values = self.shifted_forwards(quotes) * erf(values * root / 8**0.5) * np.sqrt(2 * np.pi) / root
        row, weights = np.array([each.row for each in quotes]), np.array([each.weight for each in quotes])
        return Matrix(swaptions, values, row, weights)

    @cached_property
    def strip(self) -> list[Quote]:
        return [each for each in self.quotes if each.weight]

    def shifted_forwards(self, quotes: list[Quote]) -> Array:
        shift, forwards = self.model.shift or 0, np.array([self._par_swap(each).forward for each in quotes])
        if forwards.min() + shift <= 0:
            lowest = quotes[forwards.argmin()]
            forward = f"the {lowest.expiry.label} into {lowest.tenor} forward rate is {forwards.min():.6g}"
            raise InputError(f"{forward}: with a shift of {shift:g} it has no lognormal volatility", "shift")
        return np.asarray(forwards + shift)

    def as_quoted(self, quotes: list[Quote], normal: Array) -> Array:
        """Normal volatilities in the quotes' own unit. Infinite for a price that Black's cannot reach."""
        if not self.lognormal:
            return normal
        root = np.sqrt([self.market.time(each.expiry.date) for each in quotes])
        share = normal * root / np.sqrt(2 * np.pi) / self.shifted_forwards(quotes)
        return np.asarray(erfinv(np.clip(share, 0, 1)) * 8**0.5 / root)


def _months(when: str, start: date) -> float:
    if when[-1] in "MY":
        return dates.months_of(when)
    end = dates.add_tenor(start, when) if when[-1] in "DW" else date.fromisoformat(when)
    return 12 * (end.year - start.year) + end.month - start.month + (end.day - start.day) / 31
