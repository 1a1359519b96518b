"""POST /v1/imports/quotes and /v1/imports/trades."""

from typing import Literal

from app.schemas.base import Schema, field
from app.schemas.credit import Credit
from app.schemas.trades import EXAMPLE, Trade

Unit = Literal["bp", "percent", "decimal"]
_LEFT_OUT = ["column 'Trader' is not known, and was left out"]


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
        "The sheet to read, where several hold a table.", "Trades", default=None, max_length=100
    )


class ImportedQuotes(Schema):
    credits: dict[str, Credit] = field(
        "By name, as a market takes them.",
        {"ACME": {"currency": "USD", "recovery": 0.4, "par_spreads": {"5Y": 0.012}}},
    )
    warnings: list[str] = field("What was left out of the file, or read in percent.", _LEFT_OUT)


class ImportedTrades(Schema):
    trades: list[Trade] | dict[str, list[Trade]] = field(
        "A list; or a list for each netting set, if the sheet has a column netting_set or counterparty.",
        {"acme-isda": [EXAMPLE]},
    )
    counterparties: dict[str, str] = field(
        "Each netting set's counterparty, if the sheet has that column.", {"acme-isda": "ACME"}
    )
    warnings: list[str] = field("What was left out of the file.", _LEFT_OUT)
