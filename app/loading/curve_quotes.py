"""A curve's deposits, FRAs, futures and swaps, as the legs that they are quotes for."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from app.engine.errors import InputError, within
from app.engine.market import dates
from app.engine.market.indexes import index_of
from app.engine.market.sources import source_of
from app.engine.products.leg import Leg
from app.engine.products.par_rates import ParQuote, QuotedLeg
from app.loading.curve_links import CurveLinks, CurveName, main_overnight
from app.schemas.bumps import Bump
from app.schemas.curves import Fra, Future, QuotedSwap
from app.schemas.trades.leg_builder import LegBuilder
from app.schemas.trades.legs import FloatingTerms
from app.schemas.types import ONE_DAY_QUOTES, pillars, resolve

_NOUNS = {"deposits": "deposit", "swap_rates": "swap", "swap_spreads": "swap spread"}


def curve_quotes(links: CurveLinks, curve: CurveName) -> list[ParQuote]:
    """In date order. Each one's path ends with its field, and its key or place there."""
    with within("market", *curve):
        builder, quotes = _Builder(links, curve), []
        for kind in links.curves[curve].kinds:
            given = getattr(links.curves[curve], kind)
            with within(kind):
                quotes += builder.keyed(kind, given) if kind in _NOUNS else builder.listed(kind, given)
    return sorted(quotes, key=lambda quote: quote.periods.end[-1])


def curve_bumps(links: CurveLinks, curve: CurveName) -> list[Bump]:
    """In date order."""
    spec = links.curves[curve]
    bumps = spec.bumps(links.spec.as_of)
    if not spec.is_fitted:
        return bumps
    places = [(kind, key) for kind in spec.kinds for key in _keys(getattr(spec, kind))]
    by_place: dict[object, Bump] = dict(zip(places, bumps, strict=True))
    return [by_place[quote.path[-2:]] for quote in curve_quotes(links, curve)]


def _keys(given: dict[str, float] | list[object]) -> list[object]:
    return list(given if isinstance(given, dict) else range(len(given)))


class _Builder:
    def __init__(self, links: CurveLinks, curve: CurveName) -> None:
        self._links, self._curve, self._currency = links, curve, links.currency(curve)
        self._terms, self._floating = links.terms(curve), links.floating(curve)
        self._market = links.blank_market(curve)
        self._kinds = [(self._currency, self._floating.rate_type(self._currency))]
        with within("swap"):  # so that a fault in the conventions is not blamed on a quote
            legs = self._legs(self._terms.start, str(dates.LATEST), self._terms)
            if {"swap_rates", "swap_spreads"} & {*links.curves[curve].kinds}:
                legs.fixed(self._currency, 1, 0, self._terms.fixed, {})
            self._spot = legs.floating(self._currency, 1, self._floating, {}).schedule

    def keyed(self, kind: str, rates: dict[str, float]) -> list[ParQuote]:
        built = {}

        def end_of(pillar: str, _: date) -> date:
            try:
                legs = self._to(pillar)
            except InputError as error:
                raise InputError(error.message) from None  # the pillar has no `end` field to point at
            built[pillar] = legs, legs.floating(self._currency, 1, self._floating, {})
            return built[pillar][1].schedule.end

        quotes = []
        for _, pillar, rate in pillars(rates, self._market.as_of, end_of):
            (legs, leg), name = built[pillar], f"{pillar} {_NOUNS[kind]}"
            if kind == "deposits":
                floating = self._one_period(leg)
                periods = floating.periods
            else:
                floating = QuotedLeg.of(leg, self._market)
                periods = legs.fixed(self._currency, 1, rate, self._terms.fixed, {}).periods(self._market)
            over = self._over(leg) if kind == "swap_spreads" else None
            path = ("market", *self._curve, kind, pillar)
            quotes.append(ParQuote(rate, periods, floating, over, name, rate, path))
        return quotes

    def listed(self, kind: str, periods: Sequence[Fra | Future]) -> list[ParQuote]:
        quotes = []
        for i, each in enumerate(periods):
            with within(i):
                start, end = self._day(each.start, "start"), self._day(each.end, "end")
                if each.end[-1] in "DW":
                    end = dates.kept_after(start, end, self._spot.calendar, self._spot.roll)
                legs = self._legs(str(start), str(end), self._terms)
                if end <= self._market.as_of:
                    raise InputError(f"it has expired: its end, {end}, is not after as_of", "end")
                leg = self._one_period(legs.floating(self._currency, 1, self._floating, {}))
            noun, quoted = ("future", each.price) if isinstance(each, Future) else ("FRA", each.rate)
            name, path = f"{each.start} to {each.end} {noun}", ("market", *self._curve, kind, i)
            quotes.append(ParQuote(each.rate, leg.periods, leg, None, name, quoted, path))
        return quotes

    def _legs(self, start: str | None, end: str, terms: QuotedSwap) -> LegBuilder:
        return LegBuilder(self._market, start, end, terms, self._kinds)

    def _to(self, pillar: str) -> LegBuilder:
        if pillar not in ONE_DAY_QUOTES:
            return self._legs(self._terms.start, pillar, self._terms)
        today, spot = self._market.as_of, self._spot
        starts = (
            today,
            dates.spot_date(today, 1, spot.calendar),
            dates.adjusted(spot.start, spot.calendar, spot.roll),
        )
        start = starts[ONE_DAY_QUOTES.index(pillar)]
        unrolled = self._terms.model_copy(update={"roll": "unadjusted"})  # today may be a holiday
        return self._legs(str(start), str(dates.spot_date(start, 1, spot.calendar)), unrolled)

    def _day(self, when: str, name: str) -> date:
        """A tenor counts as a swap's does."""
        origin = self._spot.start if self._terms.start is None else self._market.as_of
        day = resolve(when, origin, name)
        on_month_ends = self._terms.end_of_month and when[-1] in "MY" and origin == dates.month_end(origin)
        return dates.month_end(day) if on_month_ends else day

    def _one_period(self, leg: Leg) -> QuotedLeg:
        """The leg's whole life as one period, with no spread, lookback or payment lag."""
        floating, schedule = leg.floating, leg.schedule
        assert floating
        months = max(round((schedule.end - schedule.start).days / 30.4375), 1)
        schedule = schedule._replace(frequency=f"{months}M", stub="long_front", imm=False)
        floating = floating._replace(reset_tenor=None)
        if floating.type == "compounded":
            source = floating.source
            if self._floating.index is None and (name := main_overnight(self._currency)):
                # Futures settle on the overnight index, so its fixings serve as well as the currency's.
                named = source_of(self._market, name, index_of(name, self._currency))
                source = source._replace(fixings=source.fixings + named.fixings)
            floating = floating._replace(fixing_days=0, source=source)
        return QuotedLeg.of(Leg(leg.currency, 1, schedule, leg.day_count, 0, floating), self._market, False)

    def _over(self, leg: Leg) -> QuotedLeg:
        """On the dates of `leg`'s swap, with the floating conventions of the curve that it is quoted over."""
        links, currency, schedule = self._links, self._currency, leg.schedule
        over, name = links.over[self._curve], links.curves[self._curve].over
        floating, market = links.floating(over), links.blank_market(over)
        if name != currency:
            if not over.key and index_of(name, currency).overnight and floating.rate_type(currency) == "term":
                floating = FloatingTerms()  # that curve's own swaps are not the overnight index's
            floating = floating.model_copy(update={"index": name})
        shared = {"calendar": schedule.calendar, "payment_days": leg.payment_days}
        terms, kinds = self._terms.model_copy(update=shared), [(currency, floating.rate_type(currency))]
        with within("market", *over, "swap"):
            legs = LegBuilder(market, str(schedule.start), str(schedule.end), terms, kinds)
            other = legs.floating(currency, 1, floating, {})
        return QuotedLeg.of(replace(other, rate=0), market)
