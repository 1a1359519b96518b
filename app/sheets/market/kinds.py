"""What kind of quote a cell holds, and of which curve, pair or asset."""

import re

from app.engine.market.indexes import INDEXES, index_currency, index_of, known_index
from app.sheets.errors import CellError
from app.sheets.market.cells import Quote

# Where two kinds are named together, the first is the one meant.
_BEATS = {
    "zero_rate": {"swap", "deposit", "fra", "future", "spot"},
    "discount_factor": {"swap", "deposit", "fra", "future"},
    "convexity": {"future"},
    "forward_points": {"forward", "swap"},
    "outright": {"forward"},
    "basis": {"swap"},
    "volatility": {"swap"},
    "shift": {"volatility"},
    "mean_reversion": {"volatility"},
}
_MAIN = {index.currency: index.name for index in reversed(INDEXES) if index.overnight}


def kind_of(quote: Quote) -> str:
    """By the nearest label that names one. A title may only make it more exact."""
    for label in quote.labels:
        doubts = {"other", "smile"} & set(label.get("tag"))
        if doubts - ({"smile"} if {"atm", "spot"} & set(quote.near("tag", "kind")) else set()):
            raise CellError(
                f"{label.text or 'its row'!r} speaks of quotes that a market has no field for; "
                "reword it, or leave out the row, the column or the sheet"
            )
    near = set(quote.near("kind")) or _implied(quote, set(quote.near("tag")))
    titles = [set(label.get("kind")) for label in quote.labels[2:] if label.get("kind")]
    kinds = near or next(iter(titles), set()) or _implied(quote, quote.tags)
    if near & {"deposit", "fra", "future"}:
        kinds -= {"swap"}  # a column of swap rates often begins with these
    if kinds in ({"swap"}, {"forward"}) and titles[:1] in ([{"basis"}], [{"forward_points"}]):
        kinds = kinds | titles[0]
    if "spot" in kinds and kinds & {"forward_points", "forward", "outright", "volatility"}:
        is_dated = quote.near("when", "tenor", "expiry", "end")
        kinds = kinds - {"spot"} if is_dated or "volatility" in near else {"spot"}
    kinds = kinds - {beaten for kind in kinds for beaten in _BEATS.get(kind, ())}
    if not kinds:
        kinds = _by_default(quote)
    if len(kinds) != 1:
        doubt = f"it may be {' or '.join(sorted(kinds))}" if kinds else "nothing says what it is"
        advice = f"add a column type or a title such as 'Swaps', or set column='{quote.column.header}=swap'"
        raise CellError(f"{doubt}; {advice}, or the like")
    kind = kinds.pop()
    return "basis" if kind == "swap" and ("cross_currency" in quote.tags or quote.near("over")) else kind


def _implied(quote: Quote, tags: set[str]) -> set[str]:
    if tags & {"swaption", "normal", "lognormal", "atm"}:
        return {"volatility"}
    if "cross_currency" in tags:
        return {"basis"}
    heading = quote.labels[1]
    if heading.facts == (("tag", "discount"),):
        return {"discount_factor"}
    if quote.nearest("class", "asset") and "yield" in tags:
        return {"dividend_yield"}
    is_dated = quote.near("when", "tenor", "expiry", "end", "contract")
    return (
        {"spot"}
        if quote.nearest("class", "asset") and ("price" in tags or quote.side) and not is_dated
        else set()
    )


def _by_default(quote: Quote) -> set[str]:
    if quote.near("contract"):
        return {"future"}
    if any(each.replace("x", "").isdigit() for each in quote.near("cross")):
        return {"fra"}
    if "pips" in (*quote.nearest("unit"), quote.number.unit):
        return {"forward_points"}
    if quote.nearest("pair") and not quote.near("when", "tenor", "expiry", "end"):
        return {"spot"}
    return {"swap"} if "ois" in quote.tags else set()


def index_named(quote: Quote) -> tuple[str, str]:
    """The index, if one is named, and the currency. A nearer currency hides a title's index in another."""
    currency = ""
    if own := quote.near("own"):
        if " " in own[0] or not (currency := index_currency(own[0]) or "") or len(own) > 1:
            raise CellError(f"{own[0]!r} is not known as a type of quote, an index or a currency")
        quote.table.warn(f"{own[0]!r} is not a known index, and was taken for one of your own")
        return own[0], currency
    if quote.near("ticker"):
        quote.table.warn("tickers that are not known were left out: the other labels say what is quoted")
    for at, label in enumerate(quote.labels):
        if unknown := re.search(r"(?i)\w*ibor\b", " ".join(label.get("own"))):
            raise CellError(f"{unknown[0]!r} is not a known index; name it in a column, as in PLN-WIBOR-6M")
        indexes = label.get("index")
        said = {*label.get("currency"), *(index_currency(each) or "" for each in indexes)}
        if currency and at > 1:
            indexes = [each for each in indexes if index_currency(each) == currency]
        elif len(said := said | {currency} - {""}) > 1:
            raise CellError(f"it may be in {' or '.join(sorted(said))}; name one in its row or its heading")
        else:
            currency = next(iter(said), "")
        if len(indexes) > 1:
            raise CellError(f"it may be on {indexes[0]} or {indexes[1]}; name one in its row or its heading")
        if indexes:
            return indexes[0], currency
        if currency and {"ois", "discount"} & set(label.get("tag")):
            break
    if not currency:
        raise CellError(
            "nothing gives its currency or index; name it in a column, the title or the sheet's name"
        )
    return "", currency


def curve_of(quote: Quote, index: str, currency: str) -> tuple[str, str]:
    """A currency alone, or its main overnight index, is its discount curve. Any other index projects."""
    uses = next(
        (found for each in quote.labels if (found := {"discount", "projection"} & {*each.get("tag")})), set()
    )
    if index and index != _MAIN.get(currency):
        if uses == {"discount"} and quote.labels[1].facts != (("tag", "discount"),):
            raise CellError(f"{index} is read as a forward curve; to discount on it, name {currency} alone")
        if (known := known_index(index)) and not known.overnight and not known.tenor:
            raise CellError(f"{index} needs its tenor, as in {index}-6M")
        return "forward_curves", index
    if not index and uses == {"projection"}:
        raise CellError(f"a forward curve needs its index, not only {currency}, as in EURIBOR-6M")
    if not index and "discount" not in uses and "ois" not in quote.tags:
        quote.table.warn(
            f"quotes in {currency} that name no index were read as its discount curve; if they are on a term "
            "index, name it"
        )
    return "discount_curves", currency


def is_main(index: str) -> bool:
    return index in _MAIN.values()


def months_of(index: str) -> int:
    """0 for an overnight index."""
    tenor = index_of(index, index_currency(index) or "").tenor or "0M"
    return int(tenor[:-1]) * {"M": 1, "Y": 12}.get(tenor[-1], 0)


def underlying_of(quote: Quote) -> tuple[str, str] | None:
    """The pair or the asset, unless a nearer label speaks of rates."""
    classes = quote.nearest("class")
    if (own := quote.near("own") or (quote.near("ticker") if classes else [])) and not quote.near("asset"):
        if quote.near("pair") or len(own) > 1 or len(classes) != 1:
            advice = f"write EQ:{own[0]} or COM:{own[0]} if it is an asset, or put Equities in the title"
            raise CellError(f"{own[0]!r} is not known as a type of quote, a pair or an index; {advice}")
        return "assets", f"{classes[0]}:{own[0]}"
    if unknown := quote.near("own"):
        raise CellError(f"{unknown[0]!r} is not known as a type of quote")
    if len(set(named := quote.near("pair", "asset"))) > 1:
        raise CellError(f"it may be for {named[0]} or {named[1]}; name one")
    for label in quote.labels:
        if label.get("pair", "asset"):
            name = quote.one("pair", "asset")
            return "assets" if ":" in name else "fx", name
        if "swaption" in label.get("tag"):
            break
    return None
