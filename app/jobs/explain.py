"""Why a netting set's figures moved between two jobs: it is valued again as each cause comes in."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from math import hypot
from typing import NamedTuple

from pydantic import ValidationError

from app.engine.claims.book import Needs, combined
from app.engine.errors import InputError
from app.engine.market import market as engine
from app.engine.xva import blocks
from app.engine.xva.blocks import Block
from app.engine.xva.bookmark import Bookmark
from app.engine.xva.design import Design
from app.engine.xva.sums import Estimate, Sums, Xva
from app.engine.xva.today import today
from app.engine.xva.totals import Totals
from app.engine.xva.variants import Variant, aligned, change_sums
from app.jobs.conclude import xva_figures
from app.limits import Limits
from app.loading.causes import MARKET_CAUSES, credit_after, market_after
from app.loading.market import LoadedMarket
from app.loading.netting_set import PreparedSet
from app.loading.trades import book_trades
from app.schemas.credit import Credit
from app.schemas.cva import JobRequest, NettingSet
from app.schemas.results import CAUSES, Cause, NettingSetResult, Valuation
from app.schemas.types import resolve

_STILL = 1e-6  # stands in for a spread_vol that an intensity needs, and that no trade then uses
_NONE = Xva(*[Estimate(0.0, 0.0)] * 3)


class Markets:
    """Those of two jobs, and the ones between them, for all their netting sets."""

    def __init__(self, before: LoadedMarket, after: LoadedMarket) -> None:
        self.before, self.after = before, after
        self._known = {each.spec.content_id: each for each in (after, before)}
        self._after_cause: dict[str, LoadedMarket] = {}

    def after_cause(self, cause: str) -> LoadedMarket:
        if cause not in self._after_cause:
            spec = market_after(cause, self.before.spec, self.after.spec)
            if spec.content_id not in self._known:
                self._known[spec.content_id] = self.after.another(spec)
            self._after_cause[cause] = self._known[spec.content_id]
        return self._after_cause[cause]


class Side(NamedTuple):
    request: JobRequest  # of the one netting set
    result: NettingSetResult


class _Step(NamedTuple):
    cause: str
    set: PreparedSet


class Explanation:
    """A cause whose market cannot be built, or on which the set cannot be priced, joins the next."""

    def __init__(self, markets: Markets, before: Side, after: Side, limits: Limits) -> None:
        self._markets, self._before, self._after, self._limits = markets, before, after, limits
        self._warnings, self._steps, self._last_market = list[str](), list[_Step](), markets.before
        try:
            self._take_all()
            self._variants = self._aligned()
        except InputError as error:  # one odd set must not fail the others
            self._steps, self._variants = [], []
            self._warnings = [
                f"all its move is in the row 'other', since it cannot be rerun: {error.message}"
            ]

    def _take_all(self) -> None:
        self._steps.append(_Step("", PreparedSet(self._before.request, 0, self._last_market, self._limits)))
        for cause in MARKET_CAUSES:
            try:
                self._take(cause)
            except (InputError, ValidationError) as error:
                reason = error.message if isinstance(error, InputError) else error.errors()[0]["msg"]
                self._warnings.append(
                    f"its row {cause!r} is counted in the next, since it cannot be run: {reason}"
                )
        self._take("trades")

    def _take(self, cause: str) -> None:
        last, request, market = self._steps[-1].set, self._after.request, self._markets.after
        if cause != "trades":
            market, request = self._markets.after_cause(cause), self._request_after(cause, last.spec)
        if market is self._last_market and _inputs(request) == _inputs(last.request):
            return
        ready = market if cause == "trades" else self._with_names_of(last, market, request.netting_sets[0])
        if market.spec.as_of != last.market.spec.as_of and cause != "trades":
            request = self._without_lapsed_trades(request, ready.engine)
        self._steps.append(_Step(cause, PreparedSet(request, 0, ready, self._limits)))
        self._last_market = market

    @cached_property
    def _own_credits(self) -> tuple[Credit, Credit] | None:
        """The counterparty's at each end, if either is the set's own."""
        old, new = (side.request.netting_sets[0] for side in (self._before, self._after))
        ends = self._markets.before, self._markets.after
        quoted = [each.spec.credits.get(old.counterparty) for each in ends]
        first, second = quoted[0] or old.credit, quoted[1] or new.credit
        is_own = old.counterparty == new.counterparty and not all(quoted)
        return (first, second) if is_own and first and second else None

    def _request_after(self, cause: str, spec: NettingSet) -> JobRequest:
        as_of, request = (
            self._markets.after.spec.as_of,
            (self._after if cause == "other" else self._before).request,
        )
        if self._own_credits:
            spec = spec.model_copy(update={"credit": credit_after(cause, *self._own_credits, as_of)})
        if isinstance(grid := (simulation := request.simulation).grid, list):
            grid = [when for when in grid if resolve(when, as_of) >= as_of]
            simulation = simulation.model_copy(update={"grid": grid or None})
        return request.model_copy(update={"netting_sets": [spec], "simulation": simulation})

    def _with_names_of(self, last: PreparedSet, market: LoadedMarket, spec: NettingSet) -> LoadedMarket:
        """A name that the set needs, and that the later market has dropped, keeps its last curve."""
        names = {*last.terms.parties, *last.portfolio.needs.references} - {
            spec.counterparty if spec.credit else ""
        }
        for name in sorted(names - market.spec.credits.keys()):
            market = market.with_credit(name, last.market.quotes_of(name))
        quoted = market.spec.credits.get(spec.counterparty)
        if self._own_credits and quoted and spec.credit and quoted.model_dump() != spec.credit.model_dump():
            market = market.with_credit(spec.counterparty, spec.credit)  # it is joining the market
        return market

    def _without_lapsed_trades(self, request: JobRequest, market: engine.Market) -> JobRequest:
        """Such as a swaption that has been exercised since, or a closed trade whose fixings were not kept."""
        spec, kept = request.netting_sets[0], []
        for trade in spec.trades:
            try:
                book_trades([trade], market, request.currency, self._limits)
                kept.append(trade)
            except InputError as error:
                self._warnings.append(f"a trade is left out from the later date on: {error.message}")
        return request.model_copy(update={"netting_sets": [spec.model_copy(update={"trades": kept})]})

    def _aligned(self) -> list[Variant]:
        """Empty if nothing has changed, or if nothing is left to pay at any step."""
        sets = [step.set for step in self._steps]
        own = [each.portfolio.needs for each in sets if each.design]
        if len(sets) < 2 or not own:
            return []
        both, dearest = combined(own), max(own, key=lambda each: each.cost)
        needs = dearest._replace(units=both.units, days=both.days, references=both.references)
        designs = [self._design(each, needs, sets) for each in sets]
        designs = aligned(designs, [int(each.days[-1]) for each in own])
        for design in designs:
            _ = design.breach_probabilities, design.migrations, design.paths_model.credits  # each may refuse
        return [Variant(design, each.portfolio) for design, each in zip(designs, sets, strict=True)]

    def _design(self, prepared: PreparedSet, needs: Needs, sets: Sequence[PreparedSet]) -> Design:
        """It simulates every factor that any step needs, so that all draw alike."""
        market = prepared.market.engine
        for other in reversed(sets):
            market = _with_factors_of(other, market)
        estimator = self._after.request.simulation.estimator
        terms = replace(prepared.terms, estimator="auto" if estimator == "weighted" else estimator)
        return Design.choose(market, terms, needs, keep_still=True)

    @cached_property
    def blocks(self) -> list[Block]:
        if not self._variants:
            return []
        design, results = self._variants[0].design, (self._after.result, self._before.result)
        paths = next((each.paths for each in results if each.paths and each.estimator == design.method), 0)
        return blocks.cut(design, paths or blocks.default_paths(design))

    def run(self, block: Block, bookmark: Bookmark) -> Sums:
        """The change numbered 0 is the whole way."""
        pairs = {0: (0, len(self._steps) - 1)} | {k: (k - 1, k) for k in range(1, len(self._steps))}
        return change_sums(self._variants, pairs, self._steps[-1].set.seed, block, bookmark)

    def result(self, sums: Sums) -> NettingSetResult:
        totals, (before, after) = Totals(sums), (self._before.result, self._after.result)
        npvs = [today(each.market.engine, each.terms, each.portfolio).npv for _, each in self._steps]
        moves = {
            step.cause: (npvs[k] - npvs[k - 1], totals.move(k)) for k, step in enumerate(self._steps) if k
        }
        left = []
        for i, (name, whole) in enumerate(zip(Xva._fields, totals.move(0), strict=True)):
            old, new = getattr(before, name), getattr(after, name)
            value = new.value - old.value - sum(xva[i].value for _, xva in moves.values())
            left.append(Estimate(value, hypot(old.std_error, new.std_error, whole.std_error) if value else 0))
        rest = "simulation" if self._steps else "other"
        moves[rest] = after.npv - before.npv - sum(npv for npv, _ in moves.values()), Xva(*left)
        warnings = [f"netting set {after.id!r}: {each}" for each in self._warnings]
        return after.model_copy(update={"explain": _rows(moves), "warnings": after.warnings + warnings})


def whole_set(result: Valuation, sign: int) -> list[Cause]:
    """The rows of a set that has come, or gone."""
    figures = result.cva, result.dva, result.bilateral_cva
    return _rows(
        {
            "trades": (
                sign * result.npv,
                Xva(*(Estimate(sign * each.value, each.std_error) for each in figures)),
            )
        }
    )


def _rows(moves: dict[str, tuple[float, Xva]]) -> list[Cause]:
    rows = ((cause, *moves.get(cause, (0.0, _NONE))) for cause in CAUSES)
    return [Cause(cause=cause, npv=npv, **xva_figures(xva)) for cause, npv, xva in rows]


def _inputs(request: JobRequest) -> tuple[object, ...]:
    """All that the figures depend on, but the market and the random numbers."""
    return request.netting_sets, request.investor, request.model, request.simulation.grid


def _with_factors_of(other: PreparedSet, market: engine.Market) -> engine.Market:
    """With those that it lacks. None of its own trades can depend on them."""
    theirs, fx = other.market.engine, dict(market.fx)
    for pair in theirs.fx:
        try:
            replace(market, fx=fx).fx_route(pair[:3], pair[3:])
        except InputError:
            fx[pair] = theirs.fx[pair]
    fx |= {pair: theirs.fx[pair] for pair in fx.keys() & theirs.fx.keys() if fx[pair].volatility is None}
    assets = {name: each for name, each in market.assets.items() if each.volatility is not None}
    credits = {name: theirs.credits[name] for name in other.portfolio.needs.references}
    credits |= {name: market.credits[name] for name in credits.keys() & market.credits.keys()}
    credits = {name: replace(each, spread_vol=each.spread_vol or _STILL) for name, each in credits.items()}
    return replace(
        market,
        discount_curves={**theirs.discount_curves, **market.discount_curves},
        rate_models={**theirs.rate_models, **market.rate_models},
        assets={**market.assets, **theirs.assets, **assets},
        credits={**market.credits, **credits},
        fx=fx,
    )
