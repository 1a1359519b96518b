"""The curves that par quotes imply, with one forward rate for each quote."""

from collections.abc import Mapping, Sequence
from functools import cache, partial
from itertools import chain, pairwise

import numpy as np
from scipy.optimize import brentq

from app.engine.arrays import Array
from app.engine.errors import InputError
from app.engine.market.curve import Curve
from app.engine.market.dates import DAYS_A_YEAR, add_tenor
from app.engine.market.market import Market
from app.engine.products.par_rates import Curves, ParQuote, ParRates

_LOWEST, _HIGHEST = -0.5, 2.0
_MOST_STEPS, _LAST_STEP = 20, 1e-10  # Newton's error after a step is about its square
_MOST_SWEEPS, _FITTED = 20, 1e-11


def fit_curves(quotes: Mapping[str | None, Sequence[ParQuote]], known: Curves, market: Market) -> Curves:
    """Curves of one currency, solved together. Each one's quotes ascend; `known` has the others they need."""
    for quote in chain(*quotes.values()):
        if not quote.periods.accrual.any():  # 30/360, from a 30th to a 31st
            raise InputError(
                f"the {quote.name} accrues nothing on its day count, so it has no rate", *quote.path
            )
    fit = _Fit(quotes, known, market)
    with np.errstate(all="ignore"):
        logs = fit.newton()
        return fit.curves(fit.bootstrap() if logs is None else logs)


class _Fit:
    """The unknowns are log P at the nodes, curve after curve: one for each quote."""

    def __init__(
        self, quotes: Mapping[str | None, Sequence[ParQuote]], known: Curves, market: Market
    ) -> None:
        self._known, self._market = known, market
        self._quotes = list(chain(*quotes.values()))
        self._times = {key: np.array(_nodes(each, market)) / DAYS_A_YEAR for key, each in quotes.items()}
        edges = np.cumsum([0, *map(len, quotes.values())])
        self._parts = {key: slice(*ends) for key, ends in zip(quotes, pairwise(edges), strict=True)}
        self._targets = np.array([quote.rate for quote in self._quotes])
        self._par_rates = ParRates(self._quotes, market)

    def curves(self, logs: Array) -> dict[str | None, Curve]:
        return {key: Curve.through(self._times[key], logs[part]) for key, part in self._parts.items()}

    def newton(self) -> Array | None:
        """None if it does not settle on plausible rates."""
        logs = np.zeros(len(self._quotes))
        for _ in range(_MOST_STEPS):
            rates, slopes = self._par_rates.with_slopes({**self._known, **self.curves(logs)}, [*self._parts])
            try:
                step = np.linalg.solve(np.hstack(slopes), self._targets - rates)
            except np.linalg.LinAlgError:
                return None
            logs = logs + step
            if np.abs(step).max() < _LAST_STEP:
                forwards = np.concatenate([each.rates for each in self.curves(logs).values()])
                return logs if forwards.min() >= _LOWEST and forwards.max() <= _HIGHEST else None
        return None

    def bootstrap(self) -> Array:
        """One quote at a time, by date: slower, but it finds the quote that is to blame.

        A quote can depend on later rates, by a payment lag or through another curve, so it may take sweeps.
        """
        forwards, alone = (
            np.zeros(len(self._quotes)),
            [ParRates([each], self._market) for each in self._quotes],
        )
        spans = np.concatenate([np.diff(times, prepend=0) for times in self._times.values()])
        stops = [part.stop for part in self._parts.values() for _ in range(part.start, part.stop)]

        def logs() -> Array:
            return np.concatenate([-np.cumsum((forwards * spans)[part]) for part in self._parts.values()])

        def miss(i: int, stop: int, forward: float) -> float:
            forwards[i:stop] = forward
            missed = alone[i]({**self._known, **self.curves(logs())})[0] - self._targets[i]
            return float(np.nan_to_num(missed))

        for sweep in range(_MOST_SWEEPS):
            for i in np.argsort(np.concatenate([*self._times.values()]), kind="stable"):
                stop = i + 1 if sweep else stops[i]
                trial = cache(partial(miss, i, stop))
                if (trial(_LOWEST) > 0) == (trial(_HIGHEST) > 0):
                    raise _unfitted("no forward rate from -50% to 200%", self._quotes[i])
                forwards[i:stop] = brentq(trial, _LOWEST, _HIGHEST, xtol=1e-15, disp=False)
            misses = np.abs(self._par_rates({**self._known, **self.curves(logs())}) - self._targets)
            if misses.max() < _FITTED:
                return logs()
        raise _unfitted("together with the quotes around it, no curve", self._quotes[misses.argmax()])


def _unfitted(what: str, quote: ParQuote) -> InputError:
    return InputError(f"{what} fits the {quote.name} quote of {quote.quoted}", *quote.path)


def _nodes(quotes: Sequence[ParQuote], market: Market) -> list[int]:
    """Each quote's last payment day; or the end of its rate, if the next quote's rate is over by then."""
    nodes, ends = [0], [quote.floating.observed_end for quote in quotes]
    for i, (quote, end, following) in enumerate(zip(quotes, ends, [*ends[1:], np.inf], strict=True)):
        paid, last = int(quote.periods.pay[-1]), int(quote.periods.end[-1])
        nodes.append(paid if paid < following else end)
        if nodes[-1] <= nodes[-2] or 0 < end <= nodes[-2] or (i and last == quotes[i - 1].periods.end[-1]):
            other, day = f"the {quotes[i - 1].name}" if i else "as_of", add_tenor(market.as_of, "1D", end)
            raise InputError(f"the {quote.name} ends on the same business day as {other}, {day}", *quote.path)
    return nodes[1:]
