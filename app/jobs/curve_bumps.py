"""Bumps of curves and bases need no run of their own: what they move, and what else they refit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from app.engine.arrays import Array
from app.engine.claims.book import Claim
from app.engine.market.curve import Curve
from app.engine.market.market import Market
from app.engine.products.product import Product
from app.engine.xva.deltas import Move, changes_in_pools
from app.engine.xva.design import Design
from app.engine.xva.sums import Estimate, Xva
from app.engine.xva.totals import Totals
from app.loading.netting_set import PreparedSet


def move_to(market: Market, size: float, parameters: Array, prepared: PreparedSet, base: Design) -> Move:
    """Only the trades on a curve that has moved are booked again."""
    before, after = base.market, _with_parameters_of(base.market, market)
    units = {unit for unit in base.needs.units if _differ(before.curve(unit), after.curve(unit))}
    indexes, bases = _moved(before.forward_curves, after.forward_curves), _moved(before.basis, after.basis)

    def moves(product: Product, claims: Sequence[Claim]) -> bool:
        return (
            any(not units.isdisjoint(claim.units) for claim in claims)
            or not bases.isdisjoint(product.basis_currencies)
            or bool(indexes and any(rate.source.curve in indexes for rate in product.floating_rates()))
        )

    trades = zip(prepared.products, prepared.portfolio.trades, strict=True)
    bumped = prepared.portfolio_of(
        [each.claims(after) if moves(each, claims) else claims for each, claims in trades]
    )
    design = base.on(after)
    return Move(size, parameters, design, changes_in_pools(base, prepared.portfolio, design, bumped))


def _differ(before: Curve, after: Curve) -> bool:
    return not np.array_equal(before.logs, after.logs)


def _moved(before: Mapping[str, Curve], after: Mapping[str, Curve]) -> set[str]:
    return {name for name in before if _differ(before[name], after[name])}


def _with_parameters_of(base: Market, market: Market) -> Market:
    return replace(
        market,
        credits=base.credits,
        rate_models=base.rate_models,
        fx={name: replace(each, volatility=base.fx[name].volatility) for name, each in market.fx.items()},
        assets={
            name: replace(each, volatility=base.assets[name].volatility)
            for name, each in market.assets.items()
        },
    )


def with_refits(totals: Totals, curves: Sequence[int], others: Sequence[int]) -> dict[int, Xva]:
    """The changes under the bumps of `curves`, with what the credits and volatilities that they refit add.

    That refit's change in the parameters is a small mix of the `others`' own, so its effect is the same mix.
    """
    if not (curves and others):
        return {i: totals.change_under(i) for i in curves}
    basis, wanted = (np.array([totals.parameters_under(i) for i in each]).T for each in (others, curves))
    mixes = np.linalg.lstsq(basis, wanted, rcond=1e-9)[0].T
    own, rest = (np.array([totals.change_under(i) for i in each]) for each in (curves, others))
    values = own[..., 0] + mixes @ rest[..., 0]
    errors = np.sqrt(own[..., 1] ** 2 + mixes**2 @ rest[..., 1] ** 2)
    return {
        i: Xva(*map(Estimate, value, error))
        for i, value, error in zip(curves, values.tolist(), errors.tolist(), strict=True)
    }
