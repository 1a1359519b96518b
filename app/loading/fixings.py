"""A refusal for one missing fixing names all the others too."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date

from app.engine.errors import InputError, MissingFixingError
from app.engine.market.market import Market
from app.schemas.trades.base import TradeBase

_MOST_ROUNDS = 400
Missing = dict[tuple[str, str], set[date]]  # by section and name


@contextmanager
def naming_all_fixings(trades: Iterable[TradeBase], market: Market) -> Iterator[None]:
    try:
        yield
    except MissingFixingError as error:
        missing = _all_missing(list(trades), market)
        if sum(map(len, missing.values())) < 2:
            raise
        places = (
            f"{MissingFixingError.field(*place)}: {', '.join(map(str, sorted(days)))}"
            for place, days in missing.items()
        )
        raise InputError(
            f"{error.message}. These are all that are missing: {'; '.join(places)}", *error.path
        ) from None


def _all_missing(trades: list[TradeBase], market: Market) -> Missing:
    """Each round makes up the fixings that stopped the trades, and tries those again."""
    missing: Missing = defaultdict(set)
    for _ in range(_MOST_ROUNDS):
        stopped, probe = [], _made_up(market, missing)
        for trade in trades:
            try:
                trade.product(probe).claims(probe)
            except MissingFixingError as error:
                missing[error.place].update([error.day, *error.later()])
                stopped.append(trade)
            except InputError:
                pass
        if not (trades := stopped):
            break
    return missing


def _made_up(market: Market, missing: Missing) -> Market:
    fixings, fx, assets = dict(market.fixings), dict(market.fx), dict(market.assets)
    for (section, name), days in missing.items():
        if section == "fixings":
            fixings[name] = {**fixings.get(name, {}), **dict.fromkeys(days, 0.0)}
        elif section == "fx":
            fx[name] = replace(fx[name], fixings={**fx[name].fixings, **dict.fromkeys(days, 1.0)})
        else:
            assets[name] = replace(assets[name], fixings={**assets[name].fixings, **dict.fromkeys(days, 1.0)})
    return replace(market, fixings=fixings, fx=fx, assets=assets)
