"""A book's netting set, kept simulated. A booking changes its values, and leaves its paths."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from app.engine.claims.book import Claim, Needs
from app.engine.errors import InputError
from app.engine.products.swap import Swap
from app.engine.xva import blocks
from app.engine.xva.design import Design
from app.engine.xva.exposure import Portfolio
from app.engine.xva.increment import KeptBands, KeptPaths
from app.engine.xva.kept_profile import KeptProfile
from app.engine.xva.variants import end_of
from app.jobs.conclude import fva_figures, xva_figures
from app.limits import Limits
from app.loading.dating import TRADE
from app.loading.fixings import naming_all_fixings
from app.loading.netting_set import PreparedSet
from app.loading.trades import Booked, blaming, book_trades
from app.schemas.cva import NettingSet
from app.schemas.quotes import Quote, QuotedSwapTrade, QuotedValuation, QuoteRequest
from app.schemas.trades import Trade
from app.services.books import OpenBook
from app.services.pre_deal import affordable, check_work, is_banded, removed_ids, running_spread, simulate
from app.services.sets import all_dated

# Days, each just past a common tenor. Paths run to the first that covers the trades, so most bookings fit.
_HORIZONS = (35, 100, 200, 380, 750, 1130, 1860, 2590, 3690, 5520, 7350, 11_000, 14_700, 18_400)
_PATHS_OF_A_DEAR_SET, _MOST_SIMULATIONS = 4096, 2


class _Reach(NamedTuple):
    """What a simulation must cover. It alone chooses the paths, whatever was quoted or booked before."""

    units: frozenset[str] = frozenset()
    references: frozenset[str] = frozenset()
    last_day: int = 0

    @classmethod
    def of(cls, claims: Sequence[Claim]) -> "_Reach":
        live = [claim.needs for claim in claims if len(claim.needs.days)]
        return _widest(
            [cls(frozenset(each.units), frozenset(each.references), int(each.days.max())) for each in live]
        )


def _widest(reaches: Sequence[_Reach]) -> _Reach:
    units, references, days = zip(_Reach(), *reaches, strict=True)
    return _Reach(frozenset().union(*units), frozenset().union(*references), max(days))


class _Held(NamedTuple):
    text: str
    claims: list[Claim]
    reach: _Reach


@dataclass
class _Simulation:
    design: Design
    warnings: list[str]
    profile: KeptProfile
    kept: dict[bool, KeptPaths | KeptBands] = field(default_factory=dict)  # by whether it is banded


class QuotedSet:
    """On one version of its book and of its own terms. One thread uses it at a time."""

    def __init__(self, book: OpenBook, terms: NettingSet, limits: Limits) -> None:
        self._set = PreparedSet(book.job_of(terms), 0, book.market, limits)
        self._market, self._currency, self._market_id = (
            self._set.market.engine,
            self._set.terms.currency,
            book.record["market"],
        )
        self._held, self._simulations = dict[str, _Held](), dict[_Reach, _Simulation]()
        self._portfolio, self._reach, self._npv = self._set.portfolio_of([]), _Reach(), 0.0
        self.version = 0

    @property
    def nbytes(self) -> int:
        parts = (part for each in self._simulations.values() for part in (each.profile, *each.kept.values()))
        return sum(part.nbytes for part in parts) + 10_000 * len(self._held)

    def catch_up(self, version: int, trades: Mapping[str, str]) -> None:
        """With the stored `trades`, as JSON by id. Only those that have changed are booked and valued."""
        same = {id: each for id, each in self._held.items() if trades.get(id) == each.text}
        new = [TRADE.validate_json(text) for id, text in trades.items() if id not in same]
        try:
            booked = self._booked(new)
        except InputError as error:
            raise InputError(
                f"the stored set cannot be priced on the book's market: {error.message}", "netting_set"
            ) from None
        fresh = {
            trade.id: _Held(trades[trade.id], claims, _Reach.of(claims))
            for trade, claims in zip(new, booked.claims, strict=True)
        }
        added = self._set.portfolio_of(booked.claims)
        removed = self._set.portfolio_of([each.claims for id, each in self._held.items() if id not in same])
        held, npv = {id: same.get(id) or fresh[id] for id in trades}, self._npv + self._npv_of(added, removed)
        portfolio = self._set.portfolio_of([each.claims for each in held.values()]) if same else added
        reach = _widest([each.reach for each in held.values()])

        # They are set aside meanwhile, so that a failure leaves none half changed.
        simulations, self._simulations = self._simulations, {}
        simulations = {own: each for own, each in simulations.items() if _widest([own, reach]) == own}
        for each in simulations.values():
            for kept in (each.profile, *each.kept.values()):
                kept.book(added, removed, portfolio)
        self._held, self._portfolio, self._reach, self._npv = held, portfolio, reach, npv if held else 0.0
        self._simulations, self.version = simulations, version

    def _booked(self, trades: Sequence[Trade], *path: str) -> Booked:
        with naming_all_fixings(trades, self._market):
            return book_trades(trades, self._market, self._currency, self._set.limits, *path)

    def _npv_of(self, added: Portfolio, removed: Portfolio) -> float:
        return added.book.npv(self._market, self._currency) - removed.book.npv(self._market, self._currency)

    def quote(self, request: QuoteRequest) -> Quote:
        prepared = self._set
        prepared.limits.check("max_trades", len(request.add), "trades", "add")
        ids = dict.fromkeys(removed_ids(request.add, request.remove, self._held, prepared.spec.id))
        trades = all_dated([self._struck(trade, i) for i, trade in enumerate(request.add)], prepared, "add")
        booked = self._booked(trades, "add")
        added, removed = map(prepared.portfolio_of, (booked.claims, [self._held[id].claims for id in ids]))
        simulation = self._simulation(_widest([self._reach, _Reach.of(added.claims)]))
        design = simulation.design
        paths = prepared.request.simulation.paths
        paths = paths or (
            _PATHS_OF_A_DEAR_SET
            if design.weighs_defaults and design.is_dear
            else blocks.default_paths(design)
        )
        cut = affordable(prepared, design, paths)
        check_work(prepared, design, cut, added, removed)

        banded = is_banded(prepared, design) and not (added.needs.references or removed.needs.references)
        if banded not in simulation.kept:
            simulation.kept[banded] = simulate(
                design, self._portfolio, prepared.seed, cut, banded, open_ended=True
            )
        staying = (each.reach.last_day for id, each in self._held.items() if id not in ids)
        end = max([end_of(added), *staying])
        found, change = simulation.kept[banded].change(added, removed, end), self._npv_of(added, removed)
        before, after, incremental = (
            QuotedValuation(npv=npv, **xva_figures(xva), peak_pfe=peak, fva=fva and fva_figures(fva))
            for npv, xva, (peak, fva) in zip(
                (self._npv, self._npv + change, change),
                found[:3],
                simulation.profile.change(added, removed, end),
                strict=True,
            )
        )
        return Quote(
            before=before,
            after=after,
            incremental=incremental,
            running_spread=running_spread(prepared, booked.products, found),
            warnings=[*prepared.market.warnings, *prepared.notes, *booked.warnings, *simulation.warnings],
            version=self.version,
            market=self._market_id,
            as_of=self._market.as_of,
            trades=trades,
        )

    def _struck(self, trade: Trade, i: int) -> Trade:
        if not isinstance(trade, QuotedSwapTrade):
            return trade
        fields = trade.model_dump(mode="json", exclude_unset=True)

        def at(rate: float) -> Trade:
            return TRADE.validate_python(fields | {"fixed": {"rate": rate} | fields.get("fixed", {})})

        if "rate" not in fields.get("fixed", {}):
            with blaming(trade, "add", i), naming_all_fixings([at(0)], self._market):
                swap = at(0).bare(self._market)
                if (
                    not isinstance(swap, Swap)
                    or (rate := swap.par_rate(self._market)) is None
                    or abs(rate) > 1
                ):
                    raise InputError(
                        "'rate' is required: one that steps, cancels or has ended has no par rate",
                        "fixed",
                        "rate",
                    )
            return at(round(rate, 12))
        return at(0)

    def _simulation(self, reach: _Reach) -> _Simulation:
        if not reach.last_day:
            raise InputError("neither the netting set nor the new trades have anything left to pay", "add")
        if not self._set.terms.grid:  # a grid of the book's own ends on the last payment
            reach = reach._replace(
                last_day=next((day for day in _HORIZONS if day >= reach.last_day), reach.last_day)
            )
        reach = reach._replace(units=reach.units | {self._currency})
        if not (found := self._simulations.pop(reach, None)):
            own = self._portfolio.needs
            # The cost only tunes the sampling. Rounded, it is mostly the same in every process.
            cost, coupons = 4.0 ** np.round(np.log2(np.maximum([own.cost, own.running_coupons], 1)) / 2)
            needs = Needs(
                tuple(sorted(reach.units)),
                np.array([reach.last_day]),
                tuple(sorted(reach.references)),
                cost,
                coupons,
                own.trades,
            )
            try:
                design, warnings = self._set.design_for(needs)
            except InputError as error:
                error.path = ("add",) if error.path[:1] == ("netting_sets",) else error.path
                raise
            found = _Simulation(design, warnings, KeptProfile(design, self._portfolio, self._set.seed))
        self._simulations = dict([*self._simulations.items(), (reach, found)][-_MOST_SIMULATIONS:])
        return found
