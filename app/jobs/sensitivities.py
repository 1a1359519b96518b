"""A netting set's bumped markets, and from the changes that they cause, its sensitivities and hedges."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from app.engine.credit import isda
from app.engine.errors import InputError
from app.engine.market import market as engine
from app.engine.xva.design import Design
from app.engine.xva.measures import Bumped
from app.engine.xva.sums import Xva
from app.loading.bumps import all_bumps
from app.loading.netting_set import PreparedSet
from app.schemas.base import Figure
from app.schemas.market import Market
from app.schemas.results import Sensitivity


class _Fitted(NamedTuple):
    size: float  # of the bump that was made
    market: engine.Market


class Sensitivities:
    def __init__(self, prepared: PreparedSet, design: Design) -> None:
        self._set, self._markets = prepared, dict[int, _Fitted | None]()
        self._last: dict[int, Bumped] = {}
        names = sorted({*design.terms.parties, *design.needs.references})
        spec = prepared.market.spec
        self._spec = spec.with_section("credits", {name: spec.credits[name] for name in names})
        # A volatility of 0 can only be bumped if its factor is simulated.
        self.design = Design.choose(design.market, design.terms, design.needs, keep_still=True)
        self.bumps = all_bumps(self._spec, self.design.market_model, prepared.products)

    @cached_property
    def _variant(self) -> Callable[[Market], engine.Market]:
        variant = self._set.market.variants()
        # Names are calibrated far faster together, so first try all the credit bumps as names of one market.
        with suppress(InputError):
            credits = {
                str(i): self._spec.credits[each.name].bumped(each.bump, self._spec.as_of)
                for i, each in enumerate(self.bumps)
                if each.credit
            }
            variant(self._spec.with_section("credits", credits))
        return variant

    def _market(self, i: int) -> _Fitted | None:
        """The bump and its market: upwards, or downwards if nothing fits that, or not at all."""
        if i not in self._markets:
            self._markets[i] = None
            for each in self.bumps[i].attempts():
                with suppress(InputError):
                    market = self._variant(each.applied_to(self._spec))
                    self.design.on(market).check()
                    self._markets[i] = _Fitted(each.bump.size, market)
                    break
        return self._markets[i]

    def moves_values(self, i: int) -> bool:
        return self.bumps[i].credit in (None, *self.design.needs.references)

    def bumped(self, bumps: range) -> dict[int, Bumped]:
        """The last ones are kept, for a chunk that pauses and goes on."""
        if list(self._last) != list(bumps):
            self._last = {}
            self._last = {i: self._bumped(i) for i in bumps}
        return self._last

    def _bumped(self, i: int) -> Bumped:
        if not (found := self._market(i)):
            return Bumped(self.design, None)
        if not self.moves_values(i):
            return Bumped(self.design.on(found.market), None)
        market = found.market
        claims = [each.claims(market) for each in self._set.products if each.last_day(market) > 0]
        return Bumped(self.design.on(found.market), self._set.portfolio_of(claims))

    def report(self, changes: Sequence[Xva]) -> tuple[list[Sensitivity], list[str]]:
        """From each bump's change. Also returns a warning for each that could not be made."""
        hedges = {i: notional for name in self._spec.credits for i, notional in self._hedges(name, changes)}
        rows, warnings = [], []
        for i, (each, change) in enumerate(zip(self.bumps, changes, strict=True)):
            if found := self._market(i):
                figures = {"cva": Figure.of(change.cva), "dva": Figure.of(change.dva)}
                rows.append(
                    Sensitivity(
                        factor=each.factor,
                        pillar=each.bump.pillar,
                        bump=found.size,
                        hedge_notional=hedges.get(i),
                        **figures,
                    )
                )
            else:
                warnings.append(f"no market fits a bump of {each.path} either way, so it has no sensitivity")
        return rows, warnings

    def _hedges(self, name: str, changes: Sequence[Xva]) -> Iterator[tuple[int, float]]:
        """The standard CDS, one a pillar, that together gain what bilateral_cva rises by under each bump.

        They solve gains·notionals = changes, where gains[i, j] is what a unit of CDS j gains under bump i.
        """
        base, credit = self.design.market, self.design.market.credits[name]
        rows = [i for i, bump in enumerate(self.bumps) if bump.credit == name]
        bumped = [found.market.credits[name].survival for i in rows if (found := self._market(i))]
        if len(bumped) < len(rows) or credit.currency not in base.discount_curves:
            return
        gains = np.empty((len(rows), len(rows)))
        for j, day in enumerate(credit.pillars):
            pricer = isda.pricer(
                isda.contract(base.as_of, day), base.curve(credit.currency), credit.survival.times
            )
            legs = pricer.legs(np.array([curve.log(pricer.times) for curve in (credit.survival, *bumped)]))
            coupon = self._spec.credits[name].coupon or legs.par_spread(credit.recovery)[0]
            values = legs.clean_upfront(coupon, credit.recovery) * legs.settlement_discount
            gains[:, j] = values[1:] - values[0]
        if np.isfinite(gains).all():
            notionals = np.linalg.lstsq(gains, [changes[i].bilateral_cva.value for i in rows])[0]
            yield from zip(rows, notionals.tolist(), strict=True)
