"""When a quote is for: a pillar, a period, or a swaption's expiry and tenor."""

import re
from datetime import date, timedelta

from app.engine.market.dates import add_months
from app.engine.market.indexes import index_currency
from app.sheets.dates import parse_tenor
from app.sheets.errors import CellError
from app.sheets.market.cells import Quote
from app.sheets.market.kinds import months_of

_ROOTS = {
    root: index
    for index, roots in {
        "SOFR": "SFR SR3 SRA",
        "EURIBOR-3M": "ER FEI",
        "SONIA": "SFI SO3",
        "ESTR": "TKY ESR",
    }.items()
    for root in roots.split()
}
_CODE = re.compile(rf"({'|'.join(_ROOTS)})? ?([FGHJKMNQUVXZ]) ?(\d\d?)")
_IMM_CURRENCIES = ("USD", "EUR", "GBP", "CHF", "JPY", "CAD")


def is_day(when: str) -> bool:
    return "-" in when


def years_of(when: str, today: date) -> float:
    """Roughly."""
    if is_day(when):
        return (date.fromisoformat(when) - today).days / 365
    return int(when[:-1]) / {"D": 365, "W": 52, "M": 12, "Y": 1}[when[-1]] if when[0].isdigit() else 0


def pillar_of(quote: Quote, today: date | None, otherwise: str = "") -> str:
    """Its one tenor, or else its date."""
    if odd := quote.near("cross", "contract") + quote.nearest("leg"):
        raise CellError(f"{odd[0]!r} is not a tenor or a date; give one, or say what type of quote this is")
    whens = quote.near("when", "tenor", "expiry", "end") or quote.near("date")
    tenors = {each for each in whens if not is_day(each)}
    if len(tenors) == 1 and len([each for each in whens if not is_day(each)]) > 1:
        raise CellError("it has two tenors, as only a swaption does")
    titled = {each for label in quote.labels[2:] for each in label.get("when")}
    if len(both := sorted((tenors or set(whens)) | titled)) > 1:
        advice = "if one is an index's tenor, name the index, as in EURIBOR-6M"
        raise CellError(f"it is for both {both[0]} and {both[1]}; {advice}")
    if tenors and len(set(whens)) > 1:
        quote.table.warn("a quote with both a tenor and a date was read by its tenor")
    for start in quote.near("start"):
        if not today or years_of(start, today) > 0.02:
            advice = "ignore its column if it is the spot date" if is_day(start) else "it must start at spot"
            raise CellError(f"only a FRA or a future has a start of its own, such as {start}; {advice}")
    if not both and not otherwise:
        raise CellError("nothing gives its tenor or date")
    return both[0] if both else otherwise


def _cross(text: str, unit: str) -> tuple[str, str]:
    first, second = (f"{count}{own or unit}" for count, own in re.findall(r"(?i)(\d+)([mwy]?)", text))
    return parse_tenor(first) or first, parse_tenor(second) or second


def fra_period(quote: Quote, index: str) -> tuple[str, str]:
    if not index:
        raise CellError("a FRA needs its index, such as EURIBOR-6M")
    crosses = quote.near("cross")
    start, end = _cross(crosses[0], "M") if len(crosses) == 1 else _dates(quote, "one such as 3x6")
    months = round(12 * (years_of(end, date.min) - years_of(start, date.min)))
    if is_day(start) == is_day(end) and months_of(index) not in (0, months):
        raise CellError(f"it runs for {months} months, and so is not on {index}")
    return start, end


def _dates(quote: Quote, other: str) -> tuple[str, str]:
    starts, ends = quote.near("start"), quote.near("end")
    if len(starts) != 1 or len(ends) != 1:
        raise CellError(f"its period is not certain; give the columns start and end, or {other}")
    return starts[0], ends[0]


def contract_index(quote: Quote) -> str:
    code = _CODE.fullmatch(quote.one("contract"))
    return _ROOTS.get(code[1], "") if code else ""


def future_period(quote: Quote, index: str, currency: str, today: date | None) -> tuple[str, str]:
    """A three-month contract runs from its month's third Wednesday to that of the third month after."""
    contract = quote.one("contract", "month")
    if not contract or (quote.near("start") and quote.near("end")):
        return _dates(quote, "a code such as SFRZ6")
    if code := _CODE.fullmatch(contract):
        month, digits = "FGHJKMNQUVXZ".index(code[2]) + 1, code[3]
    else:
        month = "janfebmaraprmayjunjulaugsepoctnovdec".index(contract[:3].lower()) // 3 + 1
        digits = contract[-2:]
    year = 2000 + int(digits)
    if len(digits) == 1:
        first = (today or date.today()).year - 1
        year = first + (int(digits) - first) % 10
        if not today:
            quote.table.warn(f"the file has no date, so a code's year {digits} was read as {year}")
    if not contract_index(quote):
        months = months_of(index) if index else 0
        is_other = {*quote.nearest("when")} & {"1M"} or index == "FED-FUNDS" or months not in (0, 3)
        # An overnight contract is named by its first month, but expires in its last.
        if (
            is_other
            or (not months and (month % 3 or quote.table.named("expiry", "end")))
            or (index_currency(index) or currency) not in _IMM_CURRENCIES
        ):
            raise CellError(f"the period of {contract!r} is not certain; give the columns start and end")
        quote.table.warn("a future's month was read as the start of three months, between IMM dates")
    start = date(year, month, 15)
    begins, ends = (day + timedelta((2 - day.weekday()) % 7) for day in (start, add_months(start, 3)))
    return str(begins), str(ends)


def swaption_point(quote: Quote) -> tuple[str, str]:
    """Its expiry and tenor. A matrix has expiries down, unless it says otherwise."""
    row, heading, *titles = quote.labels
    whens = quote.near("when", "tenor", "expiry", "end", "start")
    if len(crosses := quote.near("cross")) == 1 and not whens:
        return _cross(crosses[0], "Y")
    if len(whens) != 2 or crosses:
        raise CellError(
            "a swaption needs one expiry and one tenor, as in 1Yx5Y; an FX volatility needs its pair"
        )
    if not (across := heading.get("when")):
        if not (expiries := row.get("expiry") or row.get("start")) or not row.get("tenor", "end", "when"):
            raise CellError("it is not certain which is its expiry; head the columns Expiry and Tenor")
        return expiries[0], row.get("tenor", "end", "when")[0]
    down = whens[0]
    over = {*heading.get("tag"), *(each.facts[0][1] for each in titles if len(each.facts) == 1)}
    corner = next(iter(quote.table.named("tenor")), None)
    is_swap_down = bool(row.get("tenor") and corner and re.search("(?i)swap|under|tail|exp", corner.header))
    is_transposed = is_swap_down or "transposed" in quote.tags or ("expiry" in over and not row.get("expiry"))
    is_upright = bool(row.get("expiry")) or "tenor" in over
    if is_transposed == is_upright:
        is_short = years_of(across[0], date.min) < 1  # as expiries are, and swaps are not
        if is_upright or is_short or row.get("tenor"):
            raise CellError(
                "its expiries may run down or across; write Expiry or Swap tenor above the rows' labels"
            )
        quote.table.warn("a matrix was read with expiries down and tenors across")
    return (across[0], down) if is_transposed else (down, across[0])
