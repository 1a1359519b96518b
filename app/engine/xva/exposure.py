"""From the trades' values on weighted states to losses. Every estimator's loss is computed here."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain

import numpy as np

from app.engine.arrays import Array
from app.engine.claims.book import Book, Claim, Needs, Payments, combined
from app.engine.simulation.state import State
from app.engine.xva.bookmark import Bookmark
from app.engine.xva.close_out import CloseOut
from app.engine.xva.minimum_transfer import margin_held
from app.engine.xva.sums import Sums
from app.engine.xva.terms import Csa
from app.engine.xva.weighted import Weighted

_COST_A_PART = 64


@dataclass(frozen=True, eq=False)
class Values:
    """A portfolio on each state, in the job's currency."""

    net: dict[State, Array]
    gross: dict[State, Array] | None  # without netting: the sum of the trades' positive values
    csa: Csa | None
    _exposures: dict[CloseOut, tuple[Array, Array]] = field(default_factory=dict, init=False)
    _margins: dict[CloseOut, Array] = field(default_factory=dict, init=False)

    def plus(self, other: "Values", sign: int = 1) -> "Values":
        def add(mine: dict[State, Array], theirs: dict[State, Array]) -> dict[State, Array]:
            return {
                state: (np.add if sign > 0 else np.subtract)(mine[state], theirs[state]) for state in theirs
            }

        return Values(add(self.net, other.net), self.gross and add(self.gross, other.gross or {}), self.csa)

    def unsecured(self, at: CloseOut) -> Array:
        """The net value at the close-out, less the collateral held."""
        if not self.csa:
            return self.net[at.close]
        margin: Array | None
        if not at.calls:
            margin = self.csa.variation_margin(self.net[at.default])
        elif (margin := self._margins.get(at)) is None:
            margin = self._margins[at] = margin_held(self.csa, at.default, at.calls, self.net)
        return np.asarray(self.net[at.close] - (margin + self.csa.independent_amount))

    def owed(self, at: CloseOut) -> Array:
        """Undiscounted: the counterparty's debt at the close-out is the positive part of this."""
        return self.gross[at.close] if self.gross else self.unsecured(at)

    def discounted_exposure(self, at: CloseOut, party: int) -> Array:
        """What `party` owes at the close-out."""
        if at not in self._exposures:
            net = self.unsecured(at) * at.close.discount
            positive = self.gross[at.close] * at.close.discount if self.gross else np.maximum(net, 0)
            self._exposures[at] = positive, np.subtract(positive, net, out=net)
        return self._exposures[at][party]

    def weight(self, weighted: Weighted) -> Array:
        """The weights, less those of defaults that come after a trigger has closed the set."""
        state = weighted.at.close
        if not weighted.reviews:
            return np.broadcast_to(weighted.weight, state.shape)
        share = weighted.reviews.share(
            self.net[weighted.reviews.state], weighted.party, weighted.step, weighted.at.default
        )
        return np.asarray(weighted.weight * share)

    def loss(self, weighted: Weighted, replicate_size: int) -> tuple[Array, Array]:
        """Σ weight·max(what the party owes, 0)·discount, as [replicates] and as [rows]."""
        state = weighted.at.close
        rows, columns = state.shape
        run = min(columns, replicate_size)  # a run of columns lies in one replicate
        shape = rows, columns // run, run
        exposure = self.discounted_exposure(weighted.at, weighted.party)
        sums = np.einsum("rkc,rkc->rk", exposure.reshape(shape), self.weight(weighted).reshape(shape))
        replicate = weighted.replicate[::run].reshape(-1, shape[1])[state.group]
        replicates = len(weighted.replicate) // replicate_size
        return np.bincount(replicate.ravel(), sums.ravel(), replicates).astype(float), sums.sum(axis=1)


@dataclass(frozen=True, eq=False)
class Portfolio:
    trades: Sequence[Sequence[Claim]]
    netting: bool = True
    csa: Csa | None = None

    @cached_property
    def claims(self) -> list[Claim]:
        return list(chain.from_iterable(self.trades))

    @cached_property
    def book(self) -> Book:
        return Book(self.claims)

    def afresh(self) -> "Portfolio":
        """As `Claim.afresh`."""
        trades = [[claim.afresh() for claim in trade] for trade in self.trades]
        return self if list(chain.from_iterable(trades)) == self.claims else replace(self, trades=trades)

    def each_trade(self) -> Iterator[Book]:
        """Made afresh, since each book keeps a table of half a megabyte."""
        return map(Book, self.trades)

    @cached_property
    def needs(self) -> Needs:
        needs = self.book.needs if self.netting else combined([book.needs for book in self.each_trade()])
        return needs._replace(trades=len(self.trades))

    @property
    def payments(self) -> list[tuple[str, Payments]]:
        """With their units. Without netting, trades' payments do not offset."""
        claims = self.book.claims if self.netting else self.claims
        return [(claim.unit, claim.payments) for claim in claims]

    def values(self, states: Iterable[State], bookmark: Bookmark | None = None) -> Values:
        """A few claims at a time, or without netting a trade, so that the work can pause between them."""
        states = list(dict.fromkeys(states))

        net_names, gross_names = ([f"{kind} {i}" for i in range(len(states))] for kind in ("net", "gross"))

        def netted(part: slice, book: Book | None = None) -> Sums:
            return dict(zip(net_names, (book or self.book).values(states, part), strict=True))

        def alone(claims: Sequence[Claim]) -> Sums:
            net = netted(slice(None), Book(claims))
            return net | {name: np.maximum(v, 0) for name, v in zip(gross_names, net.values(), strict=True)}

        def by_state(names: list[str]) -> dict[State, Array]:
            return {state: total[name] for state, name in zip(states, names, strict=True)}

        add_up = (bookmark or Bookmark()).add_up
        total = add_up(self._parts, netted) if self.netting else add_up(self.trades or [[]], alone)
        if self.netting:
            return Values(by_state(net_names), None, self.csa)
        return Values(by_state(net_names), by_state(gross_names), None)

    @cached_property
    def _parts(self) -> list[slice]:
        return self.book.parts(_COST_A_PART)


def states_of(weighted: Iterable[Weighted]) -> list[State]:
    return [state for each in weighted for state in each.states]
