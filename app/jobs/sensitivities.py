"""A netting set's bumped markets, and from the changes that they cause, its sensitivities and hedges."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np

from app.engine.arrays import Array
from app.engine.claims.book import Claim
from app.engine.claims.broken import Broken
from app.engine.claims.credit_flows import CreditFlows
from app.engine.credit import isda
from app.engine.errors import InputError
from app.engine.market import market as engine
from app.engine.xva.blocks import Seed
from app.engine.xva.bookmark import Bookmark
from app.engine.xva.bumps import Bumped, Bumps, Parts, Term, only_reweighs, parameters_of
from app.engine.xva.deltas import Move, delta_sums, has_deltas
from app.engine.xva.design import Design
from app.engine.xva.measures import Measure
from app.engine.xva.sums import Sums
from app.engine.xva.totals import Totals
from app.jobs.curve_bumps import move_to, with_refits
from app.loading.bumps import MarketBump, all_bumps
from app.loading.netting_set import PreparedSet
from app.schemas.base import Figure
from app.schemas.market import Market
from app.schemas.results import Sensitivity

# A chunk keeps its bumps' portfolios, so these bound its memory.
_BUMPS_A_CHUNK, _TRADES_A_CHUNK = 24, 12_000


class _Fitted(NamedTuple):
    size: float  # of the bump that was made
    parameters: Array
    market: engine.Market


class Sensitivities:
    """Bumps are known by their place in `bumps`. Those `reweighed` and `sloped` run beside the main sums."""

    def __init__(self, prepared: PreparedSet, design: Design) -> None:
        self._set, self._main = prepared, design
        self._markets: dict[int, _Fitted | None] = {}
        self._hedges: dict[str, dict[int, dict[int, float]]] = {}
        self._kept: dict[int, Bumped | None] = {}
        names = sorted({*design.terms.parties, *design.needs.references})
        spec = prepared.market.spec
        self._spec = spec.with_section("credits", {name: spec.credits[name] for name in names})
        # A volatility of 0 can only be bumped if its factor is simulated.
        self.design = Design.choose(design.market, design.terms, design.needs, keep_still=True)
        self.bumps = all_bumps(self._spec, self.design.market_model, prepared.products)
        parties = {i: party for i, party in enumerate(map(self._party, self.bumps)) if party is not None}
        simple = {i for i, party in parties.items() if only_reweighs(design, party)}
        # A dear set is revalued on few paths. A credit's weights hold most of its noise, so they use all.
        dear = design.method == "default_time" and design.is_dear
        self._in_two = parties.keys() - simple if dear else set()
        self.reweighed = sorted(simple | self._in_two)
        backward = has_deltas(design, prepared.spec.netting)
        self.sloped = [i for i, bump in enumerate(self.bumps) if backward and bump.is_of_a_curve]
        self.revalued = sorted(set(range(len(self.bumps))) - {*simple, *self.sloped})
        self._moves: dict[int, Move] = {}

    @property
    def seed(self) -> Seed:
        """Of the revalued bumps. Two terms' variances add up only if their paths are independent."""
        seed = self._set.seed
        return seed._replace(name=f"{seed.name} bumped") if self._in_two else seed

    def _party(self, bump: MarketBump) -> int | None:
        """The party whose credit it bumps, unless a trade refers to it."""
        parties, references = self.design.terms.parties, self.design.needs.references
        return parties.index(bump.name) if bump.credit in parties and bump.name not in references else None

    @cached_property
    def runs(self) -> list[list[int]]:
        """The revalued bumps, cut into chunks. A name's stay together, since each hedge rests on them all."""
        most = min(_BUMPS_A_CHUNK, _TRADES_A_CHUNK / len(self._set.products))
        runs: list[list[int]] = []
        for _, group in groupby(self.revalued, lambda i: self.bumps[i].credit or i):
            if not runs or len(runs[-1]) >= most:
                runs.append([])
            runs[-1] += group
        return runs

    def of(self, numbers: Sequence[int]) -> Bumps:
        """The last run's portfolios are kept, for its next batch, block or step."""
        self._kept = {i: each for i, each in self._kept.items() if i in numbers}
        return Bumps(numbers, partial(self._bumped, self.design, "paths", self._kept))

    @cached_property
    def reweighings(self) -> Measure:
        return Bumps(self.reweighed, partial(self._bumped, self._main, "weights", {})).sums

    def deltas(self, bookmark: Bookmark) -> Measure:
        """Of the `sloped` bumps. They are fitted first, when a pause loses no paths."""

        def fit(i: int) -> Sums:
            if i not in self._moves and (found := self._market(i)):
                self._moves[i] = move_to(found.market, found.size, found.parameters, self._set, self._main)
            return {}

        bookmark.add_up(self.sloped, fit)
        for i in self.sloped:  # any that another process fitted
            fit(i)
        return partial(delta_sums, self._set.portfolio.book, dict(sorted(self._moves.items())))

    def _bumped(self, design: Design, term: Term, kept: dict[int, Bumped | None], i: int) -> Bumped | None:
        if i not in kept:
            bump = self.bumps[i]
            hedges = self._hedges_of(bump.credit).get(i, {}) if bump.credit else {}
            if not (found := self._market(i)):
                return None
            kept[i] = Bumped(
                found.size,
                found.parameters,
                design,
                design.on(found.market),
                self._parts_on(found.market, bump),
                self._party(bump),
                hedges,
                term if i in self._in_two else "whole",
            )
        return kept[i]

    @cached_property
    def _variant(self) -> Callable[[Market], engine.Market]:
        return self._set.market.variants()

    def _market(self, i: int) -> _Fitted | None:
        """The bump and its market: upwards, or downwards if nothing fits that, or not at all."""
        if i not in self._markets:
            found = None
            for each in self.bumps[i].attempts():
                with suppress(InputError):
                    market = self._variant(each.applied_to(self._spec))
                    (design := self.design.on(market)).check()
                    found = _Fitted(
                        each.bump.size, parameters_of(design) - parameters_of(self.design), market
                    )
                    break
            self._markets[i] = found
        return self._markets[i]

    @cached_property
    def parts(self) -> Parts:
        return self._split(self._set.portfolio.trades)

    def _split(self, trades: Sequence[Sequence[Claim]]) -> Parts:
        if not self._set.portfolio.netting:
            return {None: self._set.portfolio_of(trades)}
        by_unit = defaultdict[str | None, list[Claim]](list)
        for claim in chain.from_iterable(trades):
            by_unit[_sole_unit(claim)].append(claim)
        live = None, *self.design.needs.units
        return {unit: self._set.portfolio_of([claims]) for unit, claims in by_unit.items() if unit in live}

    def _parts_on(self, market: engine.Market, bump: MarketBump) -> Parts:
        """Only the trades with a claim in a part that the bump can move are booked again."""
        portfolio = self._set.portfolio
        if self._party(bump) is not None:
            return self.parts
        moved = {unit for unit in self.parts if _can_move(bump, market, unit)}
        trades = [
            product.claims(market) if not portfolio.netting or moved & set(map(_sole_unit, claims)) else []
            for product, claims in zip(self._set.products, portfolio.trades, strict=True)
        ]
        new = self._split(trades)
        return {unit: new[unit] if unit in moved else part for unit, part in self.parts.items()}

    def _hedges_of(self, name: str) -> dict[int, dict[int, float]]:
        if name not in self._hedges:
            self._hedges[name] = self._solve_hedges(name)
        return self._hedges[name]

    def _solve_hedges(self, name: str) -> dict[int, dict[int, float]]:
        """For each of the name's bumps, the standard CDS that gain 1 under it and 0 under the others.

        They are the columns of gains⁻¹, where gains[i, j] is what a unit of CDS j gains under bump i.
        """
        base, credit, quoted = self.design.market, self.design.market.credits[name], self._spec.credits[name]
        rows = [i for i, bump in enumerate(self.bumps) if bump.credit == name]
        # Names are calibrated far faster together, so first try all its bumps as names of one market.
        with suppress(InputError):
            credits = {str(i): quoted.bumped(self.bumps[i].bump, base.as_of) for i in rows}
            self._variant(self._spec.with_section("credits", credits))
        bumped = [found.market.credits[name].survival for i in rows if (found := self._market(i))]
        if len(bumped) < len(rows) or credit.currency not in base.discount_curves:
            return {}
        gains = np.empty((len(rows), len(rows)))
        for j, day in enumerate(credit.pillars):
            pricer = isda.pricer(
                isda.contract(base.as_of, day), base.curve(credit.currency), credit.survival.times
            )
            legs = pricer.legs(np.array([curve.log(pricer.times) for curve in (credit.survival, *bumped)]))
            coupon = quoted.coupon or legs.par_spread(credit.recovery)[0]
            values = legs.clean_upfront(coupon, credit.recovery) * legs.settlement_discount
            gains[:, j] = values[1:] - values[0]
        if not np.isfinite(gains).all():
            return {}
        columns = zip(rows, np.linalg.pinv(gains).T.tolist(), strict=True)
        return {i: dict(zip(rows, column, strict=True)) for i, column in columns}

    def report(self, totals: Totals) -> tuple[list[Sensitivity], list[str]]:
        """Also returns a warning for each bump that could not be made."""
        rows, warnings = [], []
        made = {i for i in range(len(self.bumps)) if totals.size_of(i) is not None}
        deltas = with_refits(totals, sorted(made & set(self.sloped)), sorted(made - set(self.sloped)))
        for i, each in enumerate(self.bumps):
            if (size := totals.size_of(i)) is None:
                warnings.append(f"no market fits a bump of {each.path} either way, so it has no sensitivity")
                continue
            change = deltas.get(i) or totals.change_under(i)
            notional, error = totals.hedge(i) or (None, None)
            rows.append(
                Sensitivity(
                    factor=each.factor,
                    pillar=each.bump.pillar,
                    bump=size,
                    cva=Figure.of(change.cva),
                    dva=Figure.of(change.dva),
                    hedge_notional=notional,
                    hedge_std_error=error,
                )
            )
        return rows, warnings


def _sole_unit(claim: Claim) -> str | None:
    return None if len(claim.units) > 1 or isinstance(claim, CreditFlows | Broken) else claim.unit


def _can_move(bump: MarketBump, market: engine.Market, unit: str | None) -> bool:
    """A claim of one unit knows only that unit's curves, basis and rate model. Its price is the state's."""
    if unit is None or bump.section in ("discount_curves", "forward_curves"):
        return True
    return unit in market.basis if bump.section == "fx" else unit == bump.name and not bump.credit
