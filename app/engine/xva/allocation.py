"""Euler allocation: each trade's share of the loss, on the paths where the set has one."""

from collections.abc import Sequence

import numpy as np

from app.engine.arrays import Array
from app.engine.simulation.state import State
from app.engine.xva.exposure import Portfolio, Values
from app.engine.xva.sample import Weighted
from app.engine.xva.terms import COUNTERPARTY


def allocate(trades: Portfolio, values: Values, defaults: Sequence[Weighted]) -> Array:
    """The weighted exposure [parties, trades] that is due to `trades`, a part of the set behind `values`.

    A trade's share is Σ slope·value, over the points of every state that the loss depends on.
    """
    slopes = [_slopes(values, weighted) for weighted in defaults]
    states = list(dict.fromkeys(state for each in slopes for state in each))
    shares = np.zeros((len(defaults), len(trades.trades)))
    for i, book in enumerate(trades.each_trade()):
        own = {state: book.value(state) for state in states}
        for party, by_state in enumerate(slopes):
            for state, slope in by_state.items():
                owed = own[state] if party == COUNTERPARTY else -own[state]
                shares[party, i] += np.vdot(slope, owed if trades.netting else np.maximum(owed, 0))
    return shares


def _slopes(values: Values, weighted: Weighted) -> dict[State, Array]:
    """What one more unit owed on each state adds to the loss."""
    at, csa = weighted.at, values.csa
    slope = values.weight(weighted) * at.close.discount
    if values.gross:
        return {at.close: slope}
    exposure = np.maximum(values.unsecured(at) * (1 if weighted.party == COUNTERPARTY else -1), 0)
    if not csa:
        return {at.close: slope * (exposure > 0)}
    # Collateral is shared in proportion to value (Pykhtin and Rosen 2010), and so is the relief from an
    # independent amount.
    held = csa.independent_amount if weighted.party == COUNTERPARTY else -csa.independent_amount
    slope = slope * _ratio(exposure, exposure + max(held, 0))
    secured = _ratio(csa.variation_margin(values.net[at.default]), values.net[at.default])
    if at.close is at.default:
        return {at.close: slope * (1 - secured)}
    return {at.close: slope, at.default: -slope * secured}


def _ratio(part: Array, whole: Array) -> Array:
    return np.asarray(np.divide(part, whole, out=np.zeros(part.shape), where=part != 0))
