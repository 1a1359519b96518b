"""A trade with dates in the place of its tenors, so that it ages."""

from datetime import date, timedelta
from typing import Any

from pydantic import TypeAdapter

from app.engine.market import dates
from app.engine.market.market import Market
from app.engine.products.cap_floor import CapFloor
from app.engine.products.cds import Cds
from app.engine.products.fra import Fra
from app.engine.products.leg import Leg
from app.engine.products.multi_leg_swap import MultiLegSwap
from app.engine.products.product import Product
from app.engine.products.swaption import Swaption
from app.schemas.trades import Trade
from app.schemas.trades.base import TradeBase

Json = dict[str, Any]
# The fields that hold a *when* or a list of them, and those that are keyed by one.
WHENS = {"start", "end", "maturity", "expiry", "delivery", "date", "break_date", "fixing_date"}
WHENS |= {"dates", "payment_dates", "exercise_dates"}
KEYED = {"steps", "amortisation"}
TRADE = TypeAdapter[Trade](Trade)


def dated(trade: TradeBase, market: Market) -> Trade:
    """The same product on this market, and on every later one."""
    product = trade.product(market).bare
    fields = _from_today(trade.model_dump(mode="json", exclude_unset=True), market.as_of)
    _by_its_own_rules(fields, product)
    if isinstance(product, Cds) and fields.pop("upfront", None) is not None:
        day, amount = product.upfront_flow(market)
        fee = {"date": str(market.as_of + timedelta(day)), "amount": amount}
        fields["fees"] = [*fields.get("fees", ()), fee]
    return TRADE.validate_python(fields)


def _from_today(node: Any, as_of: date, name: str = "") -> Any:
    if isinstance(node, dict):
        if name in KEYED:
            return {str(dates.resolve(when, as_of)): value for when, value in node.items()}
        return {key: _from_today(value, as_of, key) for key, value in node.items()}
    if isinstance(node, list):
        return [_from_today(each, as_of, name) for each in node]
    return str(dates.resolve(node, as_of)) if name in WHENS and node else node


def _by_its_own_rules(fields: Json, product: Product) -> None:
    """Some tenors count from the spot date, or roll, or mean a standard contract."""
    match product:
        case Cds():
            fields["maturity"] = str(product.maturity)
        case Swaption():
            days = list(map(str, product.dates))
            fields |= {"expiry": days[0]} if product.is_european else {"exercise_dates": days}
            _by_its_own_rules(fields["swap"], product.swap)
        case CapFloor() | Fra():
            fields |= _life(product.leg)
        case MultiLegSwap():
            legs = zip(fields.get("legs", [{}]), product.legs, strict=False)
            lives = [(own, _life(leg)) for own, leg in legs if not leg.schedule.dates]
            fields |= lives[0][1] if lives else {}
            for own, life in lives:
                own |= {name: day for name, day in life.items() if name in own or day != fields[name]}
            if product.cancellation:
                fields["cancellation"]["dates"] = list(map(str, product.cancellation.dates))


def _life(leg: Leg) -> Json:
    return {"start": str(leg.schedule.start), "end": str(leg.schedule.end)}
