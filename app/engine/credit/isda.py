"""The ISDA standard CDS model: the contract's dates, and its legs integrated exactly."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array
from app.engine.market.curve import Curve
from app.engine.market.dates import DAYS_A_YEAR, add_months, adjust, month_steps, months_of, spot_date

_TWICE_YEARLY_ROLL = date(2015, 12, 21)
_SETTLEMENT_DAYS = 3
_MOST_NODES_KEPT = 500  # a scenario's curve has a node a day, and would fill the memory


def _last_twentieth(day: date) -> date:
    """The latest 20 March, June, September or December on or before `day`."""
    candidate = add_months(day.replace(day=20), -(day.month % 3))
    return candidate if candidate <= day else add_months(candidate, -3)


def standard_maturity(trade_date: date, tenor: str) -> date:
    last = _last_twentieth(trade_date)
    held_back = trade_date >= _TWICE_YEARLY_ROLL and last.month in (6, 12)
    return add_months(last, months_of(tenor) + (0 if held_back else 3))


@dataclass(frozen=True, eq=False)
class Contract:
    """A CDS's premium periods, in days from the trade date."""

    edges: Array  # the day before the first period, then each period's last accrual day
    payments: Array
    settlement: int

    @property
    def accruals(self) -> Array:
        return np.diff(self.edges) / 360

    @property
    def accrued(self) -> float:
        """From the period's start to step-in, per unit of coupon."""
        return float(-self.edges[0] / 360)


@lru_cache(maxsize=4096)
def contract(trade_date: date, maturity: date, calendar: str = "weekends") -> Contract:
    first = add_months(_last_twentieth(trade_date), -3)
    twentieths = month_steps(first, np.arange(0, 12 * (maturity.year - first.year + 1), 3))
    end = np.array([maturity], "datetime64[D]")
    today = np.datetime64(trade_date)
    coupons = (adjust(twentieths[twentieths < end], calendar) - today).view(np.int64)
    last_day = (maturity - trade_date).days
    coupons = coupons[coupons <= last_day]
    coupons = coupons[np.searchsorted(coupons, 1, side="right") - 1 :]  # step-in is day 1
    return Contract(
        edges=np.append(coupons - 1, last_day),
        payments=np.append(coupons[1:], (adjust(end, calendar) - today).view(np.int64)),
        settlement=(spot_date(trade_date, _SETTLEMENT_DAYS, calendar) - trade_date).days,
    )


@lru_cache(maxsize=4096)
def last_coupon(maturity: date, calendar: str) -> tuple[date, float]:
    """When it is paid, and its accrual."""
    eve = maturity - timedelta(1)
    terms = contract(eve, maturity, calendar)
    return eve + timedelta(int(terms.payments[-1])), float(terms.accruals[-1])


class Mesh:
    """Periods from time 0, cut at both curves' nodes so that rate and hazard are flat in each piece."""

    def __init__(self, edges: Array, discount: Curve, credit_nodes: Array) -> None:
        nodes = np.concatenate([[0.0], edges, discount.times, credit_nodes])
        self.times = np.unique(nodes[(nodes >= 0) & (nodes <= edges[-1])])
        self.ends = np.searchsorted(self.times, edges[1:])
        self.period = np.searchsorted(edges, self.times[:-1], side="right") - 1
        self._log_discount = discount.log(self.times)

    def default_payments(self, log_survival: Array) -> tuple[Array, Array]:
        """In each piece, today's value of 1 paid at a default, and of the share of the piece then past.

        With S·P the risky discount at its start, and over it a hazard λ and a total decay d of S·P, they are
        λ·S·P times level = ∫exp(−d·u) du and times ramp = ∫u·exp(−d·u) du, for u from 0 to 1.

        `log_survival` is [..., times], and the results are [..., pieces].
        """
        risky = log_survival + self._log_discount
        decay = risky[..., :-1] - risky[..., 1:]
        scale = (log_survival[..., :-1] - log_survival[..., 1:]) * np.exp(risky[..., :-1])
        small = np.abs(decay) < 1e-4
        safe = np.where(small, 1.0, decay)
        lost = np.expm1(-safe)
        level = np.where(small, 1 - decay * (1 / 2 - decay / 6), -lost / safe)
        ramp = np.where(small, 1 / 2 - decay * (1 / 3 - decay / 8), (level - 1 - lost) / safe)
        return scale * level, scale * ramp


class Legs(NamedTuple):
    """Today's values per unit of notional."""

    protection: Array  # of 1 paid at default
    premium: Array  # of a coupon of 1, the whole of the current period included
    accrued: float  # of a coupon of 1
    settlement_discount: float

    @property
    def annuity(self) -> Array:
        return self.premium - self.accrued * self.settlement_discount

    def par_spread(self, recovery: Array | float) -> Array:
        return np.asarray((1 - recovery) * self.protection / self.annuity)

    def clean_upfront(self, coupon: Array | float, recovery: Array | float) -> Array:
        return np.asarray(
            ((1 - recovery) * self.protection - coupon * self.annuity) / self.settlement_discount
        )


class Pricer(Mesh):
    """Prices one contract on any survival curves that have the given nodes."""

    def __init__(self, terms: Contract, discount: Curve, credit_nodes: Array) -> None:
        edges = terms.edges / DAYS_A_YEAR
        super().__init__(edges, discount, credit_nodes)
        self._coupons = terms.accruals * discount(terms.payments / DAYS_A_YEAR)
        # The standard model adds half a day to the time accrued at a default.
        self._accrued_before = (self.times[:-1] - edges[self.period] + 1 / 730) * 365 / 360
        self._accrued_within = np.diff(self.times) * 365 / 360
        self._accrued = terms.accrued
        self._settlement_discount = float(discount(terms.settlement / DAYS_A_YEAR))

    def on_default(self, log_survival: Array) -> tuple[Array, Array]:
        """In each piece, the values of unit protection and of a unit coupon's accrual on default."""
        level, ramp = self.default_payments(log_survival)
        return level, self._accrued_before * level + self._accrued_within * ramp

    def legs(self, log_survival: Array) -> Legs:
        protection, accrual = self.on_default(log_survival)
        coupons = self._coupons * np.exp(log_survival.take(self.ends, axis=-1))
        premium = coupons.sum(axis=-1) + accrual.sum(axis=-1)
        return Legs(protection.sum(axis=-1), premium, self._accrued, self._settlement_discount)


@lru_cache(maxsize=1024)
def _pricer(terms: Contract, discount: Curve, credit_nodes: bytes) -> Pricer:
    return Pricer(terms, discount, np.frombuffer(credit_nodes))


def pricer(terms: Contract, discount: Curve, credit_nodes: Array) -> Pricer:
    """Shared between names that are quoted on the same pillars, as most are."""
    if len(credit_nodes) > _MOST_NODES_KEPT:
        return Pricer(terms, discount, credit_nodes)
    return _pricer(terms, discount, credit_nodes.tobytes())


def legs(terms: Contract, discount: Curve, survival: Curve) -> Legs:
    mesh = pricer(terms, discount, survival.times)
    return mesh.legs(survival.log(mesh.times))
