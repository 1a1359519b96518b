"""A netting set's figures that need no simulation."""

from dataclasses import replace
from typing import NamedTuple

from app.engine.market.market import Market
from app.engine.simulation.jumps import Jumps, jump_sizes
from app.engine.simulation.model import Model
from app.engine.simulation.state import State
from app.engine.xva.bookmark import Bookmark
from app.engine.xva.exposure import Portfolio
from app.engine.xva.terms import COUNTERPARTY, Terms


class Today(NamedTuple):
    npv: float
    exposure: float
    loss_on_default: float  # if the counterparty defaults now


def today(market: Market, terms: Terms, portfolio: Portfolio, bookmark: Bookmark | None = None) -> Today:
    name = terms.parties[COUNTERPARTY]
    now = State.today(Model(market, terms.currency, portfolio.needs.units, portfolio.needs.references))
    jumps = Jumps((), now.time, now.group, 1, jump_sizes(now.model, name))
    defaulted = replace(now.with_default_of(name, now.time), jumps=jumps)
    values = portfolio.values([now, defaulted], bookmark)
    held = terms.csa.balance if terms.csa else 0.0
    exposure, at_default = (
        max(float((values.gross or values.net)[state][0, 0]) - held, 0.0) for state in (now, defaulted)
    )
    return Today(float(values.net[now][0, 0]), exposure, (1 - market.credits[name].recovery) * at_default)
