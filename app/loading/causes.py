"""The markets on the way from one job's to another's. Each has one more cause from the second."""

import re
from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

from app.schemas.credit import Credit
from app.schemas.market import Market

Json = dict[str, Any]
MARKET_CAUSES = "time", "credit", "rates", "fx", "volatility", "other"

_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_VOLATILITIES = ("volatility", "volatilities", "implied_volatilities")
_LINKS = ("loadings", "default_jumps")
# The fields of a name, a pair or an asset that do not go with the rest of it.
_APART = {
    "credits": dict.fromkeys(("spread_vol", "spread_mean_reversion"), "volatility")
    | dict.fromkeys(_LINKS, "other"),
    "fx": dict.fromkeys(_VOLATILITIES, "volatility") | {"fixings": "time"},
    "assets": dict.fromkeys(_VOLATILITIES, "volatility") | {"fixings": "time"},
}
_SECTIONS = {
    "credits": "credit",
    "discount_curves": "rates",
    "forward_curves": "rates",
    "fx": "fx",
    "rate_models": "volatility",
    "assets": "other",
}
_WHOLE = {"transition_matrix": "credit", "correlations": "other", "repair_correlations": "other"}


def market_after(cause: str, before: Market, after: Market) -> Market:
    """What only `before` has stays, since its trades may need it, unless `after` prices them without it."""
    old, new = (each.model_dump(mode="json", exclude_defaults=True) for each in (before, after))
    old, has_come = _aged(old, before.as_of, after.as_of), _up_to(cause)
    market: Json = {
        "as_of": new["as_of"],
        "fixings": with_fixings(old.get("fixings", {}), new.get("fixings", {})),
    }
    for name, own in _WHOLE.items():
        market[name] = (new if has_come(own) else old).get(name)
    market["transition_matrix"] = market["transition_matrix"] or old.get("transition_matrix")
    for section, own in _SECTIONS.items():
        olds, news = old.get(section, {}), new.get(section, {})
        market[section] = {
            name: each
            for name, each in olds.items()
            if not has_come(own) or _stays(section, name, before, after)
        }
        for name, entry in news.items():
            # A new currency moves nothing, and a new name's quotes may need it.
            is_new_currency = section in ("discount_curves", "rate_models") and name not in old.get(
                "discount_curves", {}
            )
            if name in olds or has_come(own) or is_new_currency:
                market[section][name] = _mixed(section, olds.get(name), entry, has_come)
    if has_come("other"):
        present, gone = _factors(market), _factors(market) - _factors(new)
        market["correlations"] = new.get("correlations", []) + [
            each
            for each in old.get("correlations", ())
            if gone & set(each["factors"])
            and all(x in present or x.startswith("CREDIT:") for x in each["factors"])
        ]
    return Market.model_validate(market)


def _stays(section: str, name: str, before: Market, after: Market) -> bool:
    """A dropped name would still be a peer, a pair a second quote, and a forward curve its index's."""
    if section == "fx":
        return not {name[:3], name[3:]} <= {each for pair in after.fx for each in (pair[:3], pair[3:])}
    if section == "forward_curves":
        return bool(before.discount_curves.keys() - after.discount_curves.keys())
    return section != "credits"


def _factors(market: Json) -> set[str]:
    kinds = {"discount_curves": "IR:", "rate_models": "IR:", "fx": "FX:", "assets": ""}
    return {prefix + name for section, prefix in kinds.items() for name in market.get(section, ())}


def credit_after(cause: str, before: Credit, after: Credit, as_of: date) -> Credit:
    """Likewise, for a netting set's own."""
    old, new = (each.model_dump(mode="json", exclude_defaults=True) for each in (before, after))
    return Credit.model_validate(_mixed("credits", _aged(old, as_of, as_of), new, _up_to(cause)))


def with_fixings(earlier: Mapping[str, Mapping[Any, float]], own: Mapping[str, Mapping[Any, float]]) -> Json:
    return {name: {**earlier.get(name, {}), **own.get(name, {})} for name in {**earlier, **own}}


def _up_to(cause: str) -> Callable[[str], bool]:
    return lambda other: MARKET_CAUSES.index(other) <= MARKET_CAUSES.index(cause)


def _mixed(section: str, old: Json | None, new: Json, has_come: Callable[[str], bool]) -> Json:
    if old is None:  # its links may name factors that have not come yet
        return {name: value for name, value in new.items() if name not in _LINKS or has_come("other")}
    apart = _APART.get(section, {})
    sources = {name: new if has_come(apart.get(name, _SECTIONS[section])) else old for name in {**old, **new}}
    entry = {name: source[name] for name, source in sources.items() if name in source}
    return entry | ({"fixings": old["fixings"] | new.get("fixings", {})} if "fixings" in old else {})


def _aged(node: Any, since: date, as_of: date) -> Any:
    """Without the dated quotes that have expired or begun by then, or the fixings that are still to come."""

    def has_expired(when: object) -> bool:
        return isinstance(when, str) and bool(_DATE.fullmatch(when)) and when <= str(as_of)

    def is_live(period: Json) -> bool:
        has_begun = has_expired(start := period.get("start", "")) and str(since) <= start < str(as_of)
        return not (has_begun or has_expired(period.get("end")))

    if isinstance(node, list):
        return [each for each in node if not isinstance(each, dict) or is_live(each)] or None
    if not isinstance(node, dict):
        return node
    live = {
        key: _known(value, since, as_of) if key == "fixings" else _aged(value, since, as_of)
        for key, value in node.items()
        if not has_expired(key)
    }
    return None if node and not live else live


def _known(fixings: Json, since: date, as_of: date) -> Json:
    """By date, or by index and date."""
    return {
        key: _known(value, since, as_of) if isinstance(value, dict) else value
        for key, value in fixings.items()
        if isinstance(value, dict) or since <= as_of or key < str(as_of)
    }
