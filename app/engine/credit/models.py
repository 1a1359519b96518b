"""Gives a name the dynamics of its market's credit model."""

from collections.abc import Hashable
from weakref import WeakValueDictionary

from app.engine.credit.dynamics import Dynamics
from app.engine.credit.first_passage import FirstPassage
from app.engine.credit.intensity import Intensity
from app.engine.errors import InputError, within
from app.engine.market.dates import add_tenor
from app.engine.market.market import Market

# Bumped markets share the tables of the names that they leave alone, for as long as any model holds them.
_IN_USE = WeakValueDictionary[Hashable, Intensity]()


def dynamics(market: Market, name: str, is_reference: bool = False) -> Dynamics:
    if market.credit_model == "intensity":
        return intensity(market, name, is_reference)
    return FirstPassage(market.credits[name].survival)


def intensity(market: Market, name: str, is_reference: bool = False) -> Intensity:
    """Fitted, or else refused. Without a spread_vol its hazard stands still."""
    credit, five_years = market.credits[name], market.time(add_tenor(market.as_of, "5Y"))
    with within("market", "credits", name, "spread_vol", label=name):
        if not credit.spread_vol and (is_reference or any(credit.loadings.values())):
            cause = "a trade refers to it" if is_reference else "it has loadings"
            raise InputError(f"the credit model 'intensity' needs its spread_vol, since {cause}")
        new = Intensity(credit.survival, credit.spread_vol, credit.spread_mean_reversion, five_years)
        found = _IN_USE.setdefault(new.content, new)
        _ = found.volatility
    return found
