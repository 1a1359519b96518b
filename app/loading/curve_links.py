"""Which of a market's curves rest on which."""

from collections.abc import Iterable
from functools import cached_property
from typing import Literal, NamedTuple

from app.engine.errors import InputError, nearest, within
from app.engine.market import market as engine
from app.engine.market.curve import Curve
from app.engine.market.indexes import INDEXES, index_currency, index_of, known_index, letters
from app.engine.market.sources import source_of
from app.schemas.curves import QuotedSwap, RateCurve
from app.schemas.market import Market
from app.schemas.trades.legs import FloatingTerms

_STANDARD = QuotedSwap()


class CurveName(NamedTuple):
    section: Literal["discount_curves", "forward_curves"]
    name: str

    @property
    def key(self) -> str | None:
        """As a leg's source names it."""
        return self.name if self.section == "forward_curves" else None


def main_overnight(currency: str) -> str | None:
    return next((index.name for index in INDEXES if index.overnight and index.currency == currency), None)


class CurveLinks:
    def __init__(self, spec: Market) -> None:
        self.spec = spec
        self.curves: dict[CurveName, RateCurve] = {
            **{CurveName("discount_curves", name): each for name, each in spec.discount_curves.items()},
            **{CurveName("forward_curves", name): each for name, each in spec.forward_curves.items()},
        }
        self.over: dict[CurveName, CurveName] = {}
        for curve, each in self.curves.items():
            if each.over:
                with within("market", *curve, "over"):
                    self.over[curve] = self._find(each.over, self.currency(curve))

    def blank_market(self, curve: CurveName) -> engine.Market:
        """For building legs before any fit. They float on `curve`, whichever index they name."""
        curves = {curve.name: Curve.flat(0)} if curve.key else {}
        return engine.Market(self.spec.as_of, forward_curves=curves, fixings=self.spec.fixings)

    def terms(self, curve: CurveName) -> QuotedSwap:
        return self.curves[curve].swap or _STANDARD

    def floating(self, curve: CurveName) -> FloatingTerms:
        floating = self.terms(curve).floating
        return floating.model_copy(update={"index": curve.name}) if curve.key else floating

    def currency(self, curve: CurveName) -> str:
        currency = self.terms(curve).currency or index_currency(curve.name) if curve.key else curve.name
        if currency is None:
            raise InputError(
                f"the currency of {curve.name!r} is required", "market", *curve, "swap", "currency"
            )
        return currency

    def chain(self, curve: CurveName) -> list[CurveName]:
        """The curve, the one that it is quoted over, and so on."""
        chain = {curve: None}
        while curve in self.over:
            if self.over[curve] in chain:
                names = " over ".join(repr(each.name) for each in (*chain, self.over[curve]))
                raise InputError(f"'over' goes round in a cycle: {names}", "market", *curve, "over")
            chain[curve := self.over[curve]] = None
        return list(chain)

    def indexes_behind(self, currencies: Iterable[str], indexes: Iterable[str]) -> set[str]:
        """These forward curves, and all that they or these currencies' discount curves are quoted over."""
        curves = [CurveName("discount_curves", name) for name in currencies]
        curves += [CurveName("forward_curves", name) for name in indexes]
        return {each.name for curve in curves for each in self.chain(curve) if each.key}

    @cached_property
    def _names(self) -> engine.Market:
        """No two of its curves are equal, so a name that could mean either is refused."""
        curves = {name: Curve.flat(i) for i, name in enumerate(self.spec.forward_curves)}
        return engine.Market(self.spec.as_of, forward_curves=curves)

    def _find(self, name: str, currency: str) -> CurveName:
        index = index_of(name, currency)
        if index.currency != currency:
            raise InputError(f"{name!r} is not a {currency} index")
        if index.known and not index.overnight and not index.tenor and name not in self.spec.forward_curves:
            raise InputError(f"{name!r} needs its tenor, as in '{index.family}-6M'")
        if key := source_of(self._names, name, index).curve:
            found = CurveName("forward_curves", key)
            if self.terms(found).currency not in (None, currency):
                raise InputError(f"{name!r} is not a {currency} index")
            return found
        # Trades fall back on the discount curve with a warning. Here that would shift every quote by a basis.
        found = CurveName("discount_curves", currency)
        own = [
            currency,
            main_overnight(currency),
            self.terms(found).floating.index if found in self.curves else None,
        ]
        if not any(letters(each) == letters(name) or known_index(each) == index for each in own if each):
            raise InputError(
                f"{name!r} is not in market.forward_curves, nor the index of the {currency} discount curve"
                + nearest(name, self.spec.forward_curves)
            )
        return found
