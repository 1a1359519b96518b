"""Euler allocation: each trade's share of the loss, on the paths where the set has one."""

from functools import partial

import numpy as np

from app.engine.arrays import Array
from app.engine.claims.book import Book, Sized
from app.engine.simulation.state import State
from app.engine.xva.backward import Backward, discounted_weight, has_gradient, side
from app.engine.xva.bookmark import Bookmark
from app.engine.xva.exposure import Portfolio, Values
from app.engine.xva.sample import Sample
from app.engine.xva.sums import Sums
from app.engine.xva.totals import Sum
from app.engine.xva.weighted import Weighted


def allocation_sums(portfolio: Portfolio, sample: Sample, values: Values, bookmark: Bookmark) -> Sums:
    """The trades' shares of cva and dva, as [2, trades]. Each is Σ slope·value over the loss's states."""
    design, book, count = sample.design, portfolio.book, len(portfolio.trades)
    backward = Backward(design, sample.defaults, partial(_slopes, values))
    claims = portfolio.claims
    owners = np.repeat(np.arange(count), [len(trade) for trade in portfolio.trades])

    def of_pool(i: int) -> Sums:
        pool, members, shares = book.claims[i], book.members[i], np.zeros((count, 2))
        sized = [each for member in members if isinstance(each := claims[member], Sized)]
        if isinstance(pool, Sized) and has_gradient(design, pool):
            owner = np.repeat(
                np.tile(owners[members], 2), np.array([each.counts for each in sized]).T.ravel()
            )
            sizes = np.concatenate(pool.sizes(design.market_model))
            np.add.at(shares, owner, sizes[:, None] * backward.gradient(pool)[..., 0])
        else:
            for member in members:
                shares[owners[member]] += backward.applied_to(Book([claims[member]]).value)[:, 0]
        return {Sum.ALLOCATION: shares.T}

    def alone(trade: int) -> Sums:
        """Without netting, a trade's share is its own loss."""
        shares, own = np.zeros((2, count)), Book(portfolio.trades[trade])
        for state, slopes in backward.slopes.items():
            value = own.value(state)
            for weighted, slope in zip(backward.parties[state], slopes.values, strict=True):
                shares[weighted.party, trade] += np.vdot(slope, value * (side(weighted) * value > 0))
        return {Sum.ALLOCATION: shares}

    if portfolio.netting:
        return bookmark.add_up(range(len(book.claims)), of_pool)
    return bookmark.add_up(range(count), alone)


def _slopes(values: Values, weighted: Weighted) -> dict[State, Array]:
    at, csa = weighted.at, values.csa
    slope = side(weighted) * discounted_weight(values, weighted)
    if values.gross:
        return {at.close: slope}
    exposure = np.maximum(values.unsecured(at) * side(weighted), 0)
    if not csa:
        return {at.close: slope * (exposure > 0)}
    # Collateral is shared in proportion to value (Pykhtin and Rosen 2010), and so is the relief from an
    # independent amount.
    slope = slope * _ratio(exposure, exposure + max(side(weighted) * csa.independent_amount, 0))
    secured = _ratio(csa.variation_margin(values.net[at.default]), values.net[at.default])
    if at.close is at.default:
        return {at.close: slope * (1 - secured)}
    return {at.close: slope, at.default: -slope * secured}


def _ratio(part: Array, whole: Array) -> Array:
    return np.asarray(np.divide(part, whole, out=np.zeros(part.shape), where=part != 0))
