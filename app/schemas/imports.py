"""POST /v1/imports/quotes, /v1/imports/trades and /v1/imports/market."""

from typing import Literal

from app.schemas.base import Schema, field
from app.schemas.credit import Credit
from app.schemas.curves import RateCurve
from app.schemas.market import FactorCorrelation
from app.schemas.rate_models import RateModel
from app.schemas.service import Problem
from app.schemas.trades import EXAMPLE, Trade
from app.schemas.types import AssetName, Currency, Day, Name, Pair, Rate
from app.schemas.underlyings import Asset, FxRate

Unit = Literal["bp", "percent", "decimal"]
_LEFT_OUT = ["column 'Trader' was left out: it changes no figure"]
_COLUMNS = [{"sheet": None, "heading": "Client", "field": "counterparty", "status": "read"}]
_FIELDS = ["counterparty", "notional"]


class ImportOptions(Schema):
    """Each settles something that a file leaves ambiguous."""

    decimal: Literal["point", "comma"] | None = field(
        "The decimal mark: settles 1,234.", "point", default=None
    )
    date_order: Literal["dmy", "mdy"] | None = field("Settles 03/04/2026.", "dmy", default=None)
    spread_unit: Unit | None = field("The unit of a spread that shows none.", "bp", default=None)
    rate_unit: Unit | None = field(
        "The unit of a rate, coupon or quoted upfront that shows none.", "percent", default=None
    )
    encoding: str | None = field(
        "The code page of text that is not Unicode or Windows-1252.", "cp1251", default=None, max_length=40
    )
    sheet: str | None = field(
        "The one sheet to read. Left out: all that hold a table.", "Trades", default=None, max_length=100
    )
    ignore_sheet: list[str] = field(
        "A sheet to leave out. May be repeated.", ["Old"], default=[], max_length=100
    )
    column: list[str] = field(
        "`HEADING=FIELD` reads a column as one of `fields`, and `HEADING=ignore` leaves it out. Repeatable.",
        ["Kunde=counterparty"],
        default=[],
        max_length=500,
    )


class ImportedColumn(Schema):
    """How a column of the file is read."""

    sheet: str | None = field("Its sheet; null in CSV.", "Trades")
    heading: str = field("As the parameter `column` takes it.", "Client")
    field_: str | None = field(
        "The field that it fills; null unless it is read.", "counterparty", alias="field"
    )
    status: Literal["read", "ignored", "unknown"] = field("An unknown column refuses the file.", "read")


class ImportProblem(Problem):
    """A refused file. Once its header is found, the problem tells how each column would be read."""

    columns: list[ImportedColumn] = field("Each column of the file.", _COLUMNS, default=[])
    fields: list[str] = field("What a column may be mapped to.", _FIELDS, default=[])


class _Imported(Schema):
    columns: list[ImportedColumn] = field("Each column of the file.", _COLUMNS)
    fields: list[str] = field("What a column may be mapped to.", _FIELDS)


class ImportedQuotes(_Imported):
    credits: dict[str, Credit] = field(
        "By name, as a market takes them.",
        {"ACME": {"currency": "USD", "recovery": 0.4, "par_spreads": {"5Y": 0.012}}},
    )
    warnings: list[str] = field("What was left out of the file, or taken from a title.", _LEFT_OUT)


class ImportedTrades(_Imported):
    trades: list[Trade] | dict[str, list[Trade]] = field(
        "A list; or a list for each netting set, if the sheet has a column netting_set or counterparty.",
        {"acme-isda": [EXAMPLE]},
    )
    counterparties: dict[str, str] = field(
        "Each netting set's counterparty, if the sheet has that column.", {"acme-isda": "ACME"}
    )
    named_sets: list[str] = field(
        "The keys of `trades` that the sheet gives as netting sets. Any other key is only a counterparty.",
        ["acme-isda"],
    )
    warnings: list[str] = field("What was left out of the file, or taken from a title.", _LEFT_OUT)


class Reading(Schema):
    """Some cells of one table that fill one field of the market."""

    sheet: str | None = field("Their sheet; null in CSV.", "USD")
    cells: str = field("The first and the last.", "B3:B12")
    field_: str = field("The field's path.", "discount_curves.USD.swap_rates", alias="field")
    unit: str = field("percent, bp, decimal, pips, or price for a number taken as it is.", "percent")
    quotes: int = field("How many.", 10)


class ImportedMarket(_Imported):
    """A market's own fields. Those that the file does not give are left out."""

    as_of: Day | None = field("The date that the file states.", "2026-03-20", default=None)
    discount_curves: dict[Currency, RateCurve] = field(
        "By currency.", {"USD": {"swap_rates": {"5Y": 0.038}}}, default={}
    )
    forward_curves: dict[Name, RateCurve] = field(
        "By index.", {"EURIBOR-6M": {"swap_rates": {"5Y": 0.025}}}, default={}
    )
    fixings: dict[Name, dict[Day, Rate]] = field(
        "By index and date.", {"EURIBOR-6M": {"2026-02-05": 0.0215}}, default={}
    )
    rate_models: dict[Currency, RateModel] = field(
        "By currency.", {"USD": {"normal_volatilities": {"1Y": {"2Y": 0.01, "5Y": 0.0099}}}}, default={}
    )
    fx: dict[Pair, FxRate] = field("By pair.", {"EURUSD": {"spot": 1.1}}, default={})
    assets: dict[AssetName, Asset] = field(
        "By factor name.", {"EQ:SPX": {"currency": "USD", "spot": 5000}}, default={}
    )
    correlations: list[FactorCorrelation] = field(
        "Between factors.", [{"factors": ["IR:USD", "FX:EURUSD"], "value": -0.2}], default=[]
    )
    readings: list[Reading] = field("Where each run of quotes went, and in what unit it was read.", [])
    warnings: list[str] = field("What was left out of the file, or settled by a rule.", _LEFT_OUT)
