"""The field of the market that each quote fills."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from app.engine.market.indexes import index_currency, known_index
from app.schemas.types import ONE_DAY_QUOTES
from app.sheets.errors import CellError
from app.sheets.market import kinds, periods
from app.sheets.market.cells import Quote
from app.sheets.market.labels import Label

Path = tuple[str, ...]
_CURVES = {
    "deposit": "deposits",
    "swap": "swap_rates",
    "zero_rate": "zero_rates",
    "discount_factor": "discount_factors",
}


class Place(NamedTuple):
    """An item of a list has a key in its path, until the lists are made."""

    path: Path
    measure: str  # which decides its units
    terms: tuple[tuple[Path, object], ...] = ()  # other fields that it implies
    sign: int = 1


class Places:
    def __init__(self, today: date | None) -> None:
        self._today = today
        self._with_swaps: set[str] = set()
        self._assets: set[str] = set()

    def of(self, quote: Quote, kind: str) -> Place | None:
        """Basis and correlations lean on the other quotes, so they are to come last."""
        if kind in (*_CURVES, "fra", "future", "convexity"):
            return self._on_curve(quote, kind)
        if kind == "fixing":
            is_price = quote.nearest("pair", "asset", "class") and not quote.near("index")
            at = kinds.underlying_of(quote) if is_price else None
            return _price_fixing(quote, at) if at else _fixing(quote)
        if kind == "correlation":
            return self._correlation(quote)
        if kind in ("mean_reversion", "shift"):
            return Place(("rate_models", kinds.index_named(quote)[1], kind), kind)
        if kind == "basis" and not quote.nearest("pair") and "cross_currency" not in quote.near("tag"):
            return self._spread(quote)
        if underlying := kinds.underlying_of(quote):
            return self._of_underlying(quote, kind, underlying)
        if kind == "volatility":
            return _swaption(quote)
        raise CellError(f"a {kind.replace('_', ' ')} needs its pair or asset, such as EURUSD or EQ:SPX")

    def _on_curve(self, quote: Quote, kind: str) -> Place:
        if named := quote.near("pair", "asset"):
            raise CellError(f"{named[0]} has no {kind.replace('_', ' ')}; say what type of quote this is")
        said = next((each for each in quote.labels[2:] if kind in each.get("kind")), Label(""))
        if "spread" in quote.near("tag") + (said.get("tag") if not quote.near("kind") else []):
            raise CellError("a spread needs the index that it is over, as in 'EURIBOR-3M over EURIBOR-6M'")
        if coded := kind in ("future", "convexity") and periods.contract_index(quote):
            row = Label("", (*quote.labels[0].facts, ("index", coded)))
            quote = replace(quote, labels=(row, *quote.labels[1:]))
        index, currency = kinds.index_named(quote)
        if kind in ("future", "convexity") and index.startswith("TERM-"):
            raise CellError(f"no future is on {index}; name the overnight index alone, as in SOFR")
        if kind == "future" and not index and (unknown := quote.nearest("own")):
            raise CellError(
                f"it may be a future on {unknown[0]!r}; name its index, as in SOFR, "
                "or give an asset's prices as forwards, by date"
            )
        if kind == "convexity" and quote.number.value < 0:
            raise CellError("a convexity is taken off the future's rate, so give it without its minus sign")
        curve = kinds.curve_of(quote, index, currency)
        if kind in _CURVES:
            known = known_index(index) if kind == "deposit" else None
            pillar = periods.pillar_of(quote, self._today, (known and known.tenor) or "")
            self._with_swaps |= {index} if kind == "swap" else set()
            if kind == "zero_rate":
                if any(tag.startswith("convention") and "365" not in tag for tag in quote.tags):
                    raise CellError(
                        "zero rates must be continuously compounded, ACT/365F; give discount factors"
                    )
                quote.table.warn("zero rates were read as continuously compounded, ACT/365F")
            return Place((*curve, _CURVES[kind], pillar), "price" if kind == "discount_factor" else "rate")
        if kind == "fra":
            start, end = periods.fra_period(quote, index)
        else:
            start, end = periods.future_period(quote, index, currency, self._today)
        item = (*curve, "fras" if kind == "fra" else "futures", f"{start} to {end}")
        name, measure = {"fra": ("rate", "rate"), "future": ("price", "future")}.get(kind, (kind, "spread"))
        return Place((*item, name), measure, (((*item, "start"), start), ((*item, "end"), end)))

    def _spread(self, quote: Quote) -> Place:
        """`A over B` is A's par rate less B's. `A vs B` is as screens have it: paid on the shorter index."""
        sign, pillar = 1, quote
        if over := quote.one("over"):
            index, currency = kinds.index_named(quote)
        else:
            short, long = _legs(quote)
            is_quoted = [kinds.is_main(each) or each in self._with_swaps for each in (short, long)]
            if (
                kinds.months_of(short) == kinds.months_of(long)
                or sum(is_quoted) != 1
                or quote.number.value < 0
            ):
                raise CellError(
                    f"its sign or its curve is not certain; write '{short} over {long}' "
                    "for the first curve's par rate less the second's, or the reverse"
                )
            index, over, sign = (long, short, 1) if is_quoted[0] else (short, long, -1)
            currency = index_currency(index) or ""
            quote.table.warn(f"the basis was read as {long}'s par rate less {short}'s, and shapes {index}")
            labels = tuple(each.without("leg") for each in quote.labels)
            pillar = replace(quote, labels=labels)
        if index_currency(over) not in (None, currency):
            raise CellError(
                f"{over} is not in {currency}; a cross-currency basis needs its pair, as in EURUSD"
            )
        curve = kinds.curve_of(quote, index, currency)
        path = (*curve, "swap_spreads", periods.pillar_of(pillar, self._today))
        return Place(path, "spread", (((*curve, "over"), over),), sign)

    def _of_underlying(self, quote: Quote, kind: str, at: tuple[str, str]) -> Place | None:
        terms: list[tuple[Path, object]] = []
        if at[0] == "assets":
            self._assets.add(at[1])
            terms += [((*at, "currency"), currency)] if (currency := quote.one("currency")) else []
            fields = {"forward": ("forwards", "price"), "outright": ("forwards", "price")}
            fields["dividend_yield"] = "yield", "rate"
        else:
            fields = dict.fromkeys(("forward", "outright"), ("forward_points", "outright"))
            fields |= {"forward_points": ("forward_points", "points"), "basis": ("basis_swaps", "spread")}
        fields |= {"spot": ("spot", "price"), "volatility": ("implied_volatilities", "volatility")}
        if kind not in fields or (kind == "volatility" and "normal" in quote.nearest("tag")):
            raise CellError(f"{at[1]} takes no {'normal ' * (kind in fields)}{kind.replace('_', ' ')}")
        name, measure = fields[kind]
        if kind in ("spot", "dividend_yield"):
            return Place((*at, name), measure, tuple(terms))
        pillar = periods.pillar_of(quote, self._today, "flat" if kind == "volatility" else "")
        if pillar == "flat":
            quote.table.warn("a volatility with no expiry was read as the model's own, constant one")
            return Place((*at, "volatility"), measure, tuple(terms))
        if pillar in ONE_DAY_QUOTES:
            quote.table.warn(f"row {quote.row.number}: {at[1]} has no field for {pillar}, which was left out")
            return None
        if kind == "basis":
            terms += _basis_terms(quote, at)
        return Place((*at, name, pillar), measure, tuple(terms))

    def _correlation(self, quote: Quote) -> Place:
        factors = []
        for slot, name in (*quote.labels[0].facts, *quote.labels[1].facts):
            if slot in ("own", "ticker"):
                if len(assets := [each for each in self._assets if each.partition(":")[2] == name]) != 1:
                    raise CellError(f"{name!r} is not a factor such as IR:USD, FX:EURUSD or EQ:SPX")
                factors += assets
            elif slot in ("factor", "asset", "pair", "currency"):
                factors.append({"pair": "FX:", "currency": "IR:"}.get(slot, "") + name)
        if len(factors) != 2:
            raise CellError("a correlation needs two factors, as in 'IR:USD vs FX:EURUSD'")
        item = ("correlations", " and ".join(sorted(factors)))
        if factors[0] == factors[1]:
            return Place(item, "diagonal")
        return Place((*item, "value"), "correlation", (((*item, "factors"), sorted(factors)),))


def _basis_terms(quote: Quote, at: tuple[str, str]) -> Iterator[tuple[Path, object]]:
    if "USD" not in (at[1][:3], at[1][3:]):
        quote.table.warn(f"the basis of {at[1]} was read as a spread on its {at[1][:3]} leg")
    for index in quote.nearest("index", "over"):
        if not kinds.is_main(index):
            yield (*at, "basis_swap", "floating", index_currency(index) or "", "index"), index


def _legs(quote: Quote) -> list[str]:
    """A basis swap's two indexes, the shorter first."""
    indexes = list(dict.fromkeys(quote.near("index"))) or quote.nearest("index")
    if (tenors := quote.nearest("leg")) and len(indexes) == 1 and (known := known_index(indexes[0])):
        indexes = [] if known.overnight else [f"{known.family}-{tenor}" for tenor in tenors]
    if len(indexes) != 2 or quote.near("own") or len({*map(index_currency, indexes)}) > 1:
        raise CellError("a basis needs its pair, or two indexes, as in 'EURIBOR-3M over EURIBOR-6M'")
    return sorted(indexes, key=kinds.months_of)


def _price_fixing(quote: Quote, at: tuple[str, str]) -> Place:
    whens = set(quote.near("when", "tenor", "date", "end", "start"))
    if len(whens) != 1 or not periods.is_day(day := whens.pop()):
        raise CellError(f"a fixing of {at[1]} needs one date, and no tenor")
    return Place((*at, "fixings", day), "price")


def _fixing(quote: Quote) -> Place:
    index, currency = kinds.index_named(quote)
    whens = quote.near("when", "tenor", "date", "end", "start")
    days, tenors = ({each for each in whens if periods.is_day(each) == is_day} for is_day in (True, False))
    known = known_index(index)
    if known and not known.overnight and len(tenors := tenors or {known.tenor or ""}) == 1:
        named = known_index(f"{known.family}-{tenors.pop()}")
        if not (named and named.tenor) or known.tenor not in (None, named.tenor):
            raise CellError(f"a fixing of {index} needs one tenor, as in {known.family}-6M")
        index = named.name
    if len(days) != 1 or tenors - {"ON", "1D"}:
        raise CellError("a fixing needs one date, and an index such as SOFR or EURIBOR-6M")
    return Place(("fixings", index or currency, days.pop()), "rate")


def _swaption(quote: Quote) -> Place:
    expiry, tenor = periods.swaption_point(quote)
    index, currency = kinds.index_named(quote)
    models = ({"normal", "lognormal"} & set(label.get("tag")) for label in quote.labels)
    said = next(filter(None, models), set())
    if not said and ("shifted" in quote.tags or quote.nearest("shift")):
        said = {"lognormal"}
    if not said and (quote.number.unit or "".join(quote.nearest("unit"))) in ("bp", "bps"):
        said = {"normal"}
    if len(said) != 1:
        raise CellError("it may be normal or lognormal; say which in the title, the heading or the row")
    model, at = said.pop(), ("rate_models", currency)
    terms = (((*at, "swap", "floating", "index"), index),) if index and not kinds.is_main(index) else ()
    return Place((*at, f"{model}_volatilities", expiry, tenor), model, terms)
