"""How a sheet of curves, FX and volatilities enters a request's market."""

from pathlib import Path
from typing import Any

from app.cli.client import Service
from app.cli.console import CommandError, say
from app.cli.sheets import SheetOptions, import_sheet, part_of

_FITTED = {"deposits", "fras", "futures", "swap_rates", "swap_spreads"}
_SWAPTIONS = {"normal_volatilities", "lognormal_volatilities"}
# Fields that stand for one another: where the sheet gives one, the request's others go.
_RIVALS = (
    {"flat_rate", "zero_rates", "discount_factors", "over", *_FITTED},
    {"volatility", "volatilities", "implied_volatilities", "shift", *_SWAPTIONS},
    {"yield", "forwards"},
)


def put_market(service: Service, request: dict[str, Any], path: Path | None, options: SheetOptions) -> None:
    """Each curve, model, pair and asset takes its quotes from the sheet, and keeps its conventions."""
    if path is None:
        return
    if not isinstance(market := request.setdefault("market", {}), dict):
        raise CommandError("--market needs a request that holds its market, not the id of a stored one")
    answer = import_sheet(service, "market", path, options)
    if day := answer.get("as_of"):
        if market.get("as_of", day) != day:
            say("warning", f"{path}: its date, {day}, takes the place of as_of {market['as_of']}")
        market["as_of"] = day
    elif "as_of" not in market:
        raise CommandError(f"{path} gives no date; add a title such as 'As of 2026-03-20'")
    for section in ("discount_curves", "forward_curves", "fixings", "rate_models", "fx", "assets"):
        for name, quoted in answer.get(section, {}).items():
            held = part_of(market, section, {})
            key = next((each for each in held if _index(each) == name), name)
            gone = {field for rivals in _RIVALS if rivals & quoted.keys() for field in rivals}
            if quoted.keys() & {"zero_rates", "discount_factors"}:
                gone.add("swap")
            held[key] = _merged({k: v for k, v in part_of(held, key, {}).items() if k not in gone}, quoted)
    if given := answer.get("correlations"):
        pairs = [each["factors"][::order] for each in given for order in (1, -1)]
        own = part_of(market, "correlations", [])
        kept = [each for each in own if not (isinstance(each, dict) and each.get("factors") in pairs)]
        market["correlations"] = kept + given


def _index(name: str) -> str:
    from app.engine.market.indexes import known_index  # here, as it loads NumPy, which no other command needs

    return index.name if (index := known_index(name)) else name


def _merged(own: dict[str, Any], quoted: dict[str, Any], is_terms: bool = False) -> dict[str, Any]:
    """A sheet that names a swap's index leaves its other conventions as they are."""
    return own | {
        name: _merged(own[name], value, True)
        if (is_terms or name in ("swap", "basis_swap"))
        and isinstance(value, dict)
        and isinstance(own.get(name), dict)
        else value
        for name, value in quoted.items()
    }
