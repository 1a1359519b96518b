"""A netting set's bumped markets, and from the changes that they cause, its sensitivities."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import chain, groupby
from typing import NamedTuple

from app.engine.arrays import Array
from app.engine.claims.book import Claim
from app.engine.claims.broken import Broken
from app.engine.claims.credit_flows import CreditFlows
from app.engine.errors import InputError
from app.engine.market import market as engine
from app.engine.xva.blocks import Seed
from app.engine.xva.bookmark import Bookmark
from app.engine.xva.bumps import Bumped, Bumps, Parts, Term, only_reweighs, parameters_of
from app.engine.xva.checks import check
from app.engine.xva.deltas import Move, delta_sums, has_deltas
from app.engine.xva.design import Design
from app.engine.xva.measures import Measure
from app.engine.xva.sums import Sums
from app.engine.xva.totals import Totals
from app.jobs.credit_rows import CreditRows, no_fit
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
        self._kept: dict[int, Bumped | None] = {}
        names = sorted({*design.terms.parties, *design.needs.references})
        credits = {name: prepared.market.quotes_of(name) for name in names}
        self._spec = prepared.market.spec.with_section("credits", credits)
        self._with_peers = prepared.market.spec.with_section("credits", prepared.market.behind(names))
        # A volatility of 0 can only be bumped if its factor is simulated.
        self.design = Design.choose(design.market, design.terms, design.needs, keep_still=True)
        self.bumps = all_bumps(self._spec, self._with_peers, self.design.market_model, prepared.products)
        self._families = {
            name: [i for i, bump in enumerate(self.bumps) if bump.factor == f"CREDIT:{name}"]
            for name in names
        }
        self._firsts = {i: family[0] for family in self._families.values() for i in family}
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
        for _, group in groupby(self.revalued, lambda i: self._firsts.get(i, i)):
            if not runs or len(runs[-1]) >= most:
                runs.append([])
            runs[-1] += group
        return runs

    def of(self, numbers: Sequence[int]) -> Bumps:
        """The last run's portfolios are kept, for its next batch, block or step."""
        self._kept = {i: each for i, each in self._kept.items() if i in numbers}
        return Bumps(numbers, partial(self._bumped, self.design, "paths", self._kept), self._firsts)

    @cached_property
    def reweighings(self) -> Measure:
        return Bumps(self.reweighed, partial(self._bumped, self._main, "weights", {}), self._firsts).sums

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
            if not (found := self._market(i)):
                return None
            kept[i] = Bumped(
                found.size,
                found.parameters,
                design,
                design.on(found.market),
                self._parts_on(found.market, bump),
                self._party(bump),
                term if i in self._in_two else "whole",
            )
        return kept[i]

    @cached_property
    def _variant(self) -> Callable[[Market], engine.Market]:
        return self._set.market.variants()

    def _market(self, i: int) -> _Fitted | None:
        """The bump and its market: upwards, or downwards if nothing fits that, or not at all."""
        if i not in self._markets:
            found, bump = None, self.bumps[i]
            if self._firsts.get(i) == i:
                self._fit_together(bump.name)
            for each in bump.attempts(i in self._firsts and bump.name in self._set.market.proxies):
                with suppress(InputError):
                    market = self._variant(
                        each.applied_to(self._with_peers if each.is_of_a_curve else self._spec)
                    )
                    design = self.design.on(market)
                    if i not in self.sloped:  # those hold all that could be refused
                        check(design)
                    found = _Fitted(
                        each.bump.size, parameters_of(design) - parameters_of(self.design), market
                    )
                    break
            self._markets[i] = found
        return self._markets[i]

    def _fit_together(self, name: str) -> None:
        """Names are calibrated far faster together, so first try all its bumps as names of one market."""
        quoted, as_of = self._spec.credits[name], self._spec.as_of
        with suppress(InputError):
            credits = {str(i): quoted.bumped(self.bumps[i].bump, as_of) for i in self._families[name]}
            self._variant(self._spec.with_section("credits", credits))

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

    def report(self, totals: Totals) -> tuple[list[Sensitivity], list[str]]:
        """Also returns a warning for each bump that could not be made."""
        rows, warnings = CreditRows(self._set.market, self._families, totals).report()
        made = {i for i in range(len(self.bumps)) if totals.size_of(i) is not None}
        deltas = with_refits(totals, sorted(made & set(self.sloped)), sorted(made - set(self.sloped)))
        for i, each in enumerate(self.bumps):
            if i in self._firsts:
                continue
            if (size := totals.size_of(i)) is None:
                warnings.append(no_fit(each.section, each.name, each.bump))
                continue
            cva, dva, _ = map(Figure.of, deltas.get(i) or totals.change_under(i))
            rows.append(Sensitivity(factor=each.factor, pillar=each.bump.pillar, bump=size, cva=cva, dva=dva))
        return rows, warnings


def _sole_unit(claim: Claim) -> str | None:
    return None if len(claim.units) > 1 or isinstance(claim, CreditFlows | Broken) else claim.unit


def _can_move(bump: MarketBump, market: engine.Market, unit: str | None) -> bool:
    """A claim of one unit knows only that unit's curves, basis and rate model. Its price is the state's."""
    if unit is None or bump.section in ("discount_curves", "forward_curves"):
        return True
    return unit in market.basis if bump.section == "fx" else unit == bump.name and not bump.credit
