"""/v1/books: stored settings, markets and netting sets, and their marks."""

from datetime import date, datetime
from typing import Any

from pydantic import RootModel

from app.schemas.base import Figure, Schema, field
from app.schemas.cva import Measures, measures_field
from app.schemas.market import warnings_field
from app.schemas.results import Valuation, figure_field
from app.schemas.service import Fault
from app.schemas.stress import Stresses, stresses_field
from app.schemas.trades import Trade
from app.schemas.types import Name

_JOB_ID, _MARKET_ID = "5f0c1e9a7b2d4c3e8a6f9d1b0c7e2a44", "3f8a" * 8


def _cursor_field() -> Any:
    return field("The `cursor` of the next page; null on the last.", 50)


class BookedTrade(RootModel[Trade]):
    """Any trade."""


class Written(Schema):
    version: int = field("Of the book, or of the netting set. The `ETag` holds it too.", 8)
    warnings: list[str] = warnings_field()


class BookSummary(Schema):
    name: str = field("The book's name.", "desk")
    version: int = field("It counts the changes of its settings and its market.", 3)
    currency: str = field("Of its figures.", "USD")
    as_of: date = field("Its market's date.", "2026-03-20")
    market: str = field("Its market's id, which any request takes.", _MARKET_ID)
    netting_sets: int = field("How many it has.", 12)
    trades: int = field("How many they hold.", 340)


class BookPage(Schema):
    books: list[BookSummary] = field("By name.", [])
    next_cursor: int | None = _cursor_field()


class RankedSet(Schema):
    """The figures are those of its last mark, and are null until it has one."""

    id: str = field("The set's id.", "acme-isda")
    counterparty: str = field("Its counterparty.", "ACME")
    version: int = field("Its current version.", 8)
    trades: int = field("How many it holds.", 20)
    stale: bool = field("Whether it, the market or the settings have changed since those figures.", False)
    job_id: str | None = field("Of that mark.", _JOB_ID, default=None)
    as_of: date | None = field("That mark's date.", "2026-03-20", default=None)
    npv: float | None = field("The risk-free value.", 65592.85, default=None)
    cva: Figure | None = figure_field("The expected loss from the counterparty's default.", default=None)
    dva: Figure | None = figure_field("The counterparty's from the investor's.", default=None)
    bilateral_cva: Figure | None = figure_field("cva less dva.", default=None)
    peak_pfe: float | None = field("The largest pfe.", 1500000, default=None)
    errors: list[Fault] = field("Why a later mark could not price it.", [], default=[])


class RankedPage(Schema):
    netting_sets: list[RankedSet] = field("The largest cva first, and those with no mark last.", [])
    next_cursor: int | None = _cursor_field()


class MarkRequest(Schema):
    label: Name | None = field("A labelled mark is kept for longer.", "close", default=None)
    netting_sets: list[Name] | None = field("Ids. Left out: all.", ["acme-isda"], default=None, min_length=1)
    measures: Measures | None = measures_field(None)
    stresses: Stresses | None = stresses_field(None)


class Mark(Valuation):
    """The total's figures, or those of the netting set that was asked for."""

    job_id: str = field("Its job, which has the whole result.", _JOB_ID)
    label: str | None = field("As it was given.", "close")
    created_at: datetime = field("When the book was snapshotted.", "2026-03-20T17:30:00Z")
    as_of: date = field("Its market's date.", "2026-03-20")
    market: str = field("Its market's id.", _MARKET_ID)
    version: int | None = field("Of the netting set; null for a total.", 8)
    partial: bool = field("Whether a total leaves out any set: one not asked for, or one that failed.", False)


class MarkPage(Schema):
    marks: list[Mark] = field("Those that have succeeded, newest first.", [])
    next_cursor: int | None = _cursor_field()


class ExplainRequest(Schema):
    from_: Name = field("A job that has succeeded.", _JOB_ID, alias="from")
    to: Name = field("Another, of the same currency and engine version.", "5d41402abc4b2a76b9719d911017c592")
