"""The FX basis that forwards and cross-currency swaps imply."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from app.engine.arrays import Array
from app.engine.claims.cash_flows import CashFlows
from app.engine.errors import InputError, within
from app.engine.market.curve import Curve
from app.engine.market.dates import DAYS_A_YEAR
from app.engine.market.market import Market
from app.engine.products.cross_currency_swap import CrossCurrencySwap
from app.engine.products.forward import Forward

_WIDEST = 0.5
NOT_PIPS = "points are in the price's units, not pips, and spreads are decimals"


class BasisQuote(NamedTuple):
    field: str
    key: str
    value: float
    trade: Forward | CrossCurrencySwap  # which the quote makes worth 0

    def __str__(self) -> str:
        return f"{self.field}.{self.key}"

    def refusal(self, message: str) -> InputError:
        return InputError(message, self.field, self.key)


def basis_from_quotes(
    market: Market, pair: str, currency: str, quotes: Sequence[BasisQuote], spot_day: int
) -> Curve:
    """b for `currency`: 1 up to `spot_day`, then log-linear with a node at each quote's last payment.

    The quotes ascend. `market` has no basis for `currency` yet, but has the other currency's. With pv the
    flows' values there, and t the node before, each quote gives one rate r:

        Σ pv·b(min(T, t))·exp(−r·max(T − t, 0)) over the flows in `currency`  +  Σ pv over the others  =  0
    """
    times = [0.0, spot_day / DAYS_A_YEAR] if spot_day else [0.0]
    logs = [0.0] * len(times)
    for i, quote in enumerate(quotes):
        with within(quote.field, quote.key):
            paid, values, bears = _flows(market, pair, currency, quote)
        terms = (values * np.exp(bears * np.interp(paid, times, logs)), bears * (paid - times[-1]).clip(0))
        if np.sign(_value(-_WIDEST, *terms)) == np.sign(_value(_WIDEST, *terms)):
            since = f" after {quotes[i - 1]}" if i else ""
            raise quote.refusal(f"{quote.value} implies a basis beyond ±50% a year{since}: {NOT_PIPS}")
        rate = brentq(_value, -_WIDEST, _WIDEST, terms, xtol=1e-15)
        node = quote.trade.last_day(market) / DAYS_A_YEAR
        logs.append(logs[-1] - rate * (node - times[-1]))
        times.append(node)
    return Curve(np.array(times), np.array(logs))


def _value(rate: float, values: Array, spans: Array) -> float:
    return float(values @ np.exp(-rate * spans))


def _flows(market: Market, pair: str, currency: str, quote: BasisQuote) -> Array:
    """[3, flows]: the time of payment, the value in the pair's second currency, and 1 if in `currency`."""
    parts = []
    for flows in quote.trade.claims(market):
        assert isinstance(flows, CashFlows)
        paid = np.append(flows.days, flows.coupons.pay) / DAYS_A_YEAR
        price = market.fx[pair].spot if flows.unit == pair[:3] else 1
        parts.append([paid, price * flows.zero_bonds[1], np.full(len(paid), flows.unit == currency)])
    return np.hstack(parts)
