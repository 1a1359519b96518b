"""A pair's forward points and basis swaps, as the trades that they make worth 0."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

from app.engine.errors import InputError, within
from app.engine.market import dates
from app.engine.market.conventions import fx_delivery, fx_maturity
from app.engine.market.market import Market
from app.engine.products.basis_curve import NOT_PIPS, BasisQuote
from app.engine.products.cross_currency_swap import CrossCurrencySwap
from app.engine.products.floating import Floating
from app.engine.products.forward import Forward
from app.engine.products.leg import Leg
from app.schemas.trades.leg_builder import LegBuilder
from app.schemas.trades.legs import FloatingTerms
from app.schemas.underlyings import BasisSwap, FxRate


@dataclass(frozen=True)
class QuotedBasis:
    pair: str
    rate: FxRate

    @property
    def currencies(self) -> tuple[str, str]:
        return self.pair[:3], self.pair[3:]

    @property
    def currency(self) -> str:
        """The one that bears the basis."""
        first, second = self.currencies
        return self.rate.basis_currency or (second if first == "USD" else first)

    @property
    def other(self) -> str:
        first, second = self.currencies
        return second if self.currency == first else first

    @property
    def _terms(self) -> BasisSwap:
        return self.rate.basis_swap or BasisSwap()

    def check(self) -> None:
        legs = [(currency, "basis_swap", "floating", currency) for currency in self._terms.floating]
        for currency, *path in ((self.currency, "basis_currency"), *legs):
            if currency not in self.currencies:
                raise InputError(f"{currency!r} is not one of {self.pair}'s currencies", *path)
        if spread := self._terms.floating.get(self.currency, FloatingTerms()).spread:
            message = f"a spread of {spread} has no meaning here: basis_swaps gives the {self.currency} leg's"
            raise InputError(message, "basis_swap", "floating", self.currency, "spread")

    def spot_date(self, as_of: date) -> date:
        return fx_delivery(self.pair, as_of, self.rate.spot_days) if self.rate.spot_days else as_of

    def floating_rates(self, market: Market) -> list[Floating]:
        if not self.rate.basis_swaps:
            return []
        with within("basis_swap"):  # so that a fault in the conventions is not blamed on a quote
            return self.swap(market, str(dates.LATEST), 0).floating_rates()

    def quotes(self, market: Market) -> list[BasisQuote]:
        """In order of their last payments."""
        quotes, spot_date = [], self.spot_date(market.as_of)
        taken: dict[tuple[str, date], BasisQuote] = {}
        for field, build in (("forward_points", self.forward), ("basis_swaps", self.swap)):
            for key, value in (getattr(self.rate, field) or {}).items():
                try:
                    quote = BasisQuote(field, key, value, build(market, key, value))
                    end = self._end(market, quote.trade)
                except InputError as error:
                    raise InputError(error.message, field, key) from None  # a quote has no `end` to point at
                if end <= spot_date:
                    raise quote.refusal(f"{key!r} ends on {end}, not after the spot date, {spot_date}")
                # Only a coupon would tell apart two quotes that end together but are paid days apart.
                paid = market.as_of + timedelta(quote.trade.last_day(market))
                for event, day in (("end", end), ("end with a payment", paid)):
                    if (rival := taken.setdefault((event, day), quote)) is not quote:
                        raise quote.refusal(f"{rival} and {quote} both {event} on {day}")
                quotes.append(quote)
        return sorted(quotes, key=lambda quote: quote.trade.last_day(market))

    def spread_leg(self, swap: CrossCurrencySwap) -> Leg:
        return swap.pay if swap.pay.currency == self.currency else swap.receive

    def _end(self, market: Market, trade: Forward | CrossCurrencySwap) -> date:
        if isinstance(trade, Forward):
            return trade.maturity
        leg = self.spread_leg(trade)
        if leg.last_day(market) > 0 and not leg.periods(market).accrual.any():
            raise InputError(f"the swap accrues nothing on {leg.day_count}, so it has no spread")
        end: date = dates.period_dates(leg.schedule)[1][-1].item()
        return end

    def forward(self, market: Market, key: str, points: float) -> Forward:
        if (strike := self.rate.spot + points) <= 0:
            raise InputError(f"{points} makes the forward {strike:.10g}, which is not above 0: {NOT_PIPS}")
        if self.rate.spot_days and dates.TENOR.fullmatch(key):
            maturity = fx_maturity(self.pair, self.spot_date(market.as_of), key)
        else:
            maturity = dates.resolve(key, market.as_of)
        return Forward(self.pair[3:], self.pair[:3], 1, strike, maturity)

    def swap(self, market: Market, key: str, spread: float) -> CrossCurrencySwap:
        terms, (first, second) = self._terms, self.currencies
        rates = {each: terms.floating.get(each, FloatingTerms()) for each in self.currencies}
        rates[self.currency] = rates[self.currency].model_copy(update={"spread": spread})
        kinds = [(currency, rate.rate_type(currency)) for currency, rate in rates.items()]
        legs = LegBuilder(market, terms.start, key, terms, kinds)

        def leg(currency: str, notional: float) -> Leg:
            try:
                made = legs.floating(currency, notional, rates[currency].quarterly_if_overnight(currency), {})
            except InputError as error:
                raise InputError(error.message, "floating", currency, *error.path[1:]) from None
            if made.floating and made.schedule.start >= market.as_of:
                made = replace(made, floating=made.floating._replace(past_fixings="optional"))
            return replace(made, exchange="both")

        return CrossCurrencySwap(second, (leg(first, -1), leg(second, self.rate.spot)))
